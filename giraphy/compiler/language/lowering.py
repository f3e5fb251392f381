"""Numba's last pass, extended for the user's functions: tracebacks, assignments to handles, and refusals.

What it refuses, or makes raise, Numba would compile to something that silently differs from Python.
"""

from __future__ import annotations

import math
import operator
from functools import cached_property
from typing import Any

from llvmlite import ir as llvm
from numba import types
from numba.core import callconv, cgutils, compiler, ir, lowering, typed_passes
from numba.core.compiler_machinery import register_pass
from numba.core.errors import TypingError

from giraphy.compiler.abi import UNWIND
from giraphy.compiler.language.cursor import Edge, Vertex
from giraphy.compiler.language.handles import Handle, Method
from giraphy.compiler.language.library import BUILT_INS
from giraphy.compiler.language.word_access import Records
from giraphy.compiler.machine.emit import F64, call_back

_SUCCESSES = (callconv.RETCODE_OK, callconv.RETCODE_NONE, callconv.RETCODE_STOPIT)
_COMPARISONS = (operator.eq, operator.ne, operator.lt, operator.le, operator.gt, operator.ge)
_HARMLESS = (*_COMPARISONS, operator.contains, operator.is_, operator.is_not)
_SHIFTS = (operator.lshift, operator.ilshift, operator.rshift, operator.irshift)
_TEXT = (types.UnicodeType, types.StringLiteral)
_CONTAINERS = (types.List, types.Set, types.DictType)
_UNCHECKED = (types.NumpyFlatType, types.ArrayCTypes)
_OUTSIDE = ValueError, "math domain error"
_NO_INTEGER = OverflowError, "the float is infinite, NaN, or too large for a 64-bit integer"
# For functions of one number: the least that they take, the most, and what they raise otherwise.
_DOMAINS: dict[Any, tuple[float, float, Any]] = {math.sqrt: (0, math.inf, _OUTSIDE)}
_DOMAINS |= dict.fromkeys((math.log2, math.log10), (math.ulp(0), math.inf, _OUTSIDE))
_DOMAINS |= dict.fromkeys((math.asin, math.acos), (-1, 1, _OUTSIDE))
_DOMAINS |= dict.fromkeys((int, round, math.floor, math.ceil, math.trunc), (-(2.0**63), 2.0**63 - 1024, _NO_INTEGER))


