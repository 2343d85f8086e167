"""What several experiments ask about their arguments: a model, one of its parameters, and a confidence."""

from __future__ import annotations

import inspect

from queuesim.basics import checks
from queuesim.basics.description import declared, dotted, parts
from queuesim.basics.errors import InputError
from queuesim.modelling.process_model import ProcessModel

SIMULATE_OPTIONS = set(inspect.signature(ProcessModel.simulate).parameters) - {"self"}


def check_model(model: object) -> None:
    """Refuse anything but a model."""
    if not isinstance(model, ProcessModel):
        raise InputError(f"model must be a model, such as MultiServerQueue(arrivals, service=...), not {model!r}")


def check_confidence(confidence: float) -> None:
    """Refuse a confidence that no one-sided bound can have."""
    if not 0.5 <= checks.number("confidence", confidence) < 1:
        raise InputError(f"confidence must be from 0.5 to below 1, but is {confidence}")


def parameters_in_use(model: ProcessModel) -> list[str]:
    """The names of the model's parameters, without those that are switched off."""
    values = {name: getattr(model, name) for name in declared(type(model))}
    if not values.get("initial"):
        values.pop("initial", None)
    return [name for name, value in values.items() if value is not None and value is not False]


def parameter_path(model: ProcessModel, name: str) -> str:
    """The dotted path of a parameter. A nested one may go by its own name if no other has it."""
    path = "arrivals.rate" if name == "arrival_rate" and not hasattr(model, name) else dotted(name)
    known = parts(model)
    if whole := [full for full in known if dotted(full) == path]:
        return whole[0]
    matches = [full for full in known if dotted(full).endswith(f".{path}")]
    if "." not in path:  # Exponential(mean=1) also has a rate, but nobody means that one.
        owners = {full: known.get(full.removesuffix(f".{path}")) for full in matches}
        matches = [full for full, owner in owners.items() if path in getattr(owner, "parameters", [path])]
    if len(matches) == 1:
        return matches[0]
    hint = (
        f"It could be {' or '.join(matches[:4])}."
        if matches
        else checks.suggest(path, [*known, *sorted(SIMULATE_OPTIONS)])
    )
    raise InputError(f"{type(model).__name__} has no one parameter {name!r}. {hint}")
