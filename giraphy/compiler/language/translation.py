"""The user's functions, and all that they name, in the forms that Numba can compile."""

from __future__ import annotations

import builtins
import enum
import inspect
import math
from collections.abc import Callable
from types import CellType, FunctionType, ModuleType
from typing import Any, ClassVar

import numpy as np
from numba import types
from numba.core import inline_closurecall
from numba.core.errors import TypingError
from numba.core.imputils import impl_ret_borrowed
from numba.core.registry import cpu_target
from numba.core.typing.templates import AttributeTemplate, infer_getattr

from giraphy.api.source_text import free_variables, plain_function
from giraphy.compiler.attributes import describe
from giraphy.compiler.datatypes.reducers import Reducer
from giraphy.compiler.language import escapes, library, numerics, tuples
from giraphy.compiler.language.handles import Member, bind, computed
from giraphy.compiler.language.lowering import Pipeline
from giraphy.compiler.language.refusals import located
from giraphy.compiler.language.rewrite import rewritten
from giraphy.compiler.language.sets_and_dicts import ConstantTable
from giraphy.compiler.machine.functions import Function, opaque
from giraphy.compiler.survey import Survey, is_named_tuple, is_users

_LONGEST_TUPLE = 64  # a longer list of numbers becomes an array, which compiles faster


@opaque
class UserFunction(Function):
    pipeline, checked = Pipeline, True

    def __init__(self, original: FunctionType, translation: Translation) -> None:
        super().__init__(original)
        self.original, self.translation = original, translation
        self.number = translation.survey.functions[original]
        self._refusals: dict[tuple[Any, ...], TypingError] = {}

    def _compile(self, kinds: tuple[Any, ...]) -> Any:
        if kinds not in self._refusals:
            try:
                if self.function is self.original:
                    self.function = self._translated()
                return super()._compile(kinds)
            except MemoryError:
                raise
            except Exception as error:  # Numba raises all kinds for Python that it does not know
                code = self.original.__code__
                self._refusals[kinds] = located(error, self.number, code.co_filename, code.co_firstlineno)
        raise TypingError(self._refusals[kinds].args[0])

    def _translated(self) -> FunctionType:
        original, translation = self.original, self.translation
        named = {name: translation.convert(value) for name, value in free_variables(original).items()}
        scope = {"__builtins__": builtins, "__name__": __name__, **library.BUILT_INS, **named, **library.HELPERS}
        scope |= escapes.HELPERS

        def as_global(value: Any) -> str:
            scope[name := f"giraphy_global{len(scope)}"] = translation.convert(value)
            return name

        code = rewritten(original, translation.text_of(original), self._site, as_global)
        code = code or original.__code__
        closure = tuple(CellType(named.get(name)) for name in code.co_freevars)
        function = FunctionType(code, scope, original.__name__, original.__defaults__, closure)
        function.__kwdefaults__ = original.__kwdefaults__
        vars(function)["source"] = self  # for the lowering pass
        return function

    def _site(self, expression: str) -> int:
        self.translation.sites.append((self.number, expression))
        return len(self.translation.sites) - 1


class Translation:
    current: ClassVar[Translation | None] = None  # only one thread compiles at a time

    def __init__(self, survey: Survey, text_of: Callable[[Any], str]) -> None:
        self.survey, self.text_of = survey, text_of
        self.needs_text: tuple[int, int] | None = None  # the first function and line that would be wrong for names
        self.sites: list[tuple[int, str]] = []  # expressions that are left to Python, each with its function's number
        self._converted: dict[int, tuple[Any, Any]] = {}
        self._tuple_members: dict[tuple[Any, str], Member | None] = {}

    def __enter__(self) -> Translation:
        Translation.current = self
        # Numba would fill `np.array([... for ...])` in place, which it can do only over its own kinds of iterator.
        self._filled_in_place = inline_closurecall.enable_inline_arraycall
        inline_closurecall.enable_inline_arraycall = False
        return self

    def __exit__(self, *exception: object) -> None:
        Translation.current = None
        inline_closurecall.enable_inline_arraycall = self._filled_in_place

    def convert(self, value: Any) -> Any:
        if id(value) not in self._converted:
            self._converted[id(value)] = value, self._convert(value)
        return self._converted[id(value)][1]

    def _convert(self, value: Any) -> Any:
        function = plain_function(value)
        if function in self.survey.functions and not inspect.ismethod(value):
            return UserFunction(function, self) if function is value else self.convert(function)
        if is_named_tuple(value):
            return tuples.Constructor(value)
        if type(value) in (list, tuple, set, frozenset, dict):
            return self._container(value)
        if inspect.isbuiltin(value):
            ours = library.BUILT_INS.get(value.__name__) if value.__self__ is builtins else None
            return ours or numerics.STAND_INS.get(value, value)
        if isinstance(value, (enum.Enum, enum.EnumMeta, tuple, BaseException)) or not (
            is_users(value) or value is math
        ):
            return value
        if isinstance(value, type) and issubclass(value, BaseException):
            return value
        # Numba reads a module's attributes as constants, so a module stands in for a class or an object too.
        module = ModuleType(getattr(value, "__name__", type(value).__name__))
        self._converted[id(value)] = value, module
        for name, member in self.survey.members(value).items():
            if not (plain_function(member) and not isinstance(value, (type, ModuleType))):
                setattr(module, name, self.convert(member))
        return module

    def _container(self, value: Any) -> Any:
        attribute = describe(value)
        if attribute.form in ("set", "dict") and not attribute.layout.addresses:
            return ConstantTable(attribute, value)
        if attribute.form == "sequence" and attribute.layout.width == 1 and len(value) > _LONGEST_TUPLE:
            return np.array(value)
        if attribute.form == "sequence" and attribute.layout.kind == "float":
            return tuple(map(float, value))
        return value if isinstance(value, dict) else tuple(map(self.convert, value))

    def operation(self, reducer: Reducer) -> Any:
        """The Numba type of a reducer's function, where it is the user's."""
        return self.constant(reducer.operation).kind if callable(reducer.operation) else None

    def constant(self, value: Any) -> Member:
        value = self.convert(value)
        kind = types.literal(value) if type(value) is str else cpu_target.typing_context.resolve_value_type(value)

        def emit(context: Any, builder: Any, owner: Any) -> Any:
            return impl_ret_borrowed(context, builder, kind, context.get_constant_generic(builder, kind, value))

        return Member(kind, emit)

    def method_of(self, owner: Any, cls: type, name: str) -> Member | None:
        member = inspect.getattr_static(cls, name, None)
        if plain_function(member) not in self.survey.functions:
            return None
        if isinstance(member, staticmethod):
            return self.constant(member)
        return (computed if isinstance(member, property) else _bound)(owner, self.convert(member))

    def tuple_member(self, kind: Any, name: str) -> Member | None:
        if (kind, name) not in self._tuple_members:
            found = (
                tuples.replacer(kind).member if name == "_replace" else self.method_of(kind, kind.instance_class, name)
            )
            self._tuple_members[kind, name] = found
        return self._tuple_members[kind, name]


def _bound(owner: Any, function: Any) -> Member:
    return bind(owner, function).member


@infer_getattr
class _TupleMembers(AttributeTemplate):
    """The methods and properties of a NamedTuple. Numba knows only its fields."""

    key = types.BaseNamedTuple

    def generic_resolve(self, kind: Any, name: str) -> Any:
        member = Translation.current and name not in kind.fields and Translation.current.tuple_member(kind, name)
        return member.kind if member else None
