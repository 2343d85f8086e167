"""Channels with batches, ordered routing or phase-type gaps, by the method of phases."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache, partial

import numpy as np

from queuesim import Distribution, LowestFree, RandomAny, Router, solve_chain
from queuesim.authoring import Array, RenewalProcess, limits
from queuesim.numerics import (
    at_least,
    check_states,
    excess,
    level_measures,
    numbered_measures,
    phases_of,
    solve_with_batches,
)

MOST_STATES_WITH_RANDOM_BATCHES = 2_500
FREE = -1
Channels = tuple[int, ...]  # the phase of each channel, or FREE
State = tuple[int, int, Channels]  # the number busy, the phase of the gap, and the channels


def hit_chance(batch: Array, channels: int) -> float:
    """The chance that someone in a batch picks a given channel."""
    return float(batch @ _picked(len(batch), channels))


def clashes(batch: Array, channels: int) -> float:
    """The mean number in a batch who pick a channel that an earlier one of them has picked."""
    return float(at_least(batch)[1:] @ _picked(len(batch) - 1, channels))


def _picked(count: int, channels: int) -> Array:
    """The chance that 0, 1, ... customers pick a given channel between them."""
    return 1 - (1 - 1 / channels) ** np.arange(count)


def solve_by_phases(arrivals: RenewalProcess, channels: Sequence[Distribution], rule: type[Router]) -> dict[str, float]:
    """Every measure, from the chain that follows the phase of each channel."""
    return solve_with_batches(arrivals.batch, partial(_solve, arrivals, channels, rule))


def _solve(
    arrivals: RenewalProcess, channels: Sequence[Distribution], rule: type[Router], batch: Array
) -> dict[str, float]:
    gap, laws = phases_of("gaps", arrivals.gap), [phases_of("a channel", law) for law in channels]
    count = len(laws)
    scatters = rule is not LowestFree and not arrivals.is_single  # One batch can then lead almost anywhere.
    most = MOST_STATES_WITH_RANDOM_BATCHES if scatters else limits.CHAIN_STATES
    check_states(len(gap.exits) * math.prod(len(law.exits) + 1 for law in laws), most)
    sizes = batch if rule is RandomAny else np.append(batch[:count], batch[count:].sum())
    sizes = sizes[: np.count_nonzero(at_least(sizes))]

    @cache
    def place_one(before: Channels) -> list[tuple[Channels, float]]:
        free = [index for index, phase in enumerate(before) if phase == FREE]
        if rule is LowestFree:
            free = free[:1]
        options = count if rule is RandomAny or not free else len(free)
        placed = [(_with(before, i, phase), share / options) for i in free for phase, share in laws[i].starts]
        if len(free) < options:
            placed.append((before, 1 - len(free) / options))
        return placed

    @cache
    def place_batch(before: Channels) -> dict[Channels, float]:
        ways, outcomes = {before: 1.0}, defaultdict(float, {before: float(sizes[0])})
        for chance_of_size in sizes[1:].tolist():
            following: dict[Channels, float] = defaultdict(float)
            for so_far, chance in ways.items():
                for after, share in place_one(so_far):
                    following[after] += chance * share
                    outcomes[after] += chance * share * chance_of_size
            ways = following
        return outcomes

    def transitions(state: State) -> Iterator[tuple[State, float]]:
        busy, phase, now = state
        for to, rate in gap.moves[phase]:
            yield (busy, to, now), rate
        if gap.exits[phase]:
            for after, chance in place_batch(now).items():
                for to, share in gap.starts:
                    yield (count - after.count(FREE), to, after), gap.exits[phase] * chance * share
        for index, (stage, law) in enumerate(zip(now, laws)):
            if stage != FREE:
                for to, rate in law.moves[stage]:
                    yield (busy, phase, _with(now, index, to)), rate
                yield (busy - 1, phase, _with(now, index, FREE)), law.exits[stage]

    law = solve_chain((0, gap.starts[0][0], (FREE,) * count), transitions)
    use = np.array(list(law.values())) @ (np.array([state[2] for state in law]) != FREE)
    batches = law.levels(lambda state: gap.exits[state[1]])  # the rate of the batches that find 0, 1, ... busy
    taken = np.arange(len(batches))
    if rule is RandomAny:
        refused = taken * hit_chance(batch, count) + clashes(batch, count)
    else:
        refused = excess(batch, count - taken)
    measures = level_measures(
        law.levels(),
        servers=count,
        admitted_rate=sum(share / channel.mean for share, channel in zip(use, channels)),
        start_rate=batches[0] * batch[1:].sum(),
        wait_probability=0.0,
        loss=batches @ refused / arrivals.customer_rate,
    )
    return measures | numbered_measures("utilization", use)


def _with(channels: Channels, index: int, phase: int) -> Channels:
    return (*channels[:index], phase, *channels[index + 1 :])
