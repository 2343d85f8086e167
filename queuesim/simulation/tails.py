"""Heavy tails. A run that has not yet met the longest services looks well, so its cells cannot tell of them."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from queuesim.basics.checks import Array
from queuesim.basics.description import parts
from queuesim.basics.errors import NoExactSolution
from queuesim.basics.records import Columns
from queuesim.inputs.distribution import Distribution
from queuesim.inputs.service import Linear
from queuesim.simulation.cautions import EXTREMES, HEAVY_TAIL, Doubt
from queuesim.simulation.cells import POWERS, Cell
from queuesim.simulation.estimates import Estimates, named

Moments = Callable[[int], float]
CONGESTION = ("mean_wait", "mean_sojourn", "mean_in_queue", "mean_in_system", "mean_memory_used", "mean_slowdown")
_TURNED_AWAY = ("loss_probability", "abandon_probability")
_WORK = (*CONGESTION, *_TURNED_AWAY, "utilization", "mean_busy", "wait_probability", "service_level")
_FEWEST_LONG = 100  # the effective number of the long services that carry a moment
_FEWEST_RARE = 4  # With this many to be expected, 2% of runs meet none.
_SMALLEST_SAMPLE = 1000
MOST_UNSEEN = 1.3  # in standard errors
_FEWEST_RECORDED = 200
_MOST_SKEW_OF_SINGLES = 0.2


def doubt_heavy_tails(model: Any, estimates: Estimates, pooled: Mapping[str, tuple[Columns, list[str]]]) -> None:
    """Ask the model's laws where it has them, and otherwise the services that were sampled at each place.

    The mean of the services carries the work. Where a queue builds up behind one long service, the mean of their
    squares carries the waits (Pollaczek and Khinchine). These are the powers 1 and 2.
    """
    if math.isinf(moment_of(getattr(model, "size", None), 2)):
        cause = "the size law has infinite variance"
        estimates.doubt(_varying(estimates, None, ("",)), Doubt(HEAVY_TAIL, math.inf, cause))
    _doubt_arrivals(model, estimates)

    # A fixed population keeps each queue short, however long a service may be.
    closed = bool(nodes_of(model)) and estimates.of("mean_in_system", "").stderr < 1e-6
    resources = [place for place in pooled if place]
    for place in ["", *resources]:
        # A stay that is made of visits is no one service, so nobody queues behind it.
        one_service = place or not resources or hasattr(model, "service_laws")
        moment = partial(_moment_at, model, estimates, place)
        for power in (1, 2) if one_service and queues_behind_one(estimates, place) else (1,):
            doubt = None
            if not math.isnan(moment(2 * power)) and not (closed and power == 2):
                doubt = _from_service(moment, power, estimates, place)
            elif place in pooled:
                sample = pooled[place][0]
                doubt = _from_sample(estimates, place, sample, power)
                if not doubt and place and (power == 1 or (model.arrivals is not None and not closed)):
                    doubt = _from_parameters(model, sample, power, estimates, place)
            if doubt:
                spread(estimates, doubt, place if resources else None, CONGESTION if power == 2 else _WORK)
                break


def _doubt_arrivals(model: Any, estimates: Estimates) -> None:
    """Gaps and batches carry the load. The squares of the batches carry the waits, unless the queue is cut short."""
    classes = getattr(model, "classes", None)
    flows = {"": model, **(classes if isinstance(classes, Mapping) else {})}
    queues = estimates.of("mean_wait", "").mean > 0 and not _is_cut_short(estimates, "")
    for whose, flow in flows.items():
        arrivals = getattr(flow, "arrivals", None)
        gap, batch = getattr(arrivals, "gap", None), getattr(arrivals, "batch", getattr(arrivals, "count", None))
        each = moment_of(batch, 1)
        count = estimates.arrivals(whose) / (each if each > 0 else 1)
        carriers = [("batch", batch, 1), ("gap", gap, 1)]
        if queues:
            carriers.insert(0, ("batch", batch, 2))
        for name, law, power in carriers:
            if doubt := _from_law(name, partial(moment_of, law), power, count):
                estimates.doubt(_varying(estimates, None, CONGESTION if power == 2 else ("",)), doubt)


def doubt_recorded_tails(estimates: Estimates, cells: Sequence[Cell]) -> None:
    """Doubt what was recorded if single values skew its mean.

    The cells are skewed by long runs of large values too, which are harmless, so their limit has to be wider.
    """
    for name in estimates.rows:
        if not name.startswith("mean[") or not estimates.evidence.varies[estimates.rows[name]]:
            continue
        label, estimate = name.removeprefix("mean"), estimates.measures[name]
        sums = [cell.ratios[POWERS + label] for cell in cells if POWERS + label in cell.ratios]
        count, mean = sum(part.weight for part in sums), np.float64(estimate.mean)
        if count < _FEWEST_RECORDED:
            continue
        with np.errstate(all="ignore"):
            square, cube = np.sum([part.total for part in sums], axis=0) / count
            variance, third = square - mean**2, cube - 3 * mean * square + 2 * mean**3
            skew = abs(third) / count**2 / max(variance / count, np.square(estimate.stderr)) ** 1.5
            clear = variance > 1e-6 * square  # Otherwise the differences are mostly rounding.
        if clear and skew > _MOST_SKEW_OF_SINGLES:
            names = [own for own in (name, f"rate{label}") if own not in estimates.doubts]
            estimates.doubt(names, Doubt(EXTREMES, float(4 * (skew / _MOST_SKEW_OF_SINGLES) ** 2)))


def spread(estimates: Estimates, doubt: Doubt, place: str | None, stems: tuple[str, ...]) -> None:
    """Doubt a place's measures, and those of the whole if that place makes much of their error."""
    estimates.doubt(_varying(estimates, place, stems), doubt)
    if place and estimates.of("mean_in_system", place).stderr > estimates.of("mean_in_system", "").stderr / 2:
        estimates.doubt(_varying(estimates, "", CONGESTION), doubt)


