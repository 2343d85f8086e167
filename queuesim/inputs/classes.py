"""Classes of customers."""

from __future__ import annotations

from queuesim.basics import checks
from queuesim.basics.description import Description
from queuesim.inputs.conversion import as_distribution
from queuesim.inputs.distribution import Distribution


class CustomerClass(Description):
    """A `share` of the arrivals, with its own `service` and `patience` if they differ from the model's.

    A lower `priority` number is served first.
    """

    share: float
    service: Distribution | None = None
    patience: Distribution | None = None
    priority: int = 0

    def check(self) -> None:
        self.share = checks.probability("share", self.share)
        self.priority = checks.whole("priority", self.priority)
        for name in ("service", "patience"):
            if getattr(self, name) is not None:
                setattr(self, name, as_distribution(name, getattr(self, name)))
