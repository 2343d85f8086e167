"""Heavy tails. A run that has not yet met the longest services looks well, so its cells cannot tell of them."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from queuesim.basics.checks import Array
from queuesim.basics.errors import NoExactSolution
from queuesim.basics.records import Columns
from queuesim.inputs.distribution import Distribution
from queuesim.inputs.service import Linear
from queuesim.simulation.cautions import HEAVY_TAIL, Doubt
from queuesim.simulation.estimates import Estimates, named

_CONGESTION = ("mean_wait", "mean_sojourn", "mean_in_queue", "mean_in_system", "mean_memory_used", "mean_slowdown")
_TURNED_AWAY = ("loss_probability", "abandon_probability")
_WORK = (*_CONGESTION, *_TURNED_AWAY, "utilization", "mean_busy", "wait_probability", "service_level")
_FEWEST_LONG = 100  # the effective number of the long services that carry a moment
_SMALLEST_SAMPLE = 1000
_MOST_UNSEEN = 1.3  # in standard errors


def doubt_heavy_tails(model: Any, estimates: Estimates, pooled: Mapping[str, tuple[Columns, list[str]]]) -> None:
    """Ask the model's laws where it has them, and otherwise the services that were sampled at each place.

    The mean of the services carries the work. Where a queue builds up behind one long service, the mean of their
    squares carries the waits (Pollaczek and Khinchine). These are the powers 1 and 2.
    """
    for name, holder in (("size", model), ("gap", model.arrivals), ("batch", model.arrivals)):
        if math.isinf(_moment(getattr(holder, name, None), 2)):
            cause = f"the {name} law has infinite variance"
            estimates.doubt(_varying(estimates, None, ("",)), Doubt(HEAVY_TAIL, math.inf, cause))

    resources = [place for place in pooled if place]
    for place in ["", *resources]:
        # A stay that is made of visits is no one service, so nobody queues behind it.
        one_service = place or not resources or hasattr(model, "service_laws")
        for power in (1, 2) if one_service and _queues_behind_one(estimates, place) else (1,):
            if not place and not math.isnan(_service_moment(model, 2 * power)):
                doubt = _from_laws(model, power, estimates.arrivals(place))
            else:
                doubt = _from_sample(estimates, place, pooled[place][0], power) if place in pooled else None
            if doubt:
                _spread(estimates, doubt, place if resources else None, _CONGESTION if power == 2 else _WORK)
                break


def _spread(estimates: Estimates, doubt: Doubt, place: str | None, stems: tuple[str, ...]) -> None:
    """Doubt a place's measures, and those of the whole if that place makes much of their error."""
    estimates.doubt(_varying(estimates, place, stems), doubt)
    if place and estimates.of("mean_in_system", place).stderr > estimates.of("mean_in_system", "").stderr / 2:
        estimates.doubt(_varying(estimates, "", _CONGESTION), doubt)


def _varying(estimates: Estimates, place: str | None, stems: tuple[str, ...]) -> list[str]:
    """The measures with these stems that vary, at one place with its classes, or with None anywhere."""
    rows = range(len(estimates.means)) if place is None else estimates.rows_at.get(place, ())
    names = estimates.totals.names
    return [names[row] for row in rows if estimates.evidence.varies[row] and names[row].startswith(stems)]


def _queues_behind_one(estimates: Estimates, place: str) -> bool:
    """Whether customers wait, with neither spare servers nor a limit that is often met to keep the queue short."""
    busy, used = (estimates.of(stem, place).mean for stem in ("mean_busy_servers", "utilization"))
    spare = busy / used - busy if used > 0 else 0
    limited = any(estimates.of(x, place).mean > 0 and not estimates.is_scarce(named(x, place)) for x in _TURNED_AWAY)
    return estimates.of("mean_wait", place).mean > 0 and spare < 2 and not limited


def _from_laws(model: Any, power: int, customers: float) -> Doubt | None:
    spread = _service_moment(model, 2 * power)
    if math.isinf(spread):
        moment = "infinite variance" if power == 1 else "an infinite fourth moment"
        return Doubt(HEAVY_TAIL, math.inf, f"the service law has {moment}")
    needed = _FEWEST_LONG * (spread / _service_moment(model, power) ** 2 - 1) if spread > 0 else 0
    if needed > max(customers, _SMALLEST_SAMPLE) and customers:
        return Doubt(HEAVY_TAIL, 2 * needed / customers, "the service law has a long tail, of which the run saw little")
    return None


def _service_moment(model: Any, order: int) -> float:
    """A moment of the service over all classes or modes, or NaN if it is not known."""
    laws, classes = getattr(model, "service_laws", [None]), getattr(model, "classes", None)
    shares = [getattr(group, "share", 1.0) for group in classes.values()] if isinstance(classes, Mapping) else []
    if len(shares) != len(laws):
        shares = [1 / len(laws) for _ in laws]
    size = getattr(model, "size", None)
    moments = [_linear_moment(law, size, order) if isinstance(law, Linear) else _moment(law, order) for law in laws]
    return sum(share * moment for share, moment in zip(shares, moments) if share) if laws else math.nan


def _linear_moment(law: Linear, size: object, order: int) -> float:
    sized = [1.0] + [law.per_size**k * _moment(size, k) if law.per_size else 0.0 for k in range(1, order + 1)]
    plus = [1.0] + [_moment(law.plus, k) for k in range(1, order + 1)]
    return sum(math.comb(order, k) * x * y for k, (x, y) in enumerate(zip(sized, reversed(plus))) if x and y)


def _moment(law: object, order: int) -> float:
    try:
        return law.moment(order) if isinstance(law, Distribution) else math.nan
    except NoExactSolution:
        return math.nan
    except OverflowError:
        return math.inf


def _from_sample(estimates: Estimates, place: str, sample: Columns, power: int) -> Doubt | None:
    """Whether the services that were too rare for this run would move a mean by more than its error."""
    carried = estimates.of("mean_wait" if power == 2 else "mean_sojourn", place)
    services = sample["sojourn"] - sample["wait"]
    if len(services) < _SMALLEST_SAMPLE or not carried.stderr > 0:
        return None
    count = max(estimates.arrivals(place), len(services))
    if unseen_part(services, power, count) * carried.mean > _MOST_UNSEEN * carried.stderr:
        return Doubt(HEAVY_TAIL, 100, "the services have a long tail, of which the run saw little")
    return None


def unseen_part(values: Array, power: int, count: float) -> float:
    """The part of the mean of this power that lies beyond the largest of `count` values, if the tail is a power law.

    The tail's index is Hill's estimate, from the largest of the sampled `values`.
    """
    most = math.isqrt(len(values))
    ordered = np.sort(np.partition(values, -most - 1)[-most - 1 :])
    floor, top = ordered[0], ordered[1:]
    if not 1e-6 * top[-1] < floor < top[most // 2] * (1 - 1e-6):
        return 0.0  # Nearly all values are 0, or the largest are mostly equal.
    excess = np.log(top / floor).mean()
    if math.log((top / floor).mean() - 1) < math.log(excess) + excess:
        return 0.0  # An exponential tail has the greater likelihood.
    index = 1 / excess
    if index <= power:
        return math.inf
    reach = floor * (most * count / len(values)) ** (1 / index)
    return float(index / (index - power) * reach**power / count / np.mean(values**power))