def _varying(estimates: Estimates, place: str | None, stems: tuple[str, ...]) -> list[str]:
    """The measures with these stems that vary, at one place with its classes, or with None anywhere."""
    rows = range(len(estimates.means)) if place is None else estimates.rows_at.get(place, ())
    names = estimates.totals.names
    return [names[row] for row in rows if estimates.evidence.varies[row] and names[row].startswith(stems)]


def queues_behind_one(estimates: Estimates, place: str) -> bool:
    """Whether customers wait, with neither spare servers nor a limit that is often met to keep the queue short."""
    busy, used = (estimates.of(stem, place).mean for stem in ("mean_busy_servers", "utilization"))
    spare = busy / used - busy if used > 0 else 0
    return estimates.of("mean_wait", place).mean > 0 and spare < 2 and not _is_cut_short(estimates, place)


def _is_cut_short(estimates: Estimates, place: str) -> bool:
    return any(estimates.of(x, place).mean > 0 and not estimates.is_scarce(named(x, place)) for x in _TURNED_AWAY)


def _from_law(name: str, moment: Moments, power: int, count: float) -> Doubt | None:
    """Whether `count` draws of a law are too few to settle the mean of this power."""
    square = moment(2 * power)
    if math.isinf(square):
        lack = "infinite variance" if power == 1 else "an infinite fourth moment"
        return Doubt(HEAVY_TAIL, math.inf, f"the {name} law has {lack}")
    needed = _FEWEST_LONG * (square / moment(power) ** 2 - 1) if square > 0 else 0
    if needed > max(count, _SMALLEST_SAMPLE) and count:
        return Doubt(HEAVY_TAIL, 2 * needed / count, f"the {name} law has a long tail, of which the run saw little")
    return None


def _from_service(moment: Moments, power: int, estimates: Estimates, place: str) -> Doubt | None:
    """Whether the run is too short to settle the mean of this power of the services, or to meet their rare values."""
    count = estimates.arrivals(place)
    if doubt := _from_law("service", moment, power, count):
        return doubt
    mean, square, cube = (moment(order * power) for order in (1, 2, 3))
    variance, third = square - mean * mean, cube - 3 * mean * square + 2 * mean * mean * mean
    if not (count >= _SMALLEST_SAMPLE and variance > 1e-6 * square and 0 < third < math.inf):
        return None
    # One rare value would give this skewness if it came once in `rarity` draws, and made this `part` of the mean.
    rarity, part = (third / variance) * (third / variance) / variance, (variance / third) * (variance / mean)
    carried = estimates.of("mean_wait" if power == 2 else "mean_busy_servers", place)
    if count < _FEWEST_RARE * rarity and part * carried.mean > MOST_UNSEEN * carried.stderr:
        cause = "the service law has rare long values, of which the run saw few or none"
        return Doubt(HEAVY_TAIL, _FEWEST_LONG * rarity / count, cause)
    return None


