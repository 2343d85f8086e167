"""The right way to write an input, for what is most often passed in its place."""

from __future__ import annotations

import dis
import inspect
import numbers
from typing import Any

from queuesim.basics.description import Description
from queuesim.basics.habits import brief, by_word
from queuesim.inputs.distribution import Distribution

# The law that each function of `random` or of numpy draws from.
_DRAWS = by_word(
    {
        "expovariate": "Exponential(rate={})",
        "exponential": "Exponential(mean={})",
        "uniform": "Uniform(low={}, high={})",
        "gauss normal normalvariate": "TruncatedNormal(mu={}, sigma={})",
        "triangular": "Triangular(low=..., mode=..., high=...)",
        "weibull weibullvariate": "Weibull(shape=..., scale=...)",
        "gamma gammavariate": "Gamma(shape=..., mean=...)",
        "lognormal lognormvariate": "LogNormal(mean=..., std=...)",
        "choice": "Empirical([...])",
    }
)


def not_a_law(name: str, value: Any) -> str:
    """The message for a parameter that must be a distribution."""
    start = f"{name} must be a distribution"
    if isinstance(value, numbers.Real):
        laws = f"Deterministic({value}), Exponential(mean={value}) or Exponential(rate={value})"
        return f"{start}, not the bare number {value}: write {laws}"
    if isinstance(value, type) and issubclass(value, Distribution):
        return f"{start}, not the class itself: write {_call_of(value)}"
    if isinstance(value, Description) and type(value).__name__ == "Poisson":
        rate = brief(value.parameters["rate"])
        return (
            f"{start}, and Poisson is a stream of arrivals. Write Exponential(rate={rate}) for the times between "
            f"them. In Python, scipy.stats.poisson({rate}) is their number"
        )
    if isinstance(value, str):
        return f"{start}, not text: write one without quotes, such as Exponential(mean=1)"
    if inspect.isroutine(value):
        return (
            f"{start}, not a function: write {law_like(value)}. A run then draws from it with its own seed, and the "
            "solvers know its law."
        )
    if isinstance(value, list | tuple) or hasattr(value, "__array__"):
        return f"{start}, not a list. To draw from observed values, write Empirical({brief(value)})"
    return f"{start}, such as Exponential(mean=1), not {value!r}"


def not_arrivals(value: Any) -> str:
    """The message for a parameter that must be arrivals."""
    start = "arrivals must be like Poisson(rate=1) or a Trace"
    if isinstance(value, numbers.Real):
        return (
            f"arrivals cannot be the bare number {value}: for that many in a unit of time, write Poisson(rate={value})"
        )
    if isinstance(value, Distribution):
        same = f", which is the same as Poisson(rate={1 / value.mean:.12g})" if value.is_exponential else ""
        return f"arrivals cannot be a distribution. If it is that of the gaps, write Renewal(gap={brief(value)}){same}"
    if inspect.isroutine(value):
        return (
            f"{start}, not a function. If it draws the gaps, write Renewal(gap={law_like(value)}). If it gives the "
            "rate at each time, write VaryingPoisson(rate=..., period=...)"
        )
    if isinstance(value, list | tuple) or hasattr(value, "__array__"):
        return f"{start}, not a list. To replay these arrival times, write Trace(time={brief(value)})"
    if isinstance(value, str) and "/" in value:
        return f"{start}, not {value!r}. A Kendall string is for the command line, as in: queuesim solve {value}"
    if hasattr(value, "support"):  # one of scipy's
        return f"{start}, not a distribution. If it is that of the gaps, write Renewal(gap=...)"
    return f"{start}, not {value!r}"


def law_like(function: Any) -> str:
    """The distribution that a function such as `lambda: random.expovariate(2)` seems to draw from."""
    steps = list(dis.get_instructions(function)) if inspect.isfunction(function) else []
    words = [getattr(function, "__name__", ""), *(step.argval for step in steps if isinstance(step.argval, str))]
    constants = [step.argval for step in steps if step.opname.endswith(("_CONST", "_SMALL_INT"))]
    # Its numbers are offered only where they are plainly the arguments of the one call.
    is_plain = (
        all(isinstance(constant, int | float) for constant in constants)
        and sum(step.opname.startswith("CALL") for step in steps) <= 1
        and not any(step.opname.startswith(("BINARY", "UNARY", "KW_NAMES", "COMPARE")) for step in steps)
    )
    if law := next((_DRAWS[word] for word in words if word in _DRAWS), None):
        places = law.count("{}")
        return law.format(
            *[f"{c:.12g}" for c in constants] if is_plain and len(constants) == places else ["..."] * places
        )
    if is_plain and len(constants) == len(words) == 1:
        return f"Deterministic({constants[0]})"
    return "Exponential(mean=...), or any other law of queuesim or scipy.stats"


def _call_of(law: type[Distribution]) -> str:
    names = law._forms()[0]
    return f"{law.__name__}({', '.join(f'{name}=...' for name in names)})"
