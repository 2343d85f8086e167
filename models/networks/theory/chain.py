"""Small networks with blocking, loss or anything else that breaks the product form, by their Markov chain."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping

import numpy as np

from queuesim import Deadlock, Exact, NoExactSolution, UnstableSystem, solve_chain
from queuesim.numerics import check_states
from queuesim_models.networks.theory.counting import about_how_many_states
from queuesim_models.networks.theory.moves import Moves
from queuesim_models.networks.theory.states import OUTSIDE, Local, State
from queuesim_models.networks.theory.tally import Tally
from queuesim_models.networks.theory.workload import Workload


class CertainDeadlock(Deadlock, UnstableSystem):
    """The network comes to a deadlock sooner or later, so it has no steady state."""


def solve_by_chain(work: Workload) -> Exact:
    """Every mean, and the law of the number present at each node and in the whole network."""
    check_states(about_how_many_states(work))
    moves = Moves(work)
    counts: dict[State, dict[tuple[str, int], float]] = defaultdict(lambda: defaultdict(float))  # rates of events

    def transitions(state: State) -> Iterator[tuple[State, float]]:
        _check_for_deadlock(moves, state)
        for following, rate, counted in moves.following(state):
            for event in counted:
                counts[state][event] += rate
            yield following, rate

    law = {state: chance for state, chance in solve_chain(moves.start(), transitions).items() if chance}
    tally = _tally(moves, law)
    tally.waited = dict.fromkeys(work.at, 0.0)
    for state, chance in law.items():
        for (event, step), rate in counts.get(state, {}).items():
            if event == "waited":
                tally.waited[work.layout.steps[step].node] += chance * rate
            elif event == "refused":
                tally.refused[step] += chance * rate
            else:
                tally.lost[step] += chance * rate
    for name, node in work.layout.nodes.items():
        if node.discipline in ("lifo", "random") and work.blocked_by[name]:
            del tally.waited[name]  # A newcomer who unblocks a server here may be the one that it takes.
    _check_that_all_are_served(moves, law, tally)
    return Exact(tally.measures())


def _tally(moves: Moves, law: Mapping[State, float]) -> Tally:
    """What the time in each state gives."""
    tally, chances = Tally(moves.layout), list(law.values())
    for number, name in enumerate(moves.layout.nodes):
        own: dict[Local, float] = defaultdict(float)
        for state, chance in law.items():
            own[state.nodes[number]] += chance
        tally.levels[name] = np.bincount([local.present for local in own], list(own.values()))
        tally.busy[name] = 0.0
        for local, chance in own.items():
            for (step, phase), count in local.serving:
                busy = chance * count * moves.speed(number, local)
                tally.in_service[step] += chance * count
                tally.served[step] += busy * moves.phases[step].exits[phase]
                tally.busy[name] += busy
            for step, count in local.waiting:
                tally.in_queue[step] += chance * count
            for (step, _), count in local.awaited:
                if step != OUTSIDE:
                    tally.blocked[step] += chance * count
    tally.abandoned = tally.in_queue * moves.impatience
    tally.levels[""] = np.bincount([sum(local.present for local in state.nodes) for state in law], chances)
    return tally


def _check_for_deadlock(moves: Moves, state: State) -> None:
    """A node is stuck if nothing there can end. It is for good if every node that it waits for is stuck too."""
    stuck: dict[int, set[int]] = {
        number: set()
        for number, local in enumerate(state.nodes)
        if local.blocked and not local.serving and not any(moves.impatience[step] for step, _ in local.waiting)
    }
    if len(stuck) < 2:
        return
    for there, local in enumerate(state.nodes):
        for (step, _), _ in local.awaited:
            if step != OUTSIDE and moves.node_of[step] in stuck:
                stuck[moves.node_of[step]].add(there)
    while freed := [number for number, others in stuck.items() if not (others and others <= stuck.keys())]:
        stuck = {number: others for number, others in stuck.items() if number not in freed}
    if stuck:
        names = list(moves.layout.nodes)
        cycle = Deadlock.cycle_in({names[own]: [names[other] for other in others] for own, others in stuck.items()})
        raise CertainDeadlock(
            f"the network can reach a deadlock, so it has no steady state: customers can be blocked in the cycle "
            f'{cycle}, with each of those nodes full. Give one of them more room, or when_full="lose".'
        )


def _check_that_all_are_served(moves: Moves, law: Mapping[State, float], tally: Tally) -> None:
    """Little's law does not give the mean wait where someone stays in a line for ever."""
    layout, leaving = moves.layout, tally.served + tally.abandoned
    for number, (name, node) in enumerate(layout.nodes.items()):
        patient = [step for step in layout.steps_at[name] if not moves.impatience[step]]
        starves = any(tally.in_queue[step] and not leaving[step] for step in patient)
        starves |= any(step == OUTSIDE for state in law for (step, _), _ in state.nodes[number].awaited)
        if node.discipline == "lifo":
            lines = {frozenset(step for step, _ in state.nodes[number].waiting) for state in law}
            for priority in layout.priorities(name):
                equals = {step for step in patient if layout.steps[step].need.priority == priority}
                starves |= all(line & equals for line in lines)
        if starves:
            raise NoExactSolution(f"at the node {name!r} some customers are passed over for ever. Use simulate().")
