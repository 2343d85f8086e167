"""The error for a name that is looked for in the wrong package, or under the word that another library uses."""

from __future__ import annotations

import difflib
import dis
import sys
from collections.abc import Callable, Iterable
from types import FrameType

from queuesim.basics.habits import LAWS, by_word

_MMC = (
    "Write MultiServerQueue(qs.Poisson(rate=0.8), service=qs.Exponential(mean=1), servers=1), after: "
    "from queuesim_models import MultiServerQueue"
)
_LAWS = {
    "TruncatedNormal": (
        "A time cannot be negative, so the normal law is cut at zero: write qs.TruncatedNormal(mean=5, std=1)."
    ),
    "Deterministic": "Write qs.Deterministic(2) for a value that is always 2.",
    "Exponential": "Write qs.Exponential(mean=2) or qs.Exponential(rate=0.5).",
}
_OTHER_WORDS = {word: _LAWS[law] for word, law in LAWS.items()} | by_word(
    {
        "queue mm1 mmc mmn mm1k mmck md1 mg1 gg1 ggc mm1queue mmcqueue singleserverqueue erlangb erlangc": _MMC,
        "simulate run simulation": "Make a model, and call model.simulate(seed=1).",
        "exact solve": "Make a model, and call model.exact().",
        "validate": "Make a model, and call model.validate(seed=1).",
        "resource priorityresource preemptiveresource container store": (
            "It is SimPy's. In a model's setup, write system.add(\"desk\", simpy.Resource(system.env))."
        ),
        "environment": "Each run makes its own SimPy environment, which a model's process finds as system.env.",
        "models": "The ready-made models are a package of their own: from queuesim_models import MultiServerQueue",
    }
)


def missing_name(package: str, name: str, models: Callable[[], Iterable[str]]) -> Exception:
    """The error for a package's `__getattr__` to raise. `models` gives the names in the package of models."""
    message = f"module {package!r} has no attribute {name!r}"
    if name.startswith("_") or f"{package}.{name}" in sys.modules:  # It may be a sub-module that is half imported.
        return AttributeError(message)
    homes = dict.fromkeys(sys.modules["queuesim"].__dict__.get("__all__", ()), "queuesim")
    if not name.islower() or "queuesim_models" in sys.modules:  # Importing a sub-module asks too, and loads no models.
        homes = dict.fromkeys(models(), "queuesim_models") | homes
    if not (hint := _hint(name, homes)):
        return AttributeError(message)
    # `from package import name` would put its own words in place of those of an AttributeError.
    kind = ImportError if _is_importing(sys._getframe(2)) else AttributeError
    return kind(f"{message}. {hint}", name=package if kind is ImportError else name)


def _hint(name: str, homes: dict[str, str]) -> str | None:
    if name in homes:
        return f"It is in the other package. Write: from {homes[name]} import {name}"
    word = name.lower().replace("_", "")
    known = {own.lower().replace("_", ""): own for own in homes}
    if word in _OTHER_WORDS and word not in known:
        return _OTHER_WORDS[word]
    near = [known[match] for match in difflib.get_close_matches(word, known, n=1, cutoff=0.7)]
    return f"Did you mean {near[0]}? Write: from {homes[near[0]]} import {near[0]}" if near else None


def _is_importing(frame: FrameType) -> bool:
    return dis.opname[frame.f_code.co_code[frame.f_lasti]] == "IMPORT_FROM"
