"""Arrival processes. Customers with equal arrival times form one batch."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from queuesim.basics import checks, limits
from queuesim.basics.checks import Array
from queuesim.basics.description import Description, is_built_in
from queuesim.basics.errors import InputError
from queuesim.inputs.continuous import Exponential
from queuesim.inputs.conversion import as_count, as_distribution
from queuesim.inputs.discrete import Deterministic
from queuesim.inputs.distribution import Distribution, Law
from queuesim.inputs.mistaken import not_arrivals
from queuesim.inputs.streams import LONGEST_DRAW, Streams, draw_sizes

SINGLE = Deterministic(1)


class Arrivals(Description):
    """When customers arrive. A subclass defines `times` and `customer_rate`."""

    stationary: ClassVar[bool] = False
    returning: ClassVar[bool] = False  # whether some customers come only because others have left

    @property
    def customer_rate(self) -> float:
        """The mean number of customers in a unit of time."""
        raise NotImplementedError(f"{type(self).__name__} must define customer_rate")

    def times(self, streams: Streams) -> Iterator[Array]:
        """Blocks of arrival times in order, one for each customer. No block ends inside a batch."""
        raise NotImplementedError(f"{type(self).__name__} must define times(streams)")


class _GapsAndBatches:
    """Every renewal process has these, though they are parameters of only some."""

    if TYPE_CHECKING:
        gap: Law
        batch: Law


class RenewalProcess(Arrivals, _GapsAndBatches):
    """Batches with independent gaps between them, and independent numbers of customers."""

    stationary = True

    @property
    def customer_rate(self) -> float:
        return self.batch.mean / self.gap.mean

    @property
    def is_single(self) -> bool:
        """Whether customers come one at a time."""
        return self.batch.support == (1, 1)

    @property
    def is_poisson(self) -> bool:
        """Whether the batches form a Poisson process."""
        return self.gap.is_exponential

    @property
    def is_single_poisson(self) -> bool:
        """Whether the customers themselves form a Poisson process, as most formulas need."""
        return self.is_poisson and self.is_single

    def times(self, streams: Streams) -> Iterator[Array]:
        instants = running_sums(self.gap, streams)
        return with_batches(instants if self.is_poisson else _unsplit(instants), self.batch, streams)


class Poisson(RenewalProcess):
    """Customers who arrive at random, independently of each other. The gaps between them are exponential.

    Args:
        rate: The mean number of arrivals in a unit of time. With a `batch`, it counts the batches.
        batch: The number of customers who come together, as a number or a distribution on the whole numbers.

    Example:
        >>> Poisson(rate=2, batch={1: 0.5, 2: 0.5}).customer_rate
        3.0
    """

    rate: float
    batch: Law = SINGLE

    def check(self) -> None:
        self.rate = checks.number("rate", self.rate, positive=True)
        self.gap = Exponential(rate=self.rate)
        self.batch = as_batch(self.batch)


class Renewal(RenewalProcess):
    """Arrivals whose gaps are independent draws from any distribution. The first comes after one gap.

    Args:
        gap: The distribution of the time from one arrival to the next.
        batch: The number of customers who come together, as a number or a distribution on the whole numbers.

    Example:
        >>> Renewal(gap=Deterministic(0.25)).customer_rate
        4.0
    """

    gap: Law
    batch: Law = SINGLE

    def check(self) -> None:
        self.gap = as_distribution("gap", self.gap)
        checks.number("the mean gap", self.gap.mean, positive=True)
        self.batch = as_batch(self.batch)


class Slotted(RenewalProcess, kw_only=False):
    """Arrivals in discrete time. Those who come during a slot are present from its end, at time 1, 2, 3 and so on.

    Args:
        count: The number of customers in a slot. It is a distribution on the whole numbers, a table such as
            `{0: 0.4, 1: 0.6}`, or `Poisson(rate=...)` for Poisson counts.
    """

    count: Law

    def check(self) -> None:
        if isinstance(self.count, Poisson):
            from scipy import stats

            if not self.count.is_single:
                raise InputError("count may be Poisson(rate=), but without a batch")
            self.batch = as_count("count", stats.poisson(self.count.rate))
        else:
            self.batch = self.count = as_count("count", self.count)
        self.gap = Deterministic(1)


def as_arrivals(value: object) -> Arrivals:
    """Insist on arrivals, and say how to write them if this is something else."""
    if not isinstance(value, Arrivals):
        raise InputError(not_arrivals(value))
    return value


def as_batch(batch: Any) -> Distribution:
    """The law of the number of customers in a batch."""
    return SINGLE if batch is None else as_count("batch", batch)


def running_sums(gap: Distribution, streams: Streams) -> Iterator[Array]:
    """Blocks of the running sum of the gaps.

    Unless the gaps are exponential, where ties have no chance, the rounding error of each addition is added
    back. The millionth multiple of 0.1 is then still right to its last bit.
    """
    total = error = 0.0
    plain = gap.is_exponential
    for count in draw_sizes():
        gaps = streams.draw("gaps", gap, count)
        if plain:
            gaps[0] += total
            sums = np.cumsum(gaps, out=gaps)
            total = sums[-1]
            yield sums
        else:
            sums = np.cumsum(np.append(total, gaps))
            added = np.diff(sums)
            errors = error + np.cumsum((sums[:-1] - (sums[1:] - added)) + (gaps - added))
            total, error = sums[-1], errors[-1]
            yield sums[1:] + errors


def _unsplit(blocks: Iterable[Array]) -> Iterator[Array]:
    """Hold each block's last instant back, since zero gaps may carry it on into the next block."""
    held = np.empty(0)
    for block in blocks:
        block = np.append(held, block)
        cut = np.searchsorted(block, block[-1])
        held = block[cut:].copy()
        limits.check_held(len(held))
        yield block[:cut]


def with_batches(instants: Iterable[Array], batch: Distribution, streams: Streams) -> Iterator[Array]:
    """Repeat each instant once for each customer of its batch, in blocks of a bounded length."""
    for block in instants:
        if batch.support == (1, 1) and is_built_in(batch.sample):
            yield block
        elif len(block):
            counts = streams.draw("batch", batch, len(block))
            before = (np.cumsum(counts) - counts) // (2 * LONGEST_DRAW)
            cuts = np.unique(np.searchsorted(block, block[np.flatnonzero(np.diff(before)) + 1]))
            for times, sizes in zip(np.split(block, cuts), np.split(counts, cuts)):
                limits.check_held(int(sizes.sum()))
                yield np.repeat(times, sizes.astype(np.int64))
