"""Suits the inputs that `Trace.fit` gives to the parameters that a model has."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from queuesim.basics.description import annotations_of, is_built_in
from queuesim.inputs.arrivals import Slotted
from queuesim.inputs.classes import CustomerClass
from queuesim.inputs.discrete import Empirical
from queuesim.inputs.distribution import Distribution
from queuesim.inputs.resampled import with_rows
from queuesim.inputs.service import draw_lengths
from queuesim.inputs.trace import Trace
from queuesim.modelling.reading import ready_made

if TYPE_CHECKING:
    from queuesim.modelling.process_model import ProcessModel

_INPUTS = ("size", "service", "patience", "classes")


def suited(model: ProcessModel, changes: dict[str, Any]) -> dict[str, Any]:
    """The changes as this model can take them. Any that do not come from a fit are left as they are.

    An input for which the model has a parameter becomes that parameter. Any other reaches the customers as a
    row drawn from the trace, unless the model is one of queuesim's own, which would make no use of it.
    """
    if not hasattr(changes.get("arrivals"), "_fit"):
        return changes
    trace, laws = changes["arrivals"]._fit
    fitted = {name for name, law in laws.items() if changes.get(name) is law}
    taken = {name for name in _INPUTS if _takes(model, name)}
    goes_by_size = "service" in fitted & taken and callable(laws["service"]) and _reads_sizes(model)
    if goes_by_size and getattr(model, "service", None) is None:
        taken.remove("service")  # Whole rows keep each length with its size, as the replay does.
    kept = {name: value for name, value in changes.items() if name in taken or name not in fitted}
    if "classes" in fitted & taken:
        by_class = fitted - {"service"} if goes_by_size else fitted
        kept["classes"] = _merged(model._drawn_classes, kept["classes"], by_class)
    if "service" in taken and trace.size is not None:
        kept |= _without_sizes(model, trace, kept, "service" in fitted)
    left_over = {name for name in _INPUTS if getattr(trace, name) is not None} - taken
    if model._in_slots:
        kept["arrivals"] = Slotted(count=Empirical(np.bincount((trace.time - trace.time[0]).astype(int))))
    elif "service" in left_over or (left_over and (_reads_rows(model) or not is_built_in(type(model)))):
        kept["arrivals"] = with_rows(kept["arrivals"], trace)
    else:
        kept["arrivals"] = kept["arrivals"].replace()  # The copy does not hold on to the trace.
    return kept


def _reads_rows(model: ProcessModel) -> bool:
    """Whether the model says that it takes all these inputs from a trace's rows, as a network does."""
    return getattr(model, "_reads_rows", False)


def _takes(model: ProcessModel, name: str) -> bool:
    """Whether the model has a parameter of this name, and for this purpose."""
    if name not in annotations_of(type(model)) or _reads_rows(model):
        return False
    value = getattr(model, name)
    if name == "classes":
        return value is None or bool(model._drawn_classes)
    return value is None or isinstance(value, Distribution) or callable(value)


def _reads_sizes(model: ProcessModel) -> bool:
    """Whether the model has no parameter for sizes, but has code of the user's that may read `customer.size`."""
    return not _takes(model, "size") and bool(model.changes_since(ready_made(type(model))))


def _without_sizes(model: ProcessModel, trace: Trace, kept: Mapping[str, Any], is_fitted: bool) -> dict[str, Empirical]:
    """Resampled lengths in place of a rule for them, where the model will have no sizes to apply the rule to."""
    service, size = (kept.get(name, getattr(model, name, None)) for name in ("service", "size"))
    applies_rules = "size" in model._obeyed
    has_sizes = size is not None or _reads_sizes(model)
    if not callable(service) or (applies_rules and has_sizes) or not (applies_rules or is_fitted):
        return {}
    lengths = trace.service if is_fitted else draw_lengths("service", service, trace.size, np.random.default_rng(0))
    return {"service": Empirical(lengths)}


def _merged(
    own: Mapping[str, CustomerClass], fitted: Mapping[str, CustomerClass], inputs: set[str]
) -> dict[str, CustomerClass]:
    """The fitted shares and laws, with the priorities and the laws that the model's classes have of their own."""
    merged = {}
    for name in own or fitted:
        found, given = fitted.get(name, CustomerClass(share=0)), own.get(name, CustomerClass(share=0))
        laws = {
            law: getattr(found, law) for law in ("service", "patience") if law in inputs and not getattr(given, law)
        }
        merged[name] = given.replace(share=found.share, **laws)
    return merged
