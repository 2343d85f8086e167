"""Arrivals that may have been read from a log."""

from __future__ import annotations

from typing import Any, Self

from queuesim.inputs.arrivals import Arrivals


class Recorded(Arrivals):
    """Arrivals that remember how their log was understood. That is no parameter, so it leaves equality alone."""

    _account: Any = None

    @property
    def account(self) -> Any:
        """The columns, the units, the first and last time and the rows used, or None if no log was read."""
        return self._account

    def with_account(self, account: object) -> Self:
        """The same arrivals, with this account."""
        copy = object.__new__(type(self))
        vars(copy).update(vars(self), _account=account)
        return copy
