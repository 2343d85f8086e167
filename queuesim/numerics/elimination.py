"""The stationary law of a finite Markov chain, given its rates as a matrix."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from queuesim.basics.checks import Array
from queuesim.basics.errors import NoExactSolution
from queuesim.basics.progress import Update, progress

_PANEL = 64
_EASY_WORK, _MOST_WORK = 5e9, 2e11  # in multiplications
_MOST_NUMBERS = 100_000_000
_MOST_SWEEPS = 10_000


def stationary(rates: Any) -> Array:
    """The long-run probabilities. `rates[i, j]` is a rate or a probability, and the diagonal is ignored."""
    from scipy import sparse
    from scipy.sparse import csgraph

    rates = sparse.csr_array(rates)
    rates = sparse.csr_array(sparse.triu(rates, 1) + sparse.tril(rates, -1))
    rates.eliminate_zeros()
    count, group = csgraph.connected_components(rates, connection="strong")
    source, target = rates.nonzero()
    closed = np.setdiff1d(np.arange(count), group[source][group[source] != group[target]])
    if len(closed) > 1:
        raise NoExactSolution(f"the chain can end up in {len(closed)} separate sets of states, so it has no one law")
    inside = np.flatnonzero(group == closed[0])
    rates = rates[inside][:, inside]
    law = np.zeros(len(group))
    law[inside] = _solve(rates / rates.max()) if len(inside) > 1 else 1.0
    return law / law.sum()


def _solve(rates: Any) -> Array:
    """By elimination, in an order that keeps it within a band, or by iteration where that is quicker."""
    from scipy import sparse
    from scipy.sparse import csgraph

    size = rates.shape[0]
    links = sparse.csr_array(rates + rates.T + sparse.eye_array(size))
    order = csgraph.reverse_cuthill_mckee(links, symmetric_mode=True)
    links, rates = links[order][:, order], rates[order][:, order]
    first_link = np.minimum.reduceat(links.indices, links.indptr[:-1])
    widths = np.cumsum(np.bincount(first_link, minlength=size) - 1.0)  # the states that each elimination changes
    work = float(widths @ widths)
    feasible = work < _MOST_WORK and widths.sum() < _MOST_NUMBERS
    with progress("Solving the balance equations") as update:
        law = None
        if work > _EASY_WORK:
            sweeps = min(work / rates.nnz / 200, _MOST_SWEEPS) if feasible else _MOST_SWEEPS
            law = _iterate(rates, int(sweeps), update) if sweeps > 100 else None
        if law is None and feasible:
            law = _eliminate(rates, first_link, update)
    if law is None:
        raise NoExactSolution(f"the balance equations of {size:,} states could not be solved to 1e-6. Use simulate().")
    return law[np.argsort(order)]


def _eliminate(rates: Any, first_link: Array, update: Update) -> Array:
    """Grassmann, Taksar and Heyman's elimination. It never subtracts, so tiny values keep their digits.

    The states go a panel at a time. Only the front, which is the later states that are linked to those already
    gone, is held as a dense matrix.
    """
    size, incoming = len(first_link), rates.T.tocsr()
    front, detours, panels = np.zeros(0, int), np.zeros((0, 0)), []
    for begin in range(0, size - 1, _PANEL):
        count = min(_PANEL, size - 1 - begin)
        states = begin + np.flatnonzero(first_link[begin:] < begin + count)
        block, places = np.zeros((len(states), len(states))), np.searchsorted(states, front)
        block[np.ix_(places, places)] = detours
        block[:count] += rates[begin : begin + count][:, states].toarray()
        block[count:, :count] += incoming[begin : begin + count][:, states[count:]].toarray().T
        leaving, inflows, detours = _eliminate_panel(block, count)
        panels.append((states, leaving, inflows))
        front = states[count:]
        update(begin / size, f"{begin:,} of {size:,} states")
    # The weights may span more than a float can, so each has its own power of 2.
    digits, powers = np.ones(size), np.zeros(size, int)
    for states, leaving, inflows in reversed(panels):
        for place in reversed(range(len(leaving))):
            sources = states[place + 1 :]
            flows, scales = np.frexp(digits[sources] * inflows[place + 1 :, place])
            scales = scales + powers[sources]
            top = scales.max(where=flows > 0, initial=-(2**30))
            digit, power = math.frexp(np.ldexp(flows, np.minimum(scales - top, 0)).sum() / leaving[place])
            digits[states[place]], powers[states[place]] = digit, top + power
    return np.ldexp(digits, powers - powers.max())


def _eliminate_panel(block: Array, count: int) -> tuple[Array, Array, Array]:
    """Remove the first `count` states.

    Gives the rate at which each leaves for later ones, the rates into each, and the rates among the rest.
    """
    from scipy.linalg import solve_triangular

    own, leaving = np.column_stack([block[:count, :count], block[:count, count:].sum(axis=1)]), np.zeros(count)
    for state in range(count):
        onward = own[state, state + 1 :]
        leaving[state] = max(onward.sum(), 1e-300)
        onward /= leaving[state]
        own[state + 1 :, state + 1 :] += own[state + 1 :, state, None] * onward
    own = own[:, :count]
    exits = solve_triangular(np.diag(leaving) - np.tril(own, -1), block[:count, count:], lower=True)
    entries = solve_triangular(np.eye(count) - np.triu(own, 1), block[count:, :count].T, trans="T").T
    return leaving, np.vstack([own, entries]), block[count:, count:] + entries @ exits


def _iterate(rates: Any, sweeps: int, update: Update) -> Array | None:
    """Gauss-Seidel sweeps from a first answer by GMRES, or None if they do not settle.

    A small residual proves nothing about tiny values, or about parts that are only weakly linked. So a second copy
    is disturbed at random, and the sweeps go on until the two agree in every state.
    """
    from scipy import sparse
    from scipy.sparse import linalg

    size = rates.shape[0]
    lower = sparse.csc_array(sparse.diags_array(rates.sum(axis=1)) - sparse.tril(rates.T))
    lower, upper = linalg.splu(lower, permc_spec="NATURAL", diag_pivot_thresh=0.0), sparse.triu(rates.T).tocsr()
    even = np.full(size, 1 / size)
    system = linalg.LinearOperator((size, size), lambda x: x - lower.solve(upper @ x) + even * x.sum())
    law = np.maximum(linalg.gmres(system, even, rtol=1e-12, restart=60, maxiter=8)[0], 1e-300)
    laws = np.column_stack([law, law * np.random.default_rng(0).uniform(0.5, 1.5, size)])
    for sweep in range(sweeps):
        before, laws = laws, 0.1 * laws + 0.9 * lower.solve(upper @ laws)  # Damping rules out a cycle.
        laws /= laws.sum(axis=0)
        apart = np.abs(laws[:, 0] - laws[:, 1]) + np.abs(laws[:, 0] - before[:, 0])
        if (apart <= 1e-10 * laws[:, 0] + 1e-300).all():
            return laws[:, 0]
        update(sweep / sweeps, f"{sweep:,} sweeps")
    return None