class Lower(lowering.Lower):
    def lower_inst(self, statement: Any) -> None:
        source, blocks = self.func_ir.func_id.func.source, self.builder.function.blocks
        first, known = self.builder.block, len(blocks)
        self._check(statement)
        self._guard_unassigned(statement)
        if source.translation.needs_text is None and self._needs_text(statement):
            source.translation.needs_text = source.number, statement.loc.line or 0
        if isinstance(statement, ir.SetAttr) and isinstance(owner := self.typeof(statement.target.name), Handle):
            value = self.typeof(statement.value.name), self.loadvar(statement.value.name)
            owner.assign(self.context, self.builder, self.loadvar(statement.target.name), statement.attr, *value)
        else:
            super().lower_inst(statement)
        # Each way out with an exception says where it was, which costs nothing until one is raised.
        for block in (first, *blocks[known:]):
            way_out = block.terminator
            if isinstance(way_out, llvm.Ret) and not any(way_out.return_value is code for code in _SUCCESSES):
                builder = llvm.IRBuilder(block)
                builder.position_before(way_out)
                call_back(builder, UNWIND, source.number, statement.loc.line or 0)

    def lower_expr(self, kind: Any, expression: Any) -> Any:
        if expression.op == "getattr" and isinstance(owner := self.typeof(expression.value.name), types.BaseNamedTuple):
            translation = self.func_ir.func_id.func.source.translation
            if expression.attr not in owner.fields and (member := translation.tuple_member(owner, expression.attr)):
                return member.emit(self.context, self.builder, self.loadvar(expression.value.name))
        if expression.op == "call" and len(expression.args) == 1:
            self._guard_domain(getattr(self.typeof(expression.func.name), "typing_key", None), expression.args[0].name)
        if expression.op in ("binop", "inplace_binop") and expression.fn in (operator.pow, operator.ipow):
            self._guard_exponent(kind, expression.rhs.name)
        result = super().lower_expr(kind, expression)
        if expression.op in ("binop", "inplace_binop") and expression.fn in _SHIFTS and isinstance(kind, types.Integer):
            return self._shifted(kind, expression, result)
        return result

    def _shifted(self, kind: Any, shift: Any, result: Any) -> Any:
        """The processor's answer is undefined unless the count is less than the width."""
        builder = self.builder
        number, count = (
            self.context.cast(builder, self.loadvar(side.name), self.typeof(side.name), wanted)
            for side, wanted in ((shift.lhs, kind), (shift.rhs, types.int64))
        )
        forwards = builder.not_(cgutils.is_neg_int(builder, count))
        Records(self.context, builder).raise_unless(forwards, ValueError, "negative shift count")
        keeps_sign = kind.signed and shift.fn in (operator.rshift, operator.irshift)
        beyond = builder.ashr(number, number.type(kind.bitwidth - 1)) if keeps_sign else number.type(0)
        return builder.select(builder.icmp_signed("<", count, count.type(kind.bitwidth)), result, beyond)

    def _guard_domain(self, function: Any, argument: str) -> None:
        least, most, error = _DOMAINS.get(function, (0, 0, None))
        kind, rounds = self.typeof(argument), error is _NO_INTEGER
        if error and isinstance(kind, types.Float if rounds else (types.Float, types.Integer)):
            number = self.context.cast(self.builder, self.loadvar(argument), kind, types.float64)
            compare = self.builder.fcmp_ordered if rounds else self.builder.fcmp_unordered  # the others pass a NaN on
            inside = self.builder.and_(compare(">=", number, F64(least)), compare("<=", number, F64(most)))
            Records(self.context, self.builder).raise_unless(inside, *error)

    def _guard_exponent(self, result: Any, exponent: str) -> None:
        if isinstance(result, types.Integer) and getattr(types.unliteral(self.typeof(exponent)), "signed", False):
            whole = self.builder.not_(cgutils.is_neg_int(self.builder, self.loadvar(exponent)))
            message = "compiled code cannot raise an int to a negative power: make it a float"
            Records(self.context, self.builder).raise_unless(whole, ValueError, message)

    @cached_property
    def _may_be_unassigned(self) -> bool:
        return any(any(block.find_exprs("null")) for block in self.blocks.values())

    def _guard_unassigned(self, statement: Any) -> None:
        """Numba reads a variable that has no value as zeros, and a container of zeros points nowhere."""
        used = statement.value if isinstance(statement, ir.Assign) else statement
        if isinstance(used, (ir.Expr, ir.SetItem, ir.StaticSetItem, ir.DelItem)) and self._may_be_unassigned:
            for name in (variable.name for variable in used.list_vars()):
                if isinstance(kind := self.typeof(name), _CONTAINERS) and name in self.varmap:
                    memory = self.context.make_helper(self.builder, kind, self.loadvar(name)).meminfo
                    there = cgutils.is_not_null(self.builder, memory)
                    message = f"{name.partition('.')[0]} has not been given a value"
                    Records(self.context, self.builder).raise_unless(there, UnboundLocalError, message)

    def _check(self, statement: Any) -> None:
        if isinstance(statement, ir.Assign) and isinstance(self.typeof(statement.target.name), _UNCHECKED):
            raise TypingError("compiled code could not check indices into this: use ravel()", statement.loc)
        if isinstance(statement, (ir.SetItem, ir.StaticSetItem)):
            target, value = self.typeof(statement.target.name), self.typeof(statement.value.name)
            held = target.value_type if isinstance(target, types.DictType) else getattr(target, "dtype", None)
            if (
                isinstance(held, types.Integer)
                and isinstance(value, types.Float)
                and not isinstance(target, types.Array)
            ):
                raise TypingError("a float is put among ints, which would round it: start with floats", statement.loc)

    def _needs_text(self, statement: Any) -> bool:
        if isinstance(statement, ir.SetAttr):
            layout = getattr(self.typeof(statement.target.name), "layout", None)
            return self._is_id(statement.value) and getattr(layout, "kind", "id") != "id"
        expression = statement.value if isinstance(statement, ir.Assign) else None
        if not isinstance(expression, ir.Expr):
            return False
        if expression.op in ("binop", "inplace_binop"):
            sides = expression.lhs, expression.rhs
            if expression.fn not in _HARMLESS:
                return any(map(self._is_id, sides))
            kinds = [getattr(kind, "dtype", kind) for kind in (self.typeof(side.name) for side in sides)]
            return any(isinstance(k, _TEXT) for k in kinds) and any(isinstance(k, types.Integer) for k in kinds)
        if expression.op != "call" or not expression.args:
            return False
        callee = self.typeof(expression.func.name)
        if getattr(callee, "typing_key", None) in (str, repr):
            return isinstance(self.typeof(expression.args[0].name), types.Integer)
        if not self._is_id(expression.args[-1]):
            return False
        if isinstance(callee, Method) and isinstance(callee.owner, Vertex):
            return callee.name.startswith("send") and callee.owner.sends.kind != "id"
        return getattr(callee, "typing_key", None) in (float, abs, hash)

    def _is_id(self, variable: Any) -> bool:
        return variable.name in self._ids

    @cached_property
    def _ids(self) -> set[str]:
        """The variables that may hold an id, as far as this one function shows: an id is an int64 like any other."""
        assignments = [each for block in self.blocks.values() for each in block.find_insts(ir.Assign)]
        ids: set[str] = set()
        while more := {each.target.name for each in assignments if self._gives_id(each.value, ids)} - ids:
            ids |= more
        return ids

    def _gives_id(self, value: Any, ids: set[str]) -> bool:
        if not isinstance(value, ir.Expr):
            return isinstance(value, ir.Var) and value.name in ids
        if value.op == "getattr":
            return value.attr in ("id", "target") and isinstance(self.typeof(value.value.name), (Vertex, Edge))
        chooses = value.op == "call" and self.typeof(value.func.name) in (BUILT_INS["min"], BUILT_INS["max"])
        return chooses and any(argument.name in ids for argument in value.list_vars())


@register_pass(mutates_CFG=True, analysis_only=False)
class _Lowering(typed_passes.NativeLowering):
    _name = "giraphy_lowering"
    lowering_class = Lower


class Pipeline(compiler.CompilerBase):
    def define_pipelines(self) -> list[Any]:
        manager = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        manager.passes = [
            (_Lowering if step is typed_passes.NativeLowering else step, text) for step, text in manager.passes
        ]
        manager.finalize()
        return [manager]
