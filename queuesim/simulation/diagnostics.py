"""Signs that a run is not to be trusted."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from queuesim.basics.checks import Array
from queuesim.basics.clock import TIE
from queuesim.basics.errors import NoExactSolution
from queuesim.inputs.distribution import Distribution
from queuesim.inputs.service import Linear
from queuesim.results.estimate import Estimate, t_quantile
from queuesim.simulation.cells import BATCHES, Cell, grouped, merged

CORRELATION_LIMIT = 0.3
FEWEST_CUSTOMERS = 1000
FEWEST_LOOKS = 250


def _numbers_present(cells: Sequence[Cell]) -> Array:
    ratios = [cell.ratios.get("mean_in_system") for cell in cells]
    return np.array([ratio.total / ratio.weight for ratio in ratios if ratio and ratio.weight > 0])


def cells_still_filling(cells: Sequence[Cell]) -> int:
    """How many leading cells, up to half, lie over four standard deviations below the second half."""
    levels = _numbers_present(cells)
    if len(levels) < max(len(cells), 20):
        return 0
    half = len(levels) // 2
    floor = levels[half:].mean() * (1 - 1e-9) - 4 * levels[half:].std()
    return int(np.argmax(np.append(levels[:half] >= floor, True)))


def correlation(cells: Sequence[Cell]) -> float:
    """The lag-one correlation of the cells' mean numbers present, by rank so that one peak cannot hide it."""
    levels = _numbers_present(cells)
    if len(levels) < 20 or np.ptp(levels) <= 1e-6 * levels.mean():
        return 0.0
    ranks = np.argsort(np.argsort(levels)) - (len(levels) - 1) / 2
    return float(ranks[1:] @ ranks[:-1] / (ranks @ ranks))


def independent_looks(cells: Sequence[Cell]) -> float:
    """How many independent looks at the number present would fix its mean as well as this run does."""
    batches = grouped(cells, BATCHES)
    means, time_at = _numbers_present(batches), merged(batches).ratios.get("prob_in_system[]")
    if time_at is None or len(means) < 2 or not means.var() > 0 or time_at.total.sum() < 0.999 * time_at.weight:
        return math.inf
    levels, shares = np.arange(len(time_at.total)), time_at.total / time_at.total.sum()
    spread = float(shares @ (levels - shares @ levels) ** 2)
    return spread * len(means) / float(means.var(ddof=1)) if spread > 1e-9 else math.inf


def keeps_growing(cells: Sequence[Cell]) -> bool:
    """Whether the number present rises along a line through the whole run."""
    levels = _numbers_present(cells)
    if len(levels) < 20 or levels[-10:].mean() <= max(2 * levels[:10].mean(), 10):
        return False
    return bool(np.corrcoef(levels, np.arange(len(levels)))[0, 1] > 0.95)


def too_short(cells: Sequence[Cell]) -> str | None:
    """Why the batches of this run cannot be taken as independent."""
    customers = sum(cell.customers for cell in cells)
    if 0 < customers < FEWEST_CUSTOMERS:
        return f"the run is too short ({customers} customers) for its intervals to be trusted. Run it for longer."
    value, looks = correlation(cells), independent_looks(cells)
    if value > CORRELATION_LIMIT or looks < FEWEST_LOOKS:
        sign = f"worth about {looks:.0f} independent looks" if looks < FEWEST_LOOKS else f"{value:.2f} between parts"
        return (
            f"the run is too short for its correlation ({sign}), so its intervals may be too narrow. "
            "Run it for longer, or use precision=."
        )
    return None


def too_young(runs: Sequence[Sequence[Cell]]) -> str | None:
    """Why replications, each cut into an early cell and a late one, may not have reached the steady state."""
    rises = np.array([levels[-1] - levels[0] for levels in map(_numbers_present, runs) if len(levels) > 1])
    rising = len(rises) > 1 and rises.mean() > t_quantile(len(rises) - 1, 0.99) * rises.std(ddof=1) / len(rises) ** 0.5
    if rising or sum(cell.customers for cells in runs for cell in cells) < FEWEST_CUSTOMERS * len(runs):
        return (
            "the replications may be too short to forget their empty start. Lengthen them, "
            "or give warmup=0 to measure a finite horizon."
        )
    return None


def few_events(measures: Mapping[str, Estimate]) -> list[str]:
    """Losses that were seen, but too seldom for their spread to be known."""
    return [
        f"{name} rests on a few events, so its interval is rough. Run for longer, or use precision=."
        for name in ("loss_probability", "abandon_probability")
        if name in measures and measures[name].rare and 0 < measures[name].mean < 0.5
    ]


def heavy_tails(model: Any, measures: Mapping[str, Estimate]) -> list[str]:
    """Moments that the intervals need to be finite. The variance of a wait needs the service's fourth."""
    if not hasattr(model, "service_laws"):
        return []
    laws = list(model.service_laws)
    for service in model.service_laws:
        if isinstance(service, Linear):
            laws += [service.plus, model.size] if service.per_size else [service.plus]
    if any(_infinite(law, 2) for law in laws):
        return ["the service law has infinite variance, so the intervals are too narrow and means settle slowly."]
    inputs = {"size": model.size, "gap": getattr(model.arrivals, "gap", None)}
    for name, law in (inputs | {"batch": getattr(model.arrivals, "batch", None)}).items():
        if _infinite(law, 2):
            return [f"the {name} law has infinite variance, so the intervals may be too narrow."]
    waits = "mean_wait" in measures and measures["mean_wait"].mean > 0
    if waits and math.isinf(model.waiting_room) and math.isinf(model.memory) and any(_infinite(x, 4) for x in laws):
        return ["the service law has an infinite fourth moment, so the intervals of waits may be too narrow."]
    return []


def _infinite(law: object, order: int) -> bool:
    try:
        return isinstance(law, Distribution) and math.isinf(law.moment(order))
    except NoExactSolution:
        return False
    except OverflowError:
        return True


def coarse_clock(time: float, measures: Mapping[str, Estimate]) -> list[str]:
    """Times so large that a stay is lost in their rounding."""
    if "mean_sojourn" in measures and 0 < measures["mean_sojourn"].mean < 1e4 * TIE * time:
        return [
            f"the clock reached {time:.3g}, where times within {TIE * time:.1g} count as equal, which is "
            "coarse beside these stays. Count time from the first arrival, or use shorter replications."
        ]
    return []
