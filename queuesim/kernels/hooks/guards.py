"""Compiler passes that refuse what numba would accept, and then work out differently from Python."""

from __future__ import annotations

import operator
from typing import Any

from numba.core import analysis, compiler_machinery, errors, ir, ir_utils, types


class _Guard(compiler_machinery.AnalysisPass):
    def __init__(self) -> None:  # numba insists on one.
        super().__init__()


@compiler_machinery.register_pass(mutates_CFG=False, analysis_only=True)
class GuardLists(_Guard):
    """A list that is read from outside has become an array. This refuses what the two do differently."""

    _name = "queuesim_guard_lists"

    def run_pass(self, state: Any) -> bool:
        definitions = ir_utils.build_definitions(state.func_ir.blocks)

        def may_be_a_list(variable: Any) -> bool:
            return isinstance(state.typemap[variable.name], types.Array) and any(
                is_operation(source, "getattr")
                or isinstance(source, ir.Global | ir.FreeVar)
                or (is_operation(source, "getitem", "static_getitem") and may_be_a_list(source.value))
                or (isinstance(source, ir.Var) and source.name != variable.name and may_be_a_list(source))
                for source in definitions[variable.name][:1]
            )

        for step in (step for block in state.func_ir.blocks.values() for step in block.body):
            if isinstance(step, ir.SetItem | ir.StaticSetItem) and may_be_a_list(step.target):
                raise errors.TypingError("it sets an item, and a compiled hook can only read", step.loc)
            if isinstance(step, ir.Assign) and any(map(may_be_a_list, _given_to(bool, step.value, state))):
                raise errors.TypingError("a list is not true or false here: write len(...) > 0", step.loc)
            if isinstance(step, ir.Assign) and is_operation(step.value, "binop", "inplace_binop"):
                sides, name = (step.value.lhs, step.value.rhs), step.value.fn.__name__
                lists = sum(map(may_be_a_list, sides))
                has_count = any(isinstance(state.typemap[side.name], types.Integer) for side in sides)
                if (name in ("add", "iadd") and lists == 2) or (name in ("mul", "imul") and lists and has_count):
                    raise errors.TypingError("+ and * cannot join or repeat lists here: use numpy functions", step.loc)
        return False


@compiler_machinery.register_pass(mutates_CFG=False, analysis_only=True)
class GuardUnset(_Guard):
    """Refuses a variable that some path leaves without a value. numba would take it for 0."""

    _name = "queuesim_guard_unset"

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


@compiler_machinery.register_pass(mutates_CFG=False, analysis_only=True)
class GuardNumbers(_Guard):
    """Refuses two things that numba does to numbers in its own way."""

    _name = "queuesim_guard_numbers"

    def run_pass(self, state: Any) -> bool:
        for step in (step for block in state.func_ir.blocks.values() for step in block.find_insts(ir.Assign)):
            value = step.value
            if len(_given_to(round, value, state)) > 1:
                raise errors.TypingError("round with digits may differ here: write round(10 * x) / 10", step.loc)
            is_inverted = is_operation(value, "unary") and value.fn is operator.invert
            if is_inverted and isinstance(state.typemap[value.value.name], types.Boolean):
                raise errors.TypingError("in Python, ~ does not negate a condition: write not", step.loc)
        return False


def _given_to(function: object, value: Any, state: Any) -> list[Any]:
    """The arguments, if this is a call of the built-in function. Every `if`, `and` and `or` calls `bool`."""
    is_called = is_operation(value, "call") and getattr(state.typemap[value.func.name], "typing_key", None) is function
    return [*value.args, *(given for _, given in value.kws)] if is_called else []


def is_operation(value: object, *operations: str) -> bool:
    """Whether a value in numba's intermediate code is an expression of one of these kinds."""
    return isinstance(value, ir.Expr) and value.op in operations
