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
from numba.core import analysis, compiler, compiler_machinery, errors, ir, ir_utils, typed_passes, types, untyped_passes
from numba.extending import overload, overload_method, register_jitable

_MAY_RAISE = ("acos", "acosh", "asin", "atanh", "exp", "gamma", "lgamma", "log", "log10", "log1p", "log2", "sqrt")


@register_jitable
def _defined(result: float, given: float) -> float:
    if math.isfinite(given) and not math.isfinite(result):
        raise ValueError("math domain error")
    return result


def _raising(function: Callable[..., float]) -> Any:
    return numba.njit(lambda *given: _defined(function(*given), given[0]))


def power(base: Any, exponent: Any) -> Any:
    """Stands in for `**`. The power of two numbers is a float."""
    return base**exponent


@overload(power, strict=False)
def _power(base: Any, exponent: Any) -> Any:
    if isinstance(base, types.Array) or isinstance(exponent, types.Array):
        return lambda base, exponent: base**exponent
    return lambda base, exponent: _defined(float(base) ** float(exponent), base + exponent)


_STAND_INS: dict[object, object] = {getattr(math, name): _raising(getattr(math, name)) for name in _MAY_RAISE}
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
    """Turns `a ** b` into `power(a, b)`, and `rng.integers(n)` into `rng.integers(0, n)`."""

    _name = "queuesim_respell"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        code = state.func_ir
        code._definitions = ir_utils.build_definitions(code.blocks)
        for block in code.blocks.values():
            for step in list(block.find_insts(ir.Assign)):
                value = step.value
                if _is(value, "binop", "inplace_binop") and value.fn in (operator.pow, operator.ipow):
                    function = _put_before(step, block, ir.Global("power", power, step.loc))
                    step.value = ir.Expr.call(function, [value.lhs, value.rhs], (), step.loc)
                elif _is(value, "call") and len(value.args) == 1 and not value.kws:
                    called = ir_utils.guard(ir_utils.get_definition, code, value.func)
                    if _is(called, "getattr") and called.attr == "integers":
                        value.args = [_put_before(step, block, ir.Const(0, step.loc)), *value.args]
        code._definitions = ir_utils.build_definitions(code.blocks)
        return True


@compiler_machinery.register_pass(mutates_CFG=False, analysis_only=True)
class _GuardLists(compiler_machinery.AnalysisPass):
    """A list that is read from outside has become an array. This refuses what the two do differently."""

    _name = "queuesim_guard_lists"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        definitions = ir_utils.build_definitions(state.func_ir.blocks)

        def may_be_a_list(variable: Any) -> bool:
            return isinstance(state.typemap[variable.name], types.Array) and any(
                _is(source, "getattr")
                or isinstance(source, ir.Global | ir.FreeVar)
                or (isinstance(source, ir.Var) and source.name != variable.name and may_be_a_list(source))
                for source in definitions[variable.name][:1]
            )

        for step in (step for block in state.func_ir.blocks.values() for step in block.body):
            if isinstance(step, ir.SetItem | ir.StaticSetItem) and may_be_a_list(step.target):
                raise errors.TypingError("it sets an item, and a compiled hook can only read", step.loc)
            if isinstance(step, ir.Assign) and any(map(may_be_a_list, _tested_for_truth(step.value, state))):
                raise errors.TypingError("a list is not true or false here: write len(...) > 0", step.loc)
            if isinstance(step, ir.Assign) and _is(step.value, "binop", "inplace_binop"):
                sides, name = (step.value.lhs, step.value.rhs), step.value.fn.__name__
                lists = sum(map(may_be_a_list, sides))
                has_count = any(isinstance(state.typemap[side.name], types.Integer) for side in sides)
                if (name in ("add", "iadd") and lists == 2) or (name in ("mul", "imul") and lists and has_count):
                    raise errors.TypingError("+ and * cannot join or repeat lists here: use numpy functions", step.loc)
        return False


@compiler_machinery.register_pass(mutates_CFG=False, analysis_only=True)
class _GuardUnset(compiler_machinery.AnalysisPass):
    """Refuses a variable that some path leaves without a value. numba would take it for 0."""

    _name = "queuesim_guard_unset"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        blocks = state.func_ir.blocks
        needs, sets = analysis.compute_use_defs(blocks)
        for name in sorted(set().union(*needs.values())):
            reached, seen = [min(blocks)], set()
            while reached and name.isidentifier():  # numba's own variables have a $ in their names.
                seen.add(label := reached.pop())
                if name in needs[label]:
                    place = next(step.loc for step in blocks[label].body if name in (v.name for v in step.list_vars()))
                    raise errors.TypingError(f"{name} may have no value here: give it one beforehand", place)
                if name not in sets[label]:
                    reached += set(blocks[label].terminator.get_targets()) - seen
        return False


def _tested_for_truth(value: Any, state: Any) -> list[Any]:
    """The operand of the `bool(x)` that every `if`, `and` and `or` calls."""
    is_bool = _is(value, "call") and getattr(state.typemap[value.func.name], "typing_key", None) is bool
    return value.args if is_bool else []


def _is(value: object, *operations: str) -> bool:
    return isinstance(value, ir.Expr) and value.op in operations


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
        passes.add_pass_after(_GuardUnset, _Respell)
        passes.add_pass_after(_GuardLists, typed_passes.NopythonTypeInference)
        passes.finalize()
        return [passes]
