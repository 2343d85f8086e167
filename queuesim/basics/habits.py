"""What people type out of habit from textbooks and other libraries, and what to write in its place.

None of these words is accepted, so that each thing keeps one name. Each gets an error that gives the right call.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from typing import TYPE_CHECKING, Any

from queuesim.basics.checks import suggest


def by_word(table: Mapping[str, str]) -> dict[str, str]:
    """A table with one key for each of the words in a key."""
    return {word: value for words, value in table.items() for word in words.split()}


# Each word may stand for several of ours. The first that the class or the call has is offered, with the user's value.
_KEYWORDS = [
    ("arrival_rate lam lambd lambda_", "arrivals=Poisson(rate={})"),
    ("arrival arrival_distribution interarrival", "arrivals={}"),
    ("service_rate mu", "service=Exponential(rate={})"),
    ("service_mean mean_service service_time mean_service_time", "service=Exponential(mean={})"),
    ("service_distribution", "service={}"),
    ("c n s num_servers n_servers number_of_servers", "servers={}"),
    ("queue_capacity queue_size max_queue buffer", "waiting_room={}"),
    ("capacity K", "waiting_room=..., which does not count those in service"),
    ("lam lambd lambda_ mu arrival_rate", "rate={}"),
    ("mean", "rate=..., the mean number in a unit of time"),
    ("loc", "mu={}"),
    ("scale", "sigma={}"),
    ("scale loc rate average", "mean=..., the mean of the values that are drawn"),
    ("sd stdev", "std={}"),
    ("sigma mu", "mean= and std=, which are those of the values themselves"),
    ("min a left", "low={}"),
    ("max b right", "high={}"),
    ("k", "phases={}"),
    ("k", "shape={}"),
    ("time duration max_time sim_time end horizon t T", "until={}"),
    ("n N num_customers n_customers max_customers arrivals", "customers={}"),
    ("runs reps trials n_runs", "replications={}"),
    ("random_state random_seed", "seed={}"),
    ("warm_up burn_in", "warmup={}"),
]
LAWS = by_word(
    {
        "normal gaussian gauss norm truncnorm": "TruncatedNormal",
        "constant fixed const": "Deterministic",
        "exp expon expovariate": "Exponential",
    }
)
MEASURES = by_word(
    {
        "wait waiting_time wait_time avg_wait average_wait mean_waiting_time delay": "mean_wait",
        "sojourn time_in_system response_time mean_response_time ws": "mean_sojourn",
        "queue_length mean_queue_length": "mean_in_queue",
        "number_in_system ls": "mean_in_system",
        "rho load": "utilization",
        "p0": "prob_in_system[0]",
        "blocking blocking_probability": "loss_probability",
    }
)


def keyword_hint(name: str, value: object, valid: Collection[str]) -> str:
    """A sentence that says what to write in place of an unknown keyword argument."""
    for words, call in _KEYWORDS:
        keyword = call.partition("=")[0]
        if name in words.split() and keyword in valid:
            if "(" in call and not isinstance(value, int | float):  # It may be a law already.
                call = keyword + "={}"
            return f"Write {call.format(brief(value))}."
    return suggest(name, valid)


def by_keyword(names: Iterable[str], values: Iterable[object]) -> str:
    """Arguments that were given by position, as they are written with their keywords."""
    return ", ".join(f"{name}={brief(value)}" for name, value in zip(names, values))


def brief(value: object) -> str:
    """A value as it would be typed, or dots if that is long."""
    return text if len(text := repr(value)) <= 40 and "<" not in text else "..."


class ExplainsAttributes:
    """Adds the right call to the error for a missing attribute. It stays an `AttributeError`, so `hasattr` works."""

    def _in_place_of(self, name: str) -> str | None:
        """The sentence to add, if there is one for this name."""
        raise NotImplementedError

    if not TYPE_CHECKING:  # With it, they would accept any attribute.

        def __getattr__(self, name: str) -> Any:
            if later := getattr(super(), "__getattr__", None):  # that of a user's mixin
                return later(name)
            if name.startswith("_") or hasattr(type(self), name) or not (hint := self._in_place_of(name)):
                return object.__getattribute__(self, name)  # Python's own error, also from inside a property
            raise AttributeError(f"{type(self).__name__} has no attribute {name!r}. {hint}", name=name)
