"""NamedTuples as Python has them: with defaults, `_replace`, and fields of their declared types.

Numba would give `State(0, 1)` and `State(0.5, 1)` two types that no variable can hold both of.
"""

from __future__ import annotations

import inspect
from typing import Any

from numba import types
from numba.core import cgutils, typing
from numba.core.errors import TypingError
from numba.core.imputils import impl_ret_borrowed
from numba.core.registry import cpu_target

from giraphy.compiler.datatypes.words import layout_of
from giraphy.compiler.language.handles import Method
from giraphy.compiler.machine.functions import Callee, fold, opaque


def _widened(cls: Any, given: list[Any]) -> Any:
    """The tuple's type: each field's own, but a number is of the declared type where that loses nothing."""
    kinds = []
    for field, kind in zip(layout_of(cls).fields, given, strict=True):
        if isinstance(kind, types.Omitted):
            kind = cpu_target.typing_context.resolve_value_type(kind.value)
        kind = types.unliteral(kind)
        if field.kind == "float" and isinstance(kind, (types.Integer, types.Float, types.Boolean)):
            kind = types.float64
        elif field.kind in ("int", "id") and isinstance(kind, (types.Integer, types.Boolean)):
            kind = types.int64
        kinds.append(kind)
    return types.BaseTuple.from_types(kinds, cls)


def _make(context: Any, builder: Any, kind: Any, values: list[Any]) -> Any:
    return impl_ret_borrowed(context, builder, kind, context.make_tuple(builder, kind, values))


@opaque
class Constructor(Callee):
    def __init__(self, cls: Any) -> None:
        super().__init__(cls.__name__)
        self._cls, self._parameters = cls, inspect.signature(cls)

    def typed(self, arguments: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
        kind = _widened(self._cls, list(fold(self._parameters, arguments, keywords)))
        return typing.signature(kind, *kind).replace(pysig=self._parameters)

    def emit(self, context: Any, builder: Any, signature: Any, arguments: list[Any]) -> Any:
        return _make(context, builder, signature.return_type, arguments)


def replacer(owner: Any) -> Method:
    unchanged = object()
    parameters = inspect.Signature(
        [inspect.Parameter(name, inspect.Parameter.POSITIONAL_OR_KEYWORD, default=unchanged) for name in owner.fields]
    )

    def typed(arguments: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
        if arguments or not keywords.keys() <= set(owner.fields):
            raise TypingError(f"_replace takes the fields {', '.join(owner.fields)} by name")
        kind = _widened(owner.instance_class, [keywords.get(*each) for each in zip(owner.fields, owner, strict=True)])
        given = [
            new if name in keywords else types.Omitted(unchanged) for name, new in zip(owner.fields, kind, strict=True)
        ]
        return typing.signature(kind, *given).replace(pysig=parameters)

    def emit(context: Any, builder: Any, signature: Any, arguments: list[Any]) -> Any:
        kind, values = signature.return_type, arguments[1:]
        for at, old in enumerate(cgutils.unpack_tuple(builder, arguments[0])):
            if isinstance(signature.args[at], types.Omitted):
                values[at] = context.cast(builder, old, owner[at], kind[at])
        return _make(context, builder, kind, values)

    return Method(owner, "_replace", typed, emit)