def _from_parameters(model: Any, sample: Columns, power: int, estimates: Estimates, place: str) -> Doubt | None:
    """The doubt about any law among a process's parameters from which the sampled services seem to come."""
    services = sample["sojourn"] - sample["wait"]
    if len(services) < _SMALLEST_SAMPLE:
        return None
    for law in parts(model).values():
        doubt = _from_service(partial(moment_of, law), power, estimates, place)
        if doubt and _may_come_from(services, law):
            return doubt
    return None


def _may_come_from(values: Array, law: Distribution) -> bool:
    """Whether the law puts about the right share of its draws below three quantiles of the values."""
    shares = np.array([0.1, 0.5, 0.9])
    draws, marks = np.sort(law.sample(np.random.default_rng(0), 2000)), np.quantile(values, shares)
    below, up_to = (np.searchsorted(draws, marks * factor) / len(draws) for factor in (1 - 1e-6, 1 + 1e-6))
    return bool(((below < shares + 0.08) & (up_to > shares - 0.08)).all())


def nodes_of(model: Any) -> Mapping[str, Any]:
    """The nodes of a network by their names. Other models have none."""
    nodes = getattr(model, "nodes", None)
    are_nodes = isinstance(nodes, Mapping) and all(hasattr(node, "of_class") for node in nodes.values())
    return nodes if are_nodes and nodes else {}


def _moment_at(model: Any, estimates: Estimates, place: str, order: int) -> float:
    """A moment of the service at a place, or NaN if it is not known."""
    if not place:
        return _service_moment(model, order)
    law = getattr(nodes_of(model).get(place), "service", None)
    if not isinstance(law, Mapping):
        return moment_of(law, order)
    visits = {kind: estimates.of("throughput", f"{place},{kind}").mean for kind in law}
    visits = {kind: rate for kind, rate in visits.items() if rate > 0}
    moments = [rate * moment_of(law[kind], order) for kind, rate in visits.items()]
    return sum(moments) / sum(visits.values()) if visits else math.nan


def _service_moment(model: Any, order: int) -> float:
    """A moment of the service over all classes or modes, or NaN if it is not known."""
    laws, classes = getattr(model, "service_laws", [None]), getattr(model, "classes", None)
    shares = [getattr(group, "share", 1.0) for group in classes.values()] if isinstance(classes, Mapping) else []
    if len(shares) != len(laws):
        shares = [1 / len(laws) for _ in laws]
    size = getattr(model, "size", None)
    moments = [_linear_moment(law, size, order) if isinstance(law, Linear) else moment_of(law, order) for law in laws]
    return sum(share * moment for share, moment in zip(shares, moments) if share) if laws else math.nan


def _linear_moment(law: Linear, size: object, order: int) -> float:
    sized = [1.0] + [law.per_size**k * moment_of(size, k) if law.per_size else 0.0 for k in range(1, order + 1)]
    plus = [1.0] + [moment_of(law.plus, k) for k in range(1, order + 1)]
    return sum(math.comb(order, k) * x * y for k, (x, y) in enumerate(zip(sized, reversed(plus))) if x and y)


def moment_of(law: object, order: int) -> float:
    """A moment of a distribution, or NaN if it is not known."""
    try:
        return law.moment(order) if isinstance(law, Distribution) else math.nan
    except OverflowError:
        return math.inf
    except (NoExactSolution, LookupError, NotImplementedError, ValueError):  # A user's law may know only low orders.
        return math.nan


def _from_sample(estimates: Estimates, place: str, sample: Columns, power: int) -> Doubt | None:
    """Whether the services that were too rare for this run would move a mean by more than its error."""
    carried = estimates.of("mean_wait" if power == 2 else "mean_sojourn", place)
    services = sample["sojourn"] - sample["wait"]
    if len(services) < _SMALLEST_SAMPLE or not carried.stderr > 0:
        return None
    count = max(estimates.arrivals(place), len(services))
    if unseen_part(services, power, count) * carried.mean > MOST_UNSEEN * carried.stderr:
        cause = "the times in service, with any pauses, have a long tail, of which the run saw little"
        return Doubt(HEAVY_TAIL, 100, cause)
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
