"""Makes everyday Python mean the same inside the kernel, where numba would differ from it or refuse it.

Left to itself, numba takes `2 ** -1` for 0, and goes on with NaN where `math.sqrt(-1)` raises an error.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from types import ModuleType
from typing import Any

import numba
import numpy as np
from numba.core import compiler, compiler_machinery, ir, ir_utils, typed_passes, types, untyped_passes
from numba.extending import overload, overload_method, register_jitable

from queuesim.kernels.hooks.guards import GuardLists, GuardNumbers, GuardUnset, is_operation

_MAY_RAISE = ("acos", "acosh", "asin", "atanh", "exp", "gamma", "lgamma", "log", "log10", "log1p", "log2", "sqrt")


@register_jitable
def _defined(result: float, given: float) -> float:
    if math.isfinite(given) and not math.isfinite(result):
        raise ValueError("math domain error")
    return result


def _raising(function: Callable[..., float]) -> Any:
    return numba.njit(lambda *given: _defined(function(*given), given[0]))


def finite(value: Any) -> Any:
    """Stands before a turn into a whole number, which Python refuses to infinity and NaN."""
    return value


@overload(finite, strict=False)
def _finite(value: Any) -> Any:
    return (lambda value: _defined(value, 0.0)) if isinstance(value, types.Float) else lambda value: value


def _to_whole(function: Callable[[float], int]) -> Any:
    return numba.njit(lambda value: function(finite(value)))


def power(base: Any, exponent: Any) -> Any:
    """Stands in for `**`. The power of two numbers is a float."""
    return base**exponent


@overload(power, strict=False)
def _power(base: Any, exponent: Any) -> Any:
    if isinstance(base, types.Array) or isinstance(exponent, types.Array):
        return lambda base, exponent: base**exponent
    return lambda base, exponent: _defined(float(base) ** float(exponent), base + exponent)


_STAND_INS: dict[object, object] = {getattr(math, name): _raising(getattr(math, name)) for name in _MAY_RAISE}
_STAND_INS |= {function: _to_whole(function) for function in (math.floor, math.ceil, math.trunc)}
_STAND_INS |= {pow: power, math.pow: power}
_MATH = _STAND_INS[math] = ModuleType("math")
vars(_MATH).update({name: _STAND_INS.get(value, value) for name, value in vars(math).items() if name[0] != "_"})


def stand_in(value: object) -> object:
    """What compiled code should use in place of this global."""
    return next((other for original, other in _STAND_INS.items() if original is value), value)


@overload_method(types.Array, "index", strict=False)
def _index(items: Any, wanted: Any) -> Any:
    """A list reaches the kernel as an array."""
    return lambda items, wanted: list(items).index(wanted)


@overload_method(types.NumPyRandomGeneratorType, "choice", strict=False)
def _choice(rng: Any, a: Any, p: Any = None) -> Any:
    """One item, from the same random numbers as numpy takes."""
    if isinstance(a, types.Integer):
        return lambda rng, a, p=None: _place_among(rng, a, p)
    return lambda rng, a, p=None: a[_place_among(rng, len(a), p)]


@register_jitable
def _place_among(rng: Any, count: int, chances: Any) -> int:
    if chances is None:
        return rng.integers(0, count)
    limits = np.cumsum(np.asarray(chances))
    if len(limits) != count or abs(limits[-1] - 1) > 1.5e-8 or min(chances) < 0:
        raise ValueError("p must have a probability for each item")
    return int(np.searchsorted(limits / limits[-1], rng.random(), side="right"))


@compiler_machinery.register_pass(mutates_CFG=False, analysis_only=False)
class _Respell(compiler_machinery.FunctionPass):
    """Makes `a ** b` into `power(a, b)`, `int(x)` into `int(finite(x))`, and `integers(n)` into `integers(0, n)`."""

    _name = "queuesim_respell"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        code = state.func_ir
        code._definitions = ir_utils.build_definitions(code.blocks)
        for block in code.blocks.values():
            for step in list(block.find_insts(ir.Assign)):
                value = step.value
                if is_operation(value, "binop", "inplace_binop") and value.fn in (operator.pow, operator.ipow):
                    function = _put_before(step, block, ir.Global("power", power, step.loc))
                    step.value = ir.Expr.call(function, [value.lhs, value.rhs], (), step.loc)
                elif is_operation(value, "call") and len(value.args) == 1 and not value.kws:
                    called = ir_utils.guard(ir_utils.get_definition, code, value.func)
                    if is_operation(called, "getattr") and called.attr == "integers":
                        value.args = [_put_before(step, block, ir.Const(0, step.loc)), *value.args]
                    elif isinstance(called, ir.Global) and (called.value is int or called.value is round):
                        check = _put_before(step, block, ir.Global("finite", finite, step.loc))
                        value.args = [_put_before(step, block, ir.Expr.call(check, value.args, (), step.loc))]
        code._definitions = ir_utils.build_definitions(code.blocks)
        return True


def _put_before(step: Any, block: Any, value: Any) -> Any:
    """A new variable, which gets this value just before a step."""
    variable = block.scope.make_temp(step.loc)
    place = next(place for place, other in enumerate(block.body) if other is step)
    block.body.insert(place, ir.Assign(value, variable, step.loc))
    return variable


class HookCompiler(compiler.CompilerBase):
    """numba's usual compiler, with these further passes."""

    def define_pipelines(self) -> list[Any]:
        passes = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        passes.add_pass_after(_Respell, untyped_passes.InlineClosureLikes)
        passes.add_pass_after(GuardUnset, _Respell)
        passes.add_pass_after(GuardLists, typed_passes.NopythonTypeInference)
        passes.add_pass_after(GuardNumbers, GuardLists)
        passes.finalize()
        return [passes]
