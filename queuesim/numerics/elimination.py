"""The stationary law of a finite Markov chain, given its rates as a matrix."""

from __future__ import annotations

from typing import Any

import numpy as np

from queuesim.basics.checks import Array
from queuesim.basics.errors import NoExactSolution

_DENSE_STATES = 400
_EASY_ELIMINATION, _HARD_ELIMINATION = 2e9, 1e11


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
    law[inside] = _eliminate(rates.toarray()) if len(inside) <= _DENSE_STATES else _solve_sparse(rates / rates.max())
    return law / law.sum()


def _eliminate(rates: Array) -> Array:
    """Grassmann, Taksar and Heyman's elimination. It never subtracts, so tiny values keep their digits."""
    size, leaving = len(rates), np.ones(len(rates))
    for state in range(size - 1, 0, -1):
        leaving[state] = max(rates[state, :state].sum(), 1e-300)
        rates[:state, :state] += np.outer(rates[:state, state], rates[state, :state] / leaving[state])
    law = np.ones(size)
    for state in range(1, size):
        inflow = law[:state] @ rates[:state, state]
        law[:state] *= min(leaving[state], inflow) / inflow if inflow else 1.0
        law[state] = min(inflow, leaving[state]) / leaving[state]
    return law


def _solve_sparse(rates: Any) -> Array:
    from scipy import sparse
    from scipy.sparse import csgraph

    balance = sparse.csc_array(sparse.diags_array(rates.sum(axis=1)) - rates.T)
    links = sparse.csr_array(abs(balance) + abs(balance.T))
    order = csgraph.reverse_cuthill_mckee(links, symmetric_mode=True)  # Factors then stay within a band.
    banded, balance = links[order][:, order], balance[order][:, order]
    widths = np.arange(len(order)) - np.minimum.reduceat(banded.indices, banded.indptr[:-1])
    work = float((widths.astype(float) ** 2).sum())
    law = _iterate(balance) if work > _EASY_ELIMINATION else None
    if law is None and work < _HARD_ELIMINATION:
        law = _factorise(balance)
    if law is None or not np.abs(balance @ law).sum() <= 1e-10 * (balance.diagonal() @ law):
        raise NoExactSolution(f"the balance equations of {len(order):,} states could not be solved. Use simulate().")
    return law[np.argsort(order)]


def _lu(matrix: Any) -> Any:
    from scipy import sparse
    from scipy.sparse import linalg

    return linalg.splu(sparse.csc_array(matrix), permc_spec="NATURAL", diag_pivot_thresh=0.0)


def _factorise(balance: Any) -> Array:
    """Fix the likeliest state at 1 and solve for the rest, so that nothing overflows or cancels."""
    from scipy import sparse

    size = balance.shape[0]
    nudged = _lu(balance + sparse.diags_array(1e-11 * balance.diagonal()))
    fixed = int(np.argmax(nudged.solve(np.ones(size))))
    rest = np.delete(np.arange(size), fixed)
    solved = _lu(balance[rest][:, rest]).solve(-balance[:, [fixed]].toarray()[rest, 0])
    return np.insert(np.maximum(solved, 0), fixed, 1.0)


def _iterate(balance: Any) -> Array | None:
    """Gauss-Seidel sweeps, accelerated by GMRES, for chains whose factors would fill in."""
    from scipy import sparse
    from scipy.sparse import linalg

    size = balance.shape[0]
    lower, upper = _lu(sparse.tril(balance)), sparse.csr_array(-sparse.triu(balance, 1))
    even = np.full(size, 1 / size)
    system = linalg.LinearOperator((size, size), lambda x: x - lower.solve(upper @ x) + even * x.sum())
    law, failed = linalg.gmres(system, even, rtol=1e-12, restart=60, maxiter=8)
    law = np.maximum(law, 0)
    for _ in range(50):
        law = lower.solve(upper @ law)
    return None if failed and np.abs(balance @ law).sum() > 1e-13 * (balance.diagonal() @ law) else law
