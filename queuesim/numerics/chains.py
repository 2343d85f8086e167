"""The method of phases: describe the states and their transitions, and get the stationary law."""

from __future__ import annotations

import math
from collections import defaultdict

import numpy as np

from queuesim.basics import checks
from queuesim.basics.checks import Array
from queuesim.basics.errors import InputError, NoExactSolution
from queuesim.basics.progress import progress
from queuesim.numerics.elimination import stationary
from queuesim.numerics.law import Stationary
from queuesim.numerics.reachable import Phase, Reachable, State, Transitions, check_states
from queuesim.numerics.repeating import RepeatingLevels

Entries = list[tuple[int, int, float]]


def solve_chain(start: State, transitions: Transitions, *, repeats_above: int | None = None) -> Stationary:
    """Give the long-run law of the Markov chain in continuous time that can be reached from `start`.

    The balance equations are solved by Grassmann, Taksar and Heyman's elimination, which never subtracts, so that tiny
    probabilities keep their digits. A large chain may be solved by iteration instead, and an unlimited queue is solved
    by the matrix-analytic method.

    Args:
        start: Any state of the chain. A state is anything hashable.
        transitions: A function that is given a state, and gives `(next_state, rate)` pairs or a dict of them.
        repeats_above: For an unlimited queue, whose states are tuples that begin with the level. Above this level the
            transitions must not depend on the level, and must lower it by no more than 1. The default, None, is for
            a finite chain.

    Returns:
        A mapping from each state to its probability, which also gives the `mean` of any function of the state.

    Example:
        >>> import queuesim as qs
        >>> law = qs.solve_chain("up", {"up": {"down": 1}, "down": {"up": 3}}.get)
        >>> round(law["up"], 4)
        0.75
    """
    top = math.inf if repeats_above is None else checks.whole("repeats_above", repeats_above)
    if repeats_above is not None and not (isinstance(start, tuple) and start and start[0] <= top):
        raise InputError("with repeats_above, start must be a tuple whose first item is a level up to it")
    with progress("Finding the states") as update:
        chain = Reachable(start, transitions, top, update)
    number = {state: index for index, state in enumerate(chain.moves)}
    entries = [
        (index, number[to], rate)
        for state, index in number.items()
        for to, rate in chain.moves[state].items()
        if to in number
    ]
    if chain.steps:
        return _solve_unlimited(chain, int(top), number, entries)
    return Stationary(dict(zip(number, _solve_finite(entries, len(number)).tolist())))


def _solve_finite(entries: Entries, size: int) -> Array:
    from scipy import sparse

    rows, columns, rates = zip(*entries) if entries else ((), (), ())
    return stationary(sparse.coo_array((rates, (rows, columns)), shape=(size, size), dtype=float))


def _solve_unlimited(chain: Reachable, top: int, number: dict[State, int], entries: Entries) -> Stationary:
    """Watched only up to the top level, a move above it is a move to where the chain comes back."""
    phases = dict.fromkeys([*chain.steps, *(to for steps in chain.steps.values() for _, to in steps)])
    column = {phase: index for index, phase in enumerate(phases)}
    repeating = RepeatingLevels(_blocks(chain, column))
    rising = [
        (index, int(to[0] - top - 1), column[to[1:]], rate)
        for state, index in number.items()
        for to, rate in chain.moves[state].items()
        if to not in number
    ]
    returns, highest = [repeating.descent], max(height for _, height, _, _ in rising)
    while len(returns) <= highest:
        returns.append(returns[-1] @ repeating.descent)
    back: dict[int, Array] = defaultdict(lambda: np.zeros(len(column)))
    for index, height, phase, rate in rising:
        back[index] += rate * returns[height][phase]
    landing = {j: number[(top, *phase)] for phase, j in column.items() if (top, *phase) in number}
    if any(rates[list(landing)].sum() < (1 - 1e-10) * rates.sum() for rates in back.values()):
        raise NoExactSolution("the ways back from the repeating levels could not all be found. Raise repeats_above.")
    detours = [(index, to, rates[j]) for index, rates in back.items() for j, to in landing.items()]
    law = _solve_finite(entries + detours, len(number))
    inflow = np.zeros((len(returns), len(column)))
    for index, height, phase, rate in rising:
        inflow[height, phase] += law[index] * rate
    lowest = [chain.lowest(phase) for phase in chain.steps]
    return Stationary(dict(zip(number, law.tolist())), top + 1, lowest, repeating.tail(inflow))


def _blocks(chain: Reachable, column: dict[Phase, int]) -> Array:
    """The rates among the phases, for each change of level from -1 up."""
    reach = max((change for steps in chain.steps.values() for change, _ in steps), default=0)
    check_states(reach * len(column) ** 2, 20_000_000)
    blocks = np.zeros((max(reach, 0) + 2, len(column), len(column)))
    for phase, steps in chain.steps.items():
        for (change, to), rate in steps.items():
            blocks[change + 1, column[phase], column[to]] += rate
    # The other phases occur only on coming back to the top. Their rows are never used, but must lead somewhere.
    blocks[0, len(chain.steps) :, column[chain.highest_phase()]] = blocks.max() or 1.0
    return blocks
