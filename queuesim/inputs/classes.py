"""Classes of customers."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from queuesim.basics import checks
from queuesim.basics.checks import Array
from queuesim.basics.description import Description
from queuesim.basics.errors import InputError
from queuesim.basics.records import Columns, length
from queuesim.inputs.conversion import as_distribution
from queuesim.inputs.distribution import Law
from queuesim.inputs.streams import Streams


class CustomerClass(Description):
    """One kind of customer, with its own share of the arrivals and its own measures, such as `mean_wait[gold]`.

    Args:
        share: The chance that an arrival is of this class. The shares of all classes add up to 1.
        service: The distribution of its services, if it differs from the model's.
        patience: The distribution of its patience, if it differs from the model's.
        priority: Its place in the order of service. A lower number is served first.
    """

    share: float
    service: Law = None
    patience: Law = None
    priority: int = 0

    def check(self) -> None:
        self.share = checks.probability("share", self.share)
        self.priority = checks.whole("priority", self.priority)
        for name in ("service", "patience"):
            if getattr(self, name) is not None:
                setattr(self, name, as_distribution(name, getattr(self, name)))


def as_classes(classes: object) -> dict[str, CustomerClass]:
    """A checked copy of `{name: CustomerClass(...)}`."""
    groups = list(classes.values()) if isinstance(classes, Mapping) else []
    if not isinstance(classes, Mapping) or not groups or not all(isinstance(g, CustomerClass) for g in groups):
        raise InputError(f"classes must be like {{'gold': CustomerClass(share=1)}}, not {classes!r}")
    checks.probabilities("the shares of classes", [group.share for group in groups])
    return {str(name): group for name, group in classes.items()}


def draw_kinds(shares: Sequence[float], count: int, streams: Streams) -> Array:
    """The numbers of the classes of this many customers."""
    uniforms, kinds = streams["classes"].random(count), np.zeros(count, np.int16)
    for limit in np.cumsum(shares[:-1]):  # With a few classes this is much faster than a search.
        kinds += uniforms >= limit
    return kinds.astype(np.int64)


def draw_classes(block: Columns, groups: Sequence[CustomerClass], streams: Streams) -> None:
    """Give each customer a `kind`, if it has none, and the `priority`, `service` and `patience` of its class."""
    if "kind" not in block:
        block["kind"] = draw_kinds([group.share for group in groups], length(block), streams)
    kind = block["kind"]
    block["priority"] = np.array([group.priority for group in groups]).take(kind, mode="wrap")
    for number, group in enumerate(groups):
        for name, law in (("service", group.service), ("patience", group.patience)):
            if law is not None:
                own = np.flatnonzero(kind == number)
                block[name][own] = streams.draw(f"{name} of class {number}", law, len(own))
