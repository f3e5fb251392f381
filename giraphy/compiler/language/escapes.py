"""Handing values to Python for a `raise` or a `print`, so that any formatting works and none has to be compiled."""

from __future__ import annotations

from typing import Any

from numba import types
from numba.core import cgutils, typing
from numba.core.errors import TypingError

from giraphy.compiler import abi
from giraphy.compiler.language.word_access import Records, call
from giraphy.compiler.machine.emit import I64, call_back
from giraphy.compiler.machine.functions import Callee, Function, opaque


@opaque
class _Show(Callee):
    """Adds a value to those that the next escape gets."""

    def typed(self, arguments: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
        return typing.signature(types.none, types.unliteral(arguments[0]))

    def emit(self, context: Any, builder: Any, signature: Any, arguments: list[Any]) -> Any:
        self._show(context, builder, signature.args[0], arguments[0])
        return context.get_dummy_value()

    def _show(self, context: Any, builder: Any, kind: Any, value: Any) -> None:
        if isinstance(kind, (types.Integer, types.Boolean)):
            request = abi.SHOW_BOOL if kind == types.boolean else abi.SHOW_INT
            call_back(builder, request, context.cast(builder, value, kind, types.int64))
        elif isinstance(kind, types.Float):
            call_back(builder, abi.SHOW_FLOAT, builder.bitcast(context.cast(builder, value, kind, types.float64), I64))
        elif kind == types.none:
            call_back(builder, abi.SHOW_NONE)
        elif isinstance(kind, types.Optional):
            optional = context.make_helper(builder, kind, value)
            with builder.if_else(cgutils.as_bool_bit(builder, optional.valid)) as (some, none):
                with some:
                    self._show(context, builder, kind.type, optional.data)
                with none:
                    call_back(builder, abi.SHOW_NONE)
        elif kind == types.unicode_type:
            text = context.make_helper(builder, kind, value)
            request = builder.add(I64(abi.SHOW_TEXT - 1), builder.zext(text.kind, I64))  # bytes to a character
            call_back(builder, request, builder.ptrtoint(text.data, I64), text.length)
        elif isinstance(kind, types.BaseTuple):
            for item in zip(kind, cgutils.unpack_tuple(builder, value), strict=True):
                self._show(context, builder, *item)
            call_back(builder, abi.SHOW_TUPLE, len(kind))
        elif isinstance(kind, (types.Sequence, types.Array)):
            _, count = call(context, builder, _show_items, [kind], [value])
            call_back(builder, abi.SHOW_LIST, count, int(isinstance(kind, types.Array)))
        else:
            raise TypingError(f"compiled code cannot show a value of type {kind}")


@opaque
class _Escape(Callee):
    def typed(self, arguments: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
        return typing.signature(types.none, types.int64)

    def emit(self, context: Any, builder: Any, signature: Any, arguments: list[Any]) -> Any:
        Records(context, builder).ask(abi.ESCAPE, arguments[0])
        return context.get_dummy_value()


_show = _Show("show")


@Function
def _show_items(items: Any) -> int:
    for index in range(len(items)):
        _show(items[index])
    return len(items)


HELPERS = {"giraphy_show": _show, "giraphy_escape": _Escape("escape"), "giraphy_Escaped": abi.Escaped}
