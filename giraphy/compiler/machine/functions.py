"""Python functions as Numba types that compile to LLVM IR only.

A Numba dispatcher optimises each function and generates its machine code, and then does both again for each caller.
Here that is done once, for the whole unit.
"""

from __future__ import annotations

import inspect
from typing import Any

from numba import types
from numba.core import codegen, compiler, typing
from numba.core.errors import TypingError
from numba.core.registry import cpu_target
from numba.extending import lower_builtin, models, register_model, typeof_impl


class Callee(types.Callable, types.Dummy):
    """Something that compiled code can call. `typed` gives the signature of a call, and `emit` its code."""

    bound = False  # whether `emit` wants the callee's own value before the arguments

    def __init__(self, name: str) -> None:
        super().__init__(f"{name}#{id(self):x}")

    def typed(self, arguments: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
        raise NotImplementedError

    def emit(self, context: Any, builder: Any, signature: Any, arguments: list[Any]) -> Any:
        raise NotImplementedError

    def get_call_type(self, context: Any, arguments: Any, keywords: Any) -> Any:
        plain = {name: without_literal(kind) for name, kind in dict(keywords).items()}
        signature = self.typed(tuple(map(without_literal, arguments)), plain)
        return signature.replace(recvr=signature.recvr or self)  # it may hand the call on to another

    def get_call_signatures(self) -> tuple[Any, bool]:
        return (), True

    def get_impl_key(self, signature: Any) -> Any:
        return Callee


typeof_impl.register(Callee)(lambda callee, context: callee)  # as a global, it is its own type


@lower_builtin(Callee, Callee, types.VarArg(types.Any))
def _call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    callee, *kinds = signature.args
    values = list(arguments if callee.bound else arguments[1:])
    return callee.emit(context, builder, typing.signature(signature.return_type, *kinds), values)


def without_literal(kind: Any) -> Any:
    """Text stays literal, to name aggregators. A version of a function for each number would only cost time."""
    return kind if isinstance(kind, (types.StringLiteral, types.Omitted)) else types.unliteral(kind)


def fold(parameters: inspect.Signature, arguments: Any, keywords: Any) -> tuple[Any, ...]:
    """The type of each parameter in a call."""
    try:
        parameters.bind(*arguments, **keywords)
    except TypeError as error:
        raise TypingError(str(error)) from None
    return typing.fold_arguments(
        parameters,
        arguments,
        keywords,
        lambda index, parameter, kind: kind,
        lambda index, parameter, default: types.Omitted(default),
        lambda index, parameter, kinds: types.StarArgTuple(kinds),
    )


class _Library(codegen.JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class Function(Callee):
    """A function that is compiled for each set of argument types, and inlined. Kernels run unchecked."""

    def __init__(self, function: Any) -> None:
        super().__init__(function.__name__)
        self.function = function
        self.versions: dict[tuple[Any, ...], Any] = {}

    def typed(self, arguments: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
        declared = inspect.signature(self.function, follow_wrapped=False).parameters.values()
        # Numba takes the last arguments of every call for the keyword-only ones, given or not.
        plain = [p.replace(kind=p.POSITIONAL_OR_KEYWORD) if p.kind == p.KEYWORD_ONLY else p for p in declared]
        parameters = inspect.Signature(plain, __validate_parameters__=False)
        return self.compile(fold(parameters, arguments, keywords)).signature.replace(pysig=parameters)

    def emit(self, context: Any, builder: Any, signature: Any, arguments: list[Any]) -> Any:
        version = self.compile(signature.args)
        context.add_linking_libs([version.library])
        return context.call_internal(builder, version.fndesc, version.signature, arguments)

    def compile(self, kinds: tuple[Any, ...]) -> Any:
        if kinds not in self.versions:
            self.versions[kinds] = None
            try:
                self.versions[kinds] = self._compile(kinds)
            finally:
                if self.versions[kinds] is None:
                    del self.versions[kinds]
        if self.versions[kinds] is None:
            raise TypingError(f"{self.function.__name__} is recursive")
        return self.versions[kinds]

    def _compile(self, kinds: tuple[Any, ...]) -> Any:
        flags = compiler.Flags()
        flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = flags.forceinline = flags.nrt = True
        flags.error_model = "numpy"
        context = cpu_target.target_context
        library = _Library(context.codegen(), self.function.__name__)
        return compiler.compile_extra(
            cpu_target.typing_context, context, self.function, kinds, None, flags, {}, library, compiler.Compiler
        )


def opaque(cls: type) -> type:
    """Register a type whose values carry nothing, or one pointer."""
    register_model(cls)(models.OpaqueModel)
    return cls


opaque(Function)
