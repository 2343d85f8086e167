"""The service of a customer whose class is not known."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from queuesim import Distribution, NoExactSolution
from queuesim.authoring import Array, PhaseType


class Mixture(Distribution):
    """Follows each of the `laws` with its share. It is only solved with, and never drawn from."""

    shares: Sequence[float]
    laws: Sequence[Distribution]

    def check(self) -> None:
        self.mean = sum(share * law.mean for share, law in zip(self.shares, self.laws))

    def moment(self, order: int) -> float:
        return sum(share * law.moment(order) for share, law in zip(self.shares, self.laws))

    def pdf(self, x: Array) -> Array:
        if any(law.atoms() is not None for law in self.laws):
            raise NoExactSolution("some classes have a service with a density, and some one without. Use simulate().")
        return self._averaged([law.pdf(x) for law in self.laws])

    def cdf(self, x: Array) -> Array:
        return self._averaged([law.cdf(x) for law in self.laws])

    def sf(self, x: Array) -> Array:
        return self._averaged([law.sf(x) for law in self.laws])

    @property
    def support(self) -> tuple[float, float]:
        return min(law.support[0] for law in self.laws), max(law.support[1] for law in self.laws)

    def atoms(self) -> tuple[Array, Array] | None:
        tables = [table for law in self.laws if (table := law.atoms()) is not None]
        if len(tables) < len(self.laws):
            return None
        values, place = np.unique(np.concatenate([values for values, _ in tables]), return_inverse=True)
        return values, np.bincount(place, np.concatenate([p * own for p, (_, own) in zip(self.shares, tables)]))

    def phase_type(self) -> PhaseType | None:
        from scipy.linalg import block_diag

        forms = [form for law in self.laws if (form := law.phase_type()) is not None]
        if len(forms) < len(self.laws):
            return None
        initial = np.concatenate([share * form.initial for share, form in zip(self.shares, forms)])
        return PhaseType(initial, block_diag(*(f.rates for f in forms)), np.concatenate([f.exits for f in forms]))

    def _averaged(self, values: list[Array]) -> Array:
        return np.sum([share * own for share, own in zip(self.shares, values)], axis=0)
