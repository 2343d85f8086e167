"""Several servers, batches and thresholds with phase-type laws, by the method of phases."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from functools import cache, partial

import numpy as np

from queuesim import NoExactSolution, solve_chain
from queuesim.authoring import Array, limits
from queuesim.numerics import (
    MOST_REPEATING_PHASES,
    check_states,
    excess,
    level_measures,
    phases_of,
    solve_with_batches,
)
from queuesim_models.waiting.queue import Queue

# The number present, the phase of the gap, the mode, and the number of servers in each phase of each law.
State = tuple[int, int, bool, tuple[int, ...]]


def solve_by_phases(queue: Queue) -> dict[str, float]:
    """Every measure of PH^X/PH/n/m, with or without thresholds."""
    return solve_with_batches(queue.arrivals.batch, partial(_solve, queue))


def _solve(queue: Queue, batch: Array) -> dict[str, float]:
    gap, laws = phases_of("gaps", queue.arrivals.gap), [phases_of("service", queue.service)]
    if queue.switches and queue.overload_service:
        laws.append(phases_of("overload service", queue.overload_service))
    if math.isinf(queue.servers):
        raise NoExactSolution("the method of phases needs a finite number of servers. Use simulate().")
    servers, capacity = int(queue.servers), queue.capacity
    offsets = [0, len(laws[0].exits)]
    stages = [(offset + i, offset, law) for offset, law in zip(offsets, laws) for i in range(len(law.exits))]
    top = max(servers, int(queue.high) + 1 if queue.switches else 0)
    _check_size(queue, len(gap.exits), len(laws[0].exits), top)

    @cache
    def started(busy: tuple[int, ...], overloaded: bool, count: int) -> dict[tuple[int, ...], float]:
        ways = {busy: 1.0}
        for _ in range(count):
            following: dict[tuple[int, ...], float] = defaultdict(float)
            for before, chance in ways.items():
                for phase, share in laws[overloaded].starts:
                    following[_changed(before, offsets[overloaded] + phase, 1)] += chance * share
            ways = dict(following)
        return ways

    def settle(
        present: int, phase: int, mode: bool, busy: tuple[int, ...], rate: float
    ) -> Iterator[tuple[State, float]]:
        """Start every service that can start."""
        count = min(present, servers) - sum(busy)
        mode = queue.mode_after(present, mode) if count else mode
        for after, chance in started(busy, mode, count).items():
            yield (present, phase, mode, after), rate * chance

    def room(state: State) -> float:
        present, _, overloaded, _ = state
        return 0 if queue.block_input and overloaded else capacity - present

    def free(state: State) -> int:
        return max(servers - state[0], 0)

    @cache
    def admitted(places: int) -> list[tuple[int, float]]:
        """How many of a batch get one of these places, with the chances."""
        chances = [*batch[:places].tolist(), float(batch[places:].sum())]
        return [(count, chance) for count, chance in enumerate(chances) if chance]

    def transitions(state: State) -> Iterator[tuple[State, float]]:
        present, phase, mode, busy = state
        for to, rate in gap.moves[phase]:
            yield (present, to, mode, busy), rate
        if gap.exits[phase]:
            for count, chance in admitted(int(min(room(state), len(batch)))):
                for to, share in gap.starts:
                    yield from settle(present + count, to, mode, busy, gap.exits[phase] * chance * share)
        for stage, offset, law in stages:
            if count := busy[stage]:
                rest = _changed(busy, stage, -1)
                for to, rate in law.moves[stage - offset]:
                    yield (present, phase, mode, _changed(rest, offset + to, 1)), count * rate
                if rate := law.exits[stage - offset]:
                    yield from settle(present - 1, phase, mode, rest, count * rate)

    empty = (0, gap.starts[0][0], False, (0,) * len(stages))
    law = solve_chain(empty, transitions, repeats_above=top if math.isinf(capacity) else None)
    beyond = excess(batch, np.arange(len(batch))).tolist()

    def flow(places: float, state: State) -> float:
        """The rate of customers who have at least this many ahead of them in their own batch."""
        return gap.exits[state[1]] * beyond[int(min(places, len(beyond) - 1))]

    lost = law.total(lambda state: flow(room(state), state))
    entering = law.total(lambda state: flow(0, state) - flow(room(state), state))
    delayed = law.total(lambda state: flow(min(free(state), room(state)), state) - flow(room(state), state))
    measures = level_measures(
        law.levels(most=limits.REPORTED_LEVELS),
        servers=servers,
        admitted_rate=entering,
        start_rate=law.total(lambda state: 0.0 if state[0] else gap.exits[state[1]]) * batch[1:].sum(),
        wait_probability=delayed / entering,
        loss=lost / (lost + entering),
        busy=law.total(lambda state: min(state[0], servers)),
        in_queue=law.mean_level(above=servers),
        occupied=law.total(lambda state: state[0] > 0),
    )
    if queue.switches:
        measures["overload_fraction"] = law.total(lambda state: state[2])
    return measures


def _check_size(queue: Queue, gap_phases: int, service_phases: int, top: int) -> None:
    """Refuse early, on a count that leaves the overload law out and so never overstates."""
    servers = int(queue.servers)
    full_level = math.comb(servers + service_phases - 1, servers) * gap_phases
    highest = queue.capacity if math.isfinite(queue.capacity) else top
    check_states(full_level * (highest - servers + (servers + service_phases) // service_phases))
    if math.isinf(queue.capacity):
        check_states(full_level, MOST_REPEATING_PHASES)


def _changed(counts: tuple[int, ...], index: int, change: int) -> tuple[int, ...]:
    return (*counts[:index], counts[index] + change, *counts[index + 1 :])
