"""Estimates from batches, which are parts of one run or whole replications."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from itertools import repeat

import numpy as np

from queuesim.basics.checks import Array
from queuesim.basics.names import at_place
from queuesim.results.estimate import Estimate
from queuesim.results.intervals import bounds, unseen_share
from queuesim.simulation.cautions import Doubt, doubts_from
from queuesim.simulation.cells import batch_starts
from queuesim.simulation.evidence import FEWEST_CELLS, weigh
from queuesim.simulation.totals import Totals

NO_ESTIMATE = Estimate(math.nan, math.nan, math.nan, math.nan)
_ENOUGH_BATCHES = 12
_NEVER_NEGATIVE = (
    *("mean_wait", "mean_sojourn", "mean_in_system", "mean_in_queue", "mean_blocked", "mean_slowdown", "throughput"),
    *("mean_busy_servers", "mean_busy_period", "mean_idle_period", "mean_memory_used"),
    *("overtakes", "large_jobs", "discrimination_frequency"),
)


class Estimates:
    """The ratio estimator of each measure: sum(totals) / sum(weights), with residuals total - estimate * weight.

    Args:
        runs: the number of replications, each of which has an equal part of the cells.
        whole: the estimates of the whole run, where these are of one window.

    Attributes:
        measures: the estimates without their cautions, which `cautioned` adds.
        residuals: each cell's part in a measure's error.
        doubts: for the measures that cannot be trusted.
        unbounded: the measures whose true mean is infinite.
    """

    def __init__(self, totals: Totals, runs: int, whole: Estimates | None = None) -> None:
        self.totals, self.runs, self._whole = totals, runs, whole or self
        self.starts = batch_starts(len(totals.customers), runs)
        self.rows = {name: row for row, name in enumerate(totals.names)}
        self._weight = totals.weights.sum(axis=1)
        scale = 1 / np.where(self._weight > 0, self._weight, np.nan)
        means = totals.totals.sum(axis=1) / np.where(self._weight > 0, self._weight, np.nan)
        residuals = (totals.totals - means[:, None] * totals.weights) * scale[:, None]
        self.evidence = weigh(residuals, self.starts, abs(means), runs)

        batches = [np.add.reduceat(cells, self.starts, axis=1) for cells in (totals.totals, totals.weights)]
        seen, weighed = self._seen(*batches), np.count_nonzero(batches[1], axis=1)
        means = np.where(totals.fraction, np.clip(means, 0, 1), means)
        self.means = np.where(totals.fraction & (seen == 0) & (len(self.starts) > 1), means.round(), means)
        self._rare = np.minimum(seen, weighed) < min(len(self.starts) / 2, _ENOUGH_BATCHES)
        # With one period in all, a ratio has no spread to show, however uncertain it is.
        self.errors = np.where(weighed > 1, self.evidence.stderr, np.nan)
        self._cells_seen = self._seen(totals.totals, totals.weights)

        self.residuals: dict[str, Array] = dict(zip(totals.names, residuals))
        self.measures = self._intervals()
        self.doubts = self._doubts()
        self.unbounded = [totals.names[row] for row in np.flatnonzero(totals.unbounded & (self.means > 1 + 1e-9))]
        for name in self.unbounded:
            self.measures[name] = Estimate(self.measures[name].mean, math.inf, 1.0, math.inf)

    def doubt(self, names: Iterable[str], doubt: Doubt) -> None:
        """Doubt these measures for a reason that goes deeper than any they have, unless they need a longer run."""
        for name in names:
            longer = max(doubt.longer, self.doubts[name].longer) if name in self.doubts else doubt.longer
            self.doubts[name] = doubt._replace(longer=longer)

    def cautioned(self) -> dict[str, Estimate]:
        """The estimates, with the reason on each that is in doubt. That of an infinite mean has no more to say."""
        doubted = {
            name: doubt
            for name, doubt in self.doubts.items()
            if math.isfinite(self.measures[name].mean) and name not in self.unbounded
        }
        return self.measures | {name: replace(self.measures[name], caution=d.reason) for name, d in doubted.items()}

    def of(self, stem: str, owner: str) -> Estimate:
        """A measure of the whole, of a class or of a resource. It is NaN if there is no such measure."""
        return self.measures.get(named(stem, owner), NO_ESTIMATE)

    def occupancy(self, owner: str) -> slice:
        """The rows of the distribution of the number present, which may be none."""
        return self.totals.families.get(named("prob_in_system[]", owner), slice(0, 0))

    def is_scarce(self, name: str) -> bool:
        """Whether most cells missed this measure's event."""
        return bool(self._cells_seen[self.rows[name]] < self.evidence.cells / 2)

    @cached_property
    def rows_at(self) -> dict[str, list[int]]:
        """The rows of each resource with its classes, and under "" those of the whole with its classes."""
        places = {owner: self.place_of(owner) for owner in set(self.totals.owners)}
        rows = defaultdict(list)
        for row, owner in enumerate(self.totals.owners):
            rows[places[owner]].append(row)
        return rows

    def _seen(self, totals: Array, weights: Array) -> Array:
        """How many columns saw each measure's event. For a share near 1, that is its opposite."""
        seen = np.count_nonzero(totals, axis=1)
        missed = np.count_nonzero(totals < weights * (1 - 1e-12), axis=1)
        return np.where(self.totals.fraction, np.minimum(seen, missed), seen)

    def _intervals(self) -> dict[str, Estimate]:
        totals, means, degrees = self.totals, self.means, len(self.starts) - 1
        skewness = self.evidence.skewness
        low, high = bounds(means, self.errors, degrees, 0.95, totals.fraction, self._non_negative, skewness)
        unseen = self._rare & np.isfinite(self.errors) & ((means == 0) | (totals.fraction & (means == 1)))
        reach = np.full(len(means), np.inf)
        shares = np.flatnonzero(unseen & totals.fraction)
        reach[shares] = unseen_share(self._trials(shares))
        low = np.where(unseen, np.where(means == 1, 1 - reach, 0), low)
        high = np.where(unseen, np.where(means == 1, 1, reach), high)
        numbers = [column.tolist() for column in (means, self.errors, low, high)]
        kinds = [column.tolist() for column in (totals.fraction, self._rare, self._customers.astype(int))]
        shapes = [column.tolist() for column in (self._non_negative, np.nan_to_num(skewness))]
        estimates = map(Estimate, *numbers, repeat(degrees), *kinds, repeat(""), *shapes)
        measures = dict(zip(totals.names, estimates))
        return measures | {totals.names[row]: NO_ESTIMATE for row in np.flatnonzero(~(self._weight > 0))}

    def _doubts(self) -> dict[str, Doubt]:
        totals, means = self.totals, self.means
        one_sign = self._non_negative | self._keeps_sign(-1)
        size = np.where(totals.fraction, np.minimum(means, 1 - means), np.where(one_sign, abs(means), np.inf))
        counted = np.where(self._counts_customers, self._weight, np.inf)
        recorded = np.array([name.startswith(("mean[", "rate[")) for name in totals.names], bool)
        found = doubts_from(self.evidence, size, counted, self._cells_seen < self.evidence.cells / 2, recorded)
        return {totals.names[row]: doubt for row, doubt in found.items()}

    @cached_property
    def _non_negative(self) -> Array:
        """What a user records may have any sign, unless many cells say otherwise."""
        known = np.array([name.partition("[")[0] in _NEVER_NEGATIVE for name in self.totals.names], bool)
        return self._keeps_sign(1) | ((known | self.totals.fraction) & (self.means >= 0))

    def _keeps_sign(self, sign: int) -> Array:
        many = np.count_nonzero(self.totals.weights, axis=1) >= FEWEST_CELLS
        return many & (sign * self.totals.totals >= 0).all(axis=1)

    @cached_property
    def _counts_customers(self) -> Array:
        """The rows whose weight is a number of customers, visits or recorded values, and not a time or a size."""
        totals = self.totals
        rows = np.flatnonzero(~totals.per_time & (self._weight % 1 == 0))
        rows = rows[(totals.weights[rows] != totals.durations).any(axis=1)]
        counts = np.zeros(len(totals.names), bool)
        counts[rows] = [not totals.names[row].startswith(("utilization", "lost_size_fraction")) for row in rows]
        return counts

    @cached_property
    def _customers(self) -> Array:
        """Each measure's own customers. For an average over time, they are the arrivals at its class or resource."""
        arrivals = {owner: self.arrivals(owner) for owner in set(self.totals.owners)}
        return np.where(self._counts_customers, self._weight, [arrivals[owner] for owner in self.totals.owners])

    def arrivals(self, owner: str) -> float:
        """The number of customers of a class, or of visits to a resource. Otherwise it is that of all customers."""
        row = self.rows.get(named("loss_probability", owner))
        return float(self.totals.customers.sum() if row is None else self._weight[row])

    def _trials(self, rows: Array) -> Array:
        """How many independent chances there were of the events in these rows, given that such events bunch."""
        names, owners = self.totals.names, self.totals.owners
        kinds = [(self._whole.place_of(owners[row]), names[row].startswith("service_level")) for row in rows]
        bunching = {kind: (self._whole._burst(*kind) - 1) / max(self.arrivals(kind[0]), 1) for kind in set(kinds)}
        own = np.where(self._customers[rows] > 0, self._customers[rows], len(self.starts))
        return 1 / (1 / own + np.array([bunching[kind] for kind in kinds]))

    def place_of(self, owner: str) -> str:
        """The resource at which these customers are, or "" for the whole."""
        place = owner.partition(",")[0]
        return place if self.occupancy(place).stop else ""

    def _burst(self, place: str, or_more: bool) -> float:
        """How many customers meet a rare congestion together, going by the highest levels that were well seen.

        It is the variance of the number who find such a level over its mean, which is 1 for lone events.
        A long wait is met at a level `or_more`, and the queue stays there for longer than at one level.
        """
        rows = self.occupancy(place)
        shares = self.means[rows]
        high = np.arange(len(shares)) > shares @ np.arange(len(shares))
        well_seen = self._cells_seen[rows] >= min(_ENOUGH_BATCHES, self.evidence.cells / 2)
        chosen = np.flatnonzero(high & well_seen & (shares > 0)) + rows.start
        chosen = chosen[len(chosen) // 2 :]
        errors, means = self.errors[chosen], self.means[chosen]
        if or_more and len(chosen):
            residuals = np.array([self.residuals[name] for name in self.totals.names[rows]])
            above, means = (np.cumsum(x[::-1], axis=0)[::-1][chosen - rows.start] for x in (residuals, shares))
            errors = weigh(above, self.starts, means, self.runs).stderr
        ratios = self._customers[chosen] * errors**2 / means
        return max(float(ratios.mean()), 1.0) if len(chosen) else 1.0


def named(stem: str, owner: str) -> str:
    """The name of a measure of the whole, of a class or of a resource."""
    return at_place(stem, owner) if owner else stem
