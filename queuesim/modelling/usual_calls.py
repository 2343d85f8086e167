"""The ways in which other libraries run a model, each answered with the call that does the same here."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable
from typing import Any, TypeVar, cast

from queuesim.basics.errors import InputError
from queuesim.basics.habits import ExplainsAttributes, brief, by_word, keyword_hint
from queuesim.basics.names import SYMBOLS

Method = TypeVar("Method", bound=Callable[..., Any])
_CALLS = by_word(
    {
        "run start sim run_simulation simulate_until_max_time simulate_until_max_customers": (
            "Write result = model.simulate(seed=1), with customers= or until= for the length of the run."
        ),
        "solve analyze analyse analytic analytical theory steady_state calculate": (
            "Write model.exact() for the exact values, or model.validate(seed=1) to set them beside a simulation."
        ),
        "result results summary report stats statistics get_all_records": (
            "A model keeps no results. Write result = model.simulate(seed=1), and print(result)."
        ),
        "plot": "Write model.simulate(seed=1).plot().",
        "animate": "Write model.simulate(customers=100, seed=1, records=True).animate().",
        "sweep": "Write qs.sweep(model, servers=[1, 2, 3]).",
        "compare": "Write qs.compare(first, second).",
        "find_capacity": 'Write qs.find_capacity(model, "servers", mean_wait=1).',
        "copy set update": "Write model.replace(servers=2) for a changed copy.",
        "env": "Each run has its own environment, which setup and process find as system.env.",
    }
)
_MEASURES = (*SYMBOLS, *SYMBOLS.values(), "utilization", "throughput", "loss_probability")


class ExplainsCalls(ExplainsAttributes):
    """A subclass is free to define any of these names for itself."""

    def _in_place_of(self, name: str) -> str | None:
        if name in _MEASURES:
            return f'Write model.exact()["{name}"] or model.simulate(seed=1)["{name}"].'
        return _CALLS.get(name)


def explains_its_options(method: Method) -> Method:
    """Gives a method that takes the options of a run an error that says what to write, in place of Python's."""
    own, title = inspect.getfullargspec(method), method.__name__

    @functools.wraps(method)
    def checked(self: object, /, *args: Any, **options: Any) -> Any:
        if args:
            raise InputError(
                f"{title} takes its options by keyword only: write {title}(customers={brief(args[0])}) for a number "
                f"of arrivals, or {title}(until={brief(args[0])}) for a length of time"
            )
        for name, value in options.items():
            if name not in own.kwonlyargs and not own.varkw:
                raise InputError(f"there is no option {name!r}. {keyword_hint(name, value, own.kwonlyargs)}")
        return method(self, **options)

    return cast("Method", checked)
