"""Kendall strings such as M/M/3, M/D/1/10, M/M/2/5/5 and M/G/1/PS.

The fourth field is the capacity K, which counts those in service. The papers write the waiting room there.
The fifth is the population. The first field and the arrival rate then describe each member while it is away.
"""

from __future__ import annotations

import math
import re

from queuesim import plugins
from queuesim.basics import checks
from queuesim.basics.errors import InputError
from queuesim.inputs.arrivals import Arrivals, Poisson, Renewal
from queuesim.inputs.continuous import Erlang, Exponential, Gamma, HyperExponential, Uniform
from queuesim.inputs.discrete import Deterministic
from queuesim.inputs.distribution import Distribution
from queuesim.inputs.finite_source import FiniteSource
from queuesim.modelling.model import Model

_ORDERS = {
    "FIFO": "fifo",
    "FCFS": "fifo",
    "LIFO": "lifo",
    "LCFS": "lifo",
    "SIRO": "random",
    "SJF": "shortest",
    "PS": "sharing",
}


def from_kendall(
    text: str,
    *,
    arrival_rate: float | None = None,
    service_mean: float | None = None,
    service_rate: float | None = None,
    arrival_cv: float | None = None,
    service_cv: float | None = None,
    waiting_room: float | None = None,
) -> tuple[Model, str]:
    """The model for arrivals/service/servers[/capacity[/population]][/order], and how its counts were understood."""
    fields = [field.strip().upper() for field in text.split("/")]
    order = _ORDERS[fields.pop()] if fields[-1] in _ORDERS else "fifo"
    if len(fields) not in (3, 4, 5):
        raise InputError(
            f"{text!r} is neither a file nor a Kendall string such as M/M/3: "
            "arrivals/service/servers[/capacity[/population]][/order]"
        )
    if arrival_rate is None:
        raise InputError(f"{text} needs --arrival-rate")
    rate = checks.number("--arrival-rate", arrival_rate, positive=True)
    gap = _law(fields[0], 1 / rate, arrival_cv, "--arrival-cv")
    service = _law(fields[1], mean_service(service_mean, service_rate, text), service_cv, "--service-cv")
    servers, note = _count("the number of servers", fields[2]), ""
    if len(fields) > 3:
        capacity = _count(f"the capacity (or an order from {', '.join(_ORDERS)})", fields[3])
        if waiting_room is not None:
            raise InputError("give a capacity in the string or --waiting-room, not both")
        if capacity < servers:
            raise InputError(
                f"the fourth field is the capacity, which counts those in service, so it cannot be below {servers}. "
                f"For {capacity} waiting places, write {'/'.join(fields[:3])} --waiting-room {capacity}."
            )
        if math.isfinite(capacity):
            waiting_room = capacity - servers
            note = f"The capacity {capacity} counts those in service, so the waiting room is {waiting_room}."
    arrivals: Arrivals = Poisson(rate=rate) if fields[0] == "M" else Renewal(gap=gap)
    if len(fields) == 5 and math.isfinite(population := _count("the population", fields[4])):
        arrivals = FiniteSource(population=int(population), idle=gap)
        note = f"{note} The arrival rate is that of each of the {population} while it is away.".strip()
    return _station(arrivals, service, servers, math.inf if waiting_room is None else waiting_room, order), note


def _station(arrivals: Arrivals, service: Distribution, servers: float, room: float, order: str) -> Model:
    """The model, given only what differs from its defaults, so that its title stays short."""
    options: dict[str, object] = {}
    if order == "sharing":
        if servers != 1:
            raise InputError("PS takes one server")
        if math.isfinite(room):
            options = {"size": Deterministic(1), "memory": 1 + checks.whole("--waiting-room", room)}
        return plugins.models()["ProcessorSharingServer"](arrivals=arrivals, service=service, **options)
    if math.isfinite(room):
        options["waiting_room"] = room
    if order != "fifo":
        options["discipline"] = order
    return plugins.models()["MultiServerQueue"](arrivals=arrivals, service=service, servers=servers, **options)


def mean_service(mean: float | None, rate: float | None, asker: str) -> float:
    """The mean length of a service, from whichever of its two flags was given."""
    if mean is None and rate is None:
        raise InputError(f"{asker} needs --service-mean or --service-rate")
    if mean is not None and rate is not None:
        raise InputError("give --service-mean or --service-rate, not both")
    if rate is None:
        return checks.number("--service-mean", mean, positive=True)
    return 1 / checks.number("--service-rate", rate, positive=True)


def law_with(mean: float, variation: float) -> Distribution:
    """The law that G stands for: a gamma law with this standard deviation over its mean."""
    return Gamma(shape=variation**-2, mean=mean) if variation else Deterministic(mean)


def _count(name: str, field: str) -> float:
    if field in ("INF", "∞"):
        return math.inf
    if not re.fullmatch(r"[0-9]{1,18}", field):
        example = ". Write the number itself, as in M/M/3/10." if field.isalpha() and len(field) == 1 else ""
        raise InputError(f"{name} must be a whole number or inf, not {field!r}{example}")
    return int(field)


def _law(code: str, mean: float, cv: float | None, flag: str) -> Distribution:
    if code in ("G", "GI", "H2"):
        if cv is None:
            raise InputError(f"{code} needs {flag}, the standard deviation over the mean")
        if code != "H2":
            return law_with(mean, checks.number(flag, cv))
        if checks.number(flag, cv) <= 1:
            raise InputError(f"H2 needs {flag} above 1, but it is {cv:g}")
        first = (1 + math.sqrt((cv**2 - 1) / (cv**2 + 1))) / 2  # Each branch carries half of the mean.
        return HyperExponential(probabilities=[first, 1 - first], means=[mean / (2 * first), mean / (2 - 2 * first)])
    if cv is not None:
        raise InputError(f"{flag} applies to G and H2 only, not to {code}")
    if erlang := re.fullmatch(r"E_?([0-9]{1,9})", code):
        return Erlang(phases=int(erlang[1]), mean=mean)
    laws = {"M": Exponential(mean=mean), "D": Deterministic(mean), "U": Uniform(low=0, high=2 * mean)}
    if code not in laws:
        raise InputError(f"{code!r} is not a known law. Choose from: M, D, U, E2, E3, ..., H2, G.")
    return laws[code]
