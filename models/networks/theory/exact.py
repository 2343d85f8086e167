"""Chooses the exact solver for a network."""

from __future__ import annotations

import math

import numpy as np

from queuesim import Exact, NoExactSolution, Shifts
from queuesim_models.networks.theory.chain import solve_by_chain
from queuesim_models.networks.theory.conditions import against_chain, against_product_form
from queuesim_models.networks.theory.overload import loses_at
from queuesim_models.networks.theory.product_form import solve_product_form
from queuesim_models.networks.theory.repair import solve_repair_shop
from queuesim_models.networks.theory.stability import doubt
from queuesim_models.networks.theory.tally import Tally
from queuesim_models.networks.theory.workload import Workload


def solve_network(work: Workload) -> Exact:
    """The product form, the Markov chain or the repair shop's formula, or else what flow balance fixes."""
    if (reason := against_product_form(work)) is None:
        return solve_product_form(work)
    reason = f"there is no product form, since {reason}"
    if (no_chain := against_chain(work)) is None:
        try:
            return solve_by_chain(work)
        except NoExactSolution as error:
            if shop := solve_repair_shop(work):
                return shop
            raise NoExactSolution(f"{reason}. As a Markov chain, {error}") from None
    if shop := solve_repair_shop(work):
        return shop
    reason += f". It is not solved as a Markov chain either, since {no_chain}."
    if unsure := doubt(work):
        raise NoExactSolution(f"{reason} Even its stability is not known, since {unsure}. Use simulate().")
    known = {name: value for name, value in _balance(work).measures().items() if not math.isnan(value)}
    if not any(known.values()):
        raise NoExactSolution(f"{reason} Use simulate().")
    return Exact(known, [f"Only what flow balance gives is known: {reason}"])


def _balance(work: Workload) -> Tally:
    """In a stable network all that comes is served, up to where someone may be lost or a rule decides."""
    layout, tally = work.layout, Tally(work.layout)
    lossy = [number for number, loses in zip(work.live, loses_at(work, work.live)) if loses]
    turns = [*layout.entries, *(layout.steps[number].then for number in work.live)]
    chosen = [number for turn in turns if turn.rule == "shortest" for number in turn.steps]
    tally.served = np.where(work.groups < 0, work.flows, math.nan)
    tally.served[layout.following(lossy + chosen)] = math.nan
    tally.refused[lossy] = tally.lost[lossy] = tally.abandoned[lossy] = math.nan
    tally.in_service = tally.served * work.means
    for name, steps in work.at.items():
        node = layout.nodes[name]
        busy = tally.busy[name] = tally.in_service[steps].sum()
        if work.blocked_by[name]:
            tally.blocked[steps] = math.nan
        if work.is_delay(name) or node.shares:
            tally.waited[name] = 0.0
        if not work.is_delay(name):
            unknown = tally.in_service if node.shares else tally.in_queue
            unknown[steps] = math.nan
        if node.servers == 1 and not (node.breakdowns or isinstance(node.servers, Shifts) or work.blocked_by[name]):
            tally.levels[name] = np.array([1 - busy])
    return tally
