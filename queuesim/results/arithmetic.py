"""What lets an estimate stand wherever a number can, without ever showing an interval that does not hold."""

from __future__ import annotations

import math
import numbers
import operator
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Protocol, SupportsFloat, TypeVar, cast, overload

import numpy as np

from queuesim.basics.checks import Array

WithConstant = TypeVar("WithConstant", covariant=True)
Operation = Callable[[Any, Any], Any]
_UFUNCS: dict[str, Operation] = {
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": operator.truediv,
}


class Operator(Protocol[WithConstant]):
    """Tells type checkers what an operator gives with each kind of operand."""

    @overload
    def __call__(self, other: Uncertain, /) -> PlainNumber: ...
    @overload
    def __call__(self, other: float | np.integer[Any] | np.floating[Any], /) -> WithConstant: ...
    @overload
    def __call__(self, other: Array, /) -> Array: ...


def _methods(operation: Operation) -> tuple[Operator[PlainNumber], Operator[PlainNumber]]:
    """The two methods of an operator: that for `self` on its left, and that for `self` on its right."""

    def left(self: Any, other: Any) -> Any:
        return self._combined(operation, self, other)

    def right(self: Any, other: Any) -> Any:
        return self._combined(operation, other, self)

    return cast("Any", (left, right))


def _function(ufunc: np.ufunc) -> Callable[[Any], PlainNumber]:
    return lambda self: PlainNumber(ufunc(float(self)))


class Uncertain:
    """A number that comes from a simulation. Arithmetic on it gives a `PlainNumber`, unless a subclass knows better.

    :meta private:
    """

    if TYPE_CHECKING:

        def __float__(self) -> float: ...

    def _combined(self, operation: Operation, left: Any, right: Any) -> Any:
        if not (isinstance(left, numbers.Real) and isinstance(right, numbers.Real)):
            return NotImplemented
        return _plain(operation(float(left), float(right)))

    __add__, __radd__ = _methods(operator.add)
    __sub__, __rsub__ = _methods(operator.sub)
    __mul__, __rmul__ = _methods(operator.mul)
    __truediv__, __rtruediv__ = _methods(operator.truediv)
    __floordiv__, __rfloordiv__ = _methods(operator.floordiv)
    __mod__, __rmod__ = _methods(operator.mod)
    __pow__, __rpow__ = _methods(operator.pow)

    # In a list or an array of objects, numpy looks for each function as a method.
    rint, sqrt, exp, log, log10 = map(_function, (np.rint, np.sqrt, np.exp, np.log, np.log10))

    def __divmod__(self, other: Any) -> tuple[float, float]:
        return self // other, self % other

    def __rdivmod__(self, other: Any) -> tuple[float, float]:
        return self.__rfloordiv__(other), self.__rmod__(other)

    def __lt__(self, other: SupportsFloat) -> bool:
        return operator.lt(float(self), _bare(other))

    def __le__(self, other: SupportsFloat) -> bool:
        return operator.le(float(self), _bare(other))

    def __gt__(self, other: SupportsFloat) -> bool:
        return operator.gt(float(self), _bare(other))

    def __ge__(self, other: SupportsFloat) -> bool:
        return operator.ge(float(self), _bare(other))

    @overload
    def __round__(self, ndigits: None = None, /) -> int: ...
    @overload
    def __round__(self, ndigits: int, /) -> PlainNumber: ...
    def __round__(self, ndigits: int | None = None, /) -> float:
        return round(float(self)) if ndigits is None else PlainNumber(round(float(self), ndigits))

    def __int__(self) -> int:
        return int(float(self))

    __trunc__ = __int__

    def __floor__(self) -> int:
        return math.floor(float(self))

    def __ceil__(self) -> int:
        return math.ceil(float(self))

    @property
    def real(self) -> Any:
        """The number itself, as for any real number."""
        return self

    @property
    def imag(self) -> float:
        """Zero, as for any real number."""
        return 0.0

    def conjugate(self) -> Any:
        """The number itself, as for any real number."""
        return self

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        """A numpy scalar counts as a Python number. With an array, the result is an array of the values alone."""
        is_scalar = method == "__call__" and not options and all(np.ndim(each) == 0 for each in inputs)
        if is_scalar and ufunc.__name__ in _UFUNCS:
            operands = [each.item() if isinstance(each, np.generic | np.ndarray) else each for each in inputs]
            return _UFUNCS[ufunc.__name__](*operands)
        if any(getattr(each, "dtype", None) == np.dtype(object) for each in inputs):  # It may hold other estimates.
            boxed = (np.array(each, object) if isinstance(each, Uncertain) else each for each in inputs)
            return getattr(ufunc, method)(*boxed, **options)
        return _plain(getattr(ufunc, method)(*map(_bare, inputs), **options))


class PlainNumber(Uncertain, float):  # type: ignore[misc]  # Its operators take more than a float's do.
    """A `float` that was worked out from estimates, and has no interval.

    It differs from any other float in one way: an estimate that is combined with it loses its interval too. Otherwise
    `a + b + c` would take `a + b` for a constant, and show the interval of `c` alone as that of the sum.
    """

    __hash__ = float.__hash__

    def __neg__(self) -> PlainNumber:
        return PlainNumber(-float(self))

    def __pos__(self) -> PlainNumber:
        return self

    def __abs__(self) -> PlainNumber:
        return PlainNumber(abs(float(self)))

    if not TYPE_CHECKING:  # With it, they would accept any attribute.

        def __getattr__(self, name: str) -> Any:
            if name not in ("mean", "stderr", "low", "high", "half_width", "interval", "agrees_with", "caution"):
                raise AttributeError(f"'float' object has no attribute {name!r}")
            raise AttributeError(
                f"{self:.6g} is a plain number, so it has no {name}. Only an estimate that is scaled or shifted by a "
                "constant keeps its interval. For the difference between two models, use qs.compare(first, second)."
            )


def _bare(value: Any) -> Any:
    return float(value) if isinstance(value, Uncertain) else value


def _plain(value: Any) -> Any:
    return PlainNumber(value) if isinstance(value, float) else value


numbers.Real.register(Uncertain)
