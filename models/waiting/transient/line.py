"""What becomes of customers who wait in a first-come-first-served line, while the staff changes.

Each function follows a `Spread` in which the customer in question is the last of those waiting.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from queuesim import Shifts
from queuesim.authoring import Array, steps_from
from queuesim.numerics import Course
from queuesim_models.waiting.transient.chain import Chain
from queuesim_models.waiting.transient.spread import Chains, Effort, Spread, stride


class Duty(NamedTuple):
    """So many `servers` are on duty from `begin` to `end`."""

    begin: float
    end: float
    servers: float


def duties(servers: float | Shifts, time: float) -> Iterator[Duty]:
    """The duty at this time, and all that follow."""
    if not isinstance(servers, Shifts):
        yield Duty(0.0, math.inf, servers)
    elif servers.servers.min() == servers.most:
        yield Duty(0.0, math.inf, servers.most)
    else:
        for step in steps_from(servers.starts, servers.period, time):
            yield Duty(step.begin, step.end, int(servers.servers[step.number]))


def arriving(chain: Chain, seen: Array) -> Spread:
    """The arrivals who have to wait, from the masses of the states that arrivals find."""
    admitted = (1 - chain.refused) * chain.is_full
    spread = Spread.of(chain, (seen.T * admitted).T)
    return spread._replace(waiting=spread.waiting + 1)


def each_in_line(chain: Chain, mass: Array) -> Spread:
    """All who are waiting: the j-th in line is there whenever j or more wait."""
    longest = int(chain.waiting.max())
    lines = mass[chain.is_full].reshape(-1, longest + 1)
    each = np.zeros(len(chain))
    each[chain.is_full] = np.cumsum(lines[:, ::-1], axis=1)[:, ::-1].ravel()
    return Spread.of(chain, each * (chain.waiting > 0))


def total_wait(chains: Chains, servers: float | Shifts, spread: Spread, time: float) -> tuple[float, float]:
    """The waits that are still to come at this time, and the time by which they are all but surely over."""
    if len(spread.mass) and _closes(servers) and not chains.rules.abandon_rate:
        return math.inf, math.inf  # Any of them may still be waiting when the last server leaves.
    total, effort, enough = 0.0, Effort(), 1e-13 * spread.mass.sum()
    for duty in duties(servers, time):
        while time < duty.end:
            if spread.mass.sum() <= enough:
                return total, time
            chain = chains.holding(spread, duty.servers)
            pace, mass = -chain.line.diagonal().min(), spread.on(chain)
            steps = 3 * (spread.waiting.max() + 16)  # as a rule enough to clear the line
            end = min(duty.end, time + min(stride(pace, len(chain)), steps / pace if pace else math.inf))
            if math.isinf(end):
                return total, time  # Nobody has to wait for these servers.
            course = Course(chain.line, mass, end - time)
            effort.add(course, len(chain))
            total += float(course.integral() @ (chain.waiting > 0))
            spread, time = Spread.of(chain, course.end() * (chain.waiting > 0)), end
    return total, time


def answered(chains: Chains, servers: float | Shifts, spread: Spread, times: Array, within: float) -> float:
    """The mass that starts its service in time. Column j of the spread waits from `times[j]` on.

    The same changes of staff must fall within the wait of every column.
    """
    middle, total = float(times.mean()), 0.0
    last = next(duties(servers, middle + within))
    for duty in duties(servers, middle):
        if not len(spread.mass):
            break
        left = np.clip(duty.end, times, times + within) - np.clip(duty.begin, times, times + within)
        chain = chains.holding(spread, duty.servers)
        mass, is_over = spread.on(chain), chain.waiting == 0
        if duty.end >= last.end:
            return total + _answered_by(chain, mass, left)
        mass = _moved(chain, mass, left)
        total += mass[is_over].sum()
        spread = Spread.of(chain, mass * ~is_over[:, None])
    return total


def _moved(chain: Chain, mass: Array, durations: Array) -> Array:
    """Each column after its own duration."""
    longest, effort = stride(-chain.line.diagonal().min(), mass.size), Effort()
    while durations.max() > 0 and mass[chain.waiting > 0].sum() > 1e-16 * mass.sum():
        now = np.minimum(durations, longest)
        course = Course(chain.line, mass, now.max())
        effort.add(course, mass.size)
        mass, durations = course.at(now), durations - now
    return mass


def _answered_by(chain: Chain, mass: Array, durations: Array) -> float:
    """The mass whose wait is over after each column's duration. Going backward, one vector serves all columns."""
    is_over = (chain.waiting == 0).astype(float)
    if len(durations) == 1 or not durations.max():
        return float(is_over @ _moved(chain, mass, durations).sum(axis=1))
    backward, chances, total = chain.line.T.tocsr(), is_over, 0.0
    longest, effort = stride(-chain.line.diagonal().min(), len(chain)), Effort()
    while len(durations):
        course = Course(backward, chances, min(durations.max(), longest))
        effort.add(course, len(chain))
        due = durations <= longest
        total += float((course.at(durations[due]) * mass[:, due]).sum())
        chances, mass, durations = course.end(), mass[:, ~due], durations[~due] - longest
    return total


def _closes(servers: float | Shifts) -> bool:
    return isinstance(servers, Shifts) and not servers.mean
