"""One unbiased estimate of the losses over a stretch of a plain run, by splitting. Importing this imports numba.

The plain run is cut into cycles wherever its score is at or below the `floor`. Each cycle is run again as a particle.
Those that climb to the next level are copied, with their weights shared out, and so on until losses are common.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple, TypeVar

import numpy as np

from queuesim.basics import limits
from queuesim.basics.checks import Array
from queuesim.basics.errors import NoReliableEstimate
from queuesim.engines.particle import HEADER, POOL, SCORE, WEIGHT, Rules
from queuesim.experiments.rare.cumulants import Cumulants
from queuesim.experiments.rare.laws import Tabulated, tabulate
from queuesim.experiments.rare.scores import score_for
from queuesim.experiments.rare.system import LossSystem
from queuesim.inputs.streams import Streams
from queuesim.kernels.splitting import stages

MOST_CELLS = 20_000_000  # in one population, of which there are two
_PUSH = 0.6  # of the full tilt, which is too much near the limit
_STEP = 1.0  # between levels of the score
_NEGLIGIBLE = 1e-24  # A level that is this rare is not followed further.
_WARM_UP_STRIDES = 1000
_GLANCE = 200_000  # arrivals
Outcome = TypeVar("Outcome", bound=tuple)


class Tally(NamedTuple):
    """The weighted losses among `offered` customers, or in that much size.

    `work` is the arrivals that were simulated, and `unresolved` the weight that was too small to follow to its end.
    """

    lost: float
    offered: float
    work: int
    unresolved: float = 0.0


class _RowTooShort(Exception):
    """A particle is a row of numbers, and this one holds more customers than its row has room for."""


class Particles:
    """Makes one tally after another along one plain run."""

    def __init__(self, system: LossSystem, by_size: bool, seed: int) -> None:
        laws = [tabulate("gaps", system.gap, light=False), tabulate("batches", system.batch)]
        laws += [tabulate("sizes", system.size), tabulate("service", system.plus)]
        inputs = Cumulants(system, laws)
        score = score_for(inputs)
        rules = Rules(
            kind=system.kind,
            servers=int(system.servers),
            limit=system.limit * (1 + 1e-13),
            per_size=float(system.per_size),
            tie=1e-10 * min(system.gap.mean, inputs.mean_length),
            by_size=by_size,
            stride=math.ceil(max(inputs.pace / 2, math.sqrt(system.servers) / 3)),
            numbers=(float(score.numbers[0]), float(score.numbers[1]), float(score.numbers[2])),
        )
        tables = np.zeros((len(laws), 2, max(len(law.values) for law in laws)))
        for table, law in zip(tables, laws):
            table[:, : len(law.values)] = law.hazards, law.values
        self._pushes = math.ceil(3 * inputs.pace / rules.stride)
        self._setting = rules, _facts(laws, inputs), tables, score.curves
        self._seed, self._made = seed, 0
        self._unit = system.size.mean if by_size else 1.0
        self._row = np.zeros(HEADER + 128)  # It grows as need be.
        self._row[WEIGHT] = 1
        self._floor = math.inf
        self._spare = np.zeros((2, 0, 0))
        self.stride_cost = rules.stride * system.batch.mean
        # Many servers take some services to forget an empty start, however quick the queue is.
        biased_length = float(inputs.chances @ inputs.lengths**2) / inputs.mean_length
        self._strides_to_forget = biased_length * inputs.rate / self.stride_cost

    @property
    def fewest(self) -> int:
        """The fewest cycles that make a tally all but independent of the one before."""
        return max(256, math.ceil(5 * self._strides_to_forget))

    @property
    def most(self) -> int:
        """The largest population that may be held."""
        return MOST_CELLS // len(self._row)

    def glance(self) -> float:
        """The loss in a short plain run."""
        tally = self._attempt(self._glance)
        return tally.lost / tally.offered

    def warm_up(self) -> None:
        """Run plainly, and put the floor at the median score of the later half."""
        for _ in range(2):
            self._attempt(self._warm_up)

    def tally(self, count: int) -> Tally:
        """The next `count` cycles, by a population of that many particles."""
        return self._attempt(lambda row, rng: self._split(row, rng, count))

    def _attempt(self, run: Callable[[Array, np.random.Generator], Tally]) -> Tally:
        """Where a row turns out too short, the same draws are run again in longer ones, which biases nothing."""
        self._made += 1
        while True:
            row = self._row.copy()
            try:
                tally = run(row, Streams(self._seed, self._made)["particles"])
            except _RowTooShort:
                limits.check_held(len(row) // 2)
                self._row = np.append(self._row, np.zeros(len(row) // 2))
            else:
                self._row = row
                return tally

    def _populations(self, count: int) -> Array:
        if count > 2 * self.most:
            raise NoReliableEstimate("the system holds too many customers for enough copies of it to be kept.")
        if self._spare.shape[1:] != (count, len(self._row)):
            self._spare = np.zeros((2, count, len(self._row)))
        return self._spare

    def _glance(self, row: Array, rng: np.random.Generator) -> Tally:
        rules, *others = self._setting
        walked = stages.walk(row, self._populations(1)[0], -math.inf, _GLANCE, rules._replace(stride=100), *others, rng)
        lost, arrivals = _checked(walked)
        return Tally(lost, arrivals * self._unit, arrivals)

    def _warm_up(self, row: Array, rng: np.random.Generator) -> Tally:
        rows = self._populations(max(_WARM_UP_STRIDES, self.fewest))[0]
        lost, arrivals = _checked(stages.walk(row, rows, math.inf, 2**62, *self._setting, rng))
        self._floor = float(np.median(rows[:, SCORE])) + 1e-9
        return Tally(lost, arrivals * self._unit, arrivals)

    def _split(self, row: Array, rng: np.random.Generator, count: int) -> Tally:
        parents, rows = self._populations(count)
        most = int(1000 * count * self.stride_cost) + 100_000
        _, offered = _checked(stages.walk(row, parents, self._floor, most, *self._setting, rng))
        if offered >= most:
            raise NoReliableEstimate("the system does not keep returning to its usual states.")
        chosen, weights, level = np.arange(count), np.ones(count), self._floor
        total, work = 0.0, offered
        while True:
            # Once losses are in sight, a push would only hold the particles against the limit.
            pushes = self._pushes if total / self._unit < weights.sum() / 20 and level < math.inf else 0
            climbed = stages.climb(parents, chosen, weights, rows, self._floor, level, pushes, *self._setting, rng)
            lost, arrivals, kept = _checked(climbed)
            total, work = total + lost, work + arrivals
            if (mass := rows[:kept, WEIGHT].sum()) < _NEGLIGIBLE * offered:
                return Tally(total, offered * self._unit, work, mass * self._unit)
            parents, rows = rows, parents
            chosen, weights = _resample(parents[:kept], count, rng)
            level = float(np.sort(parents[chosen, SCORE])[count // 4]) + _STEP
            if mass < total / self._unit / 3:
                level = math.inf  # Losses are common now, so the particles run to their end.


def _facts(laws: list[Tabulated], inputs: Cumulants) -> Array:
    """What the kernel needs to know of each law, for each of its three ways to draw.

    The ways are plain, with stretched tails, and with a push towards a loss as well. In each, a law has the hazard at
    which its stretched tail begins, and a factor on its hazard.
    """
    system, tail = inputs.system, 3 + math.log(inputs.pace + inputs.system.servers - 1)
    # At a high load, most of the way to a loss is the slow growth of the backlog, which this tilt makes the rule. At a
    # low one there are other ways. A pool draws its services anew, so it gains only if its levels are far apart.
    gains = system.kind != POOL or inputs.pace > max(60, 5 * system.servers)
    price = _PUSH * inputs.decay * max(1 - 2 / inputs.pace, 0) if gains else 0.0
    tilts = [-price, 0, price * system.per_size, price / (system.servers if system.kind == POOL else 2)]
    never, unscaled = [math.inf] * len(laws), [1.0] * len(laws)
    tails = [math.inf] + [tail] * (len(laws) - 1)  # A long gap leads to no loss, so that tail is not stretched.
    pushed = [law.scale_for(tilt) for law, tilt in zip(laws, tilts)]

    def way(starts: list[float], scales: list[float]) -> list[tuple[float, ...]]:
        return [
            (law.form, law.mean, len(law.values), start, scale, math.log(scale))
            for law, start, scale in zip(laws, starts, scales)
        ]

    return np.array([way(never, unscaled), way(tails, unscaled), way(tails, pushed)])


def _resample(rows: Array, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """Choose `count` copies, and their weights. No row's expected weight changes.

    Half go by the losses that each row promises. In case the score misjudges some way to a loss, the others are kept
    for the rows that have just reached the level, for each band of scores that others have leapt to, and for all alike.
    """
    with np.errstate(divide="ignore"):
        promise = np.log(rows[:, WEIGHT]) + rows[:, SCORE]
    promise = np.exp((promise - promise.max()).clip(-600))
    band = ((rows[:, SCORE] - rows[:, SCORE].min()) / (2 * _STEP)).astype(int)
    totals = np.bincount(band, promise)
    by_band = promise / totals[band] * (0.3 * (band == 0) + 0.1 / np.count_nonzero(totals))
    shares = 0.5 * promise / promise.sum() + by_band + 0.1 / len(rows)
    edges = np.cumsum(shares)
    chosen = np.searchsorted(edges, (np.arange(1, count + 1) - rng.random()) / count * edges[-1])
    return chosen, rows[chosen, WEIGHT] * edges[-1] / (count * shares[chosen])


def _checked(outcome: Outcome) -> Outcome:
    """What a kernel returned. It puts NaN first if a row had no room for one more customer."""
    if math.isnan(outcome[0]):
        raise _RowTooShort
    return outcome
