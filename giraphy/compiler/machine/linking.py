"""Loading machine code into this process, and the one door through which it calls back into Python."""

from __future__ import annotations

import contextlib
import ctypes
import functools
import threading
from collections.abc import Callable
from typing import Any

from giraphy.compiler.machine import numpy_symbols
from giraphy.compiler.machine.cache import Code, cached

CALLBACK = "giraphy_callback"
FAILED = -1  # what a kernel returns if it raised
WRONG_ARRAY = -2  # ... or was given an array of the wrong rank or item size, or with gaps
BRIEF = 4_000  # items that take less time than handing the GIL to another thread and getting it back

# Entries take NumPy's array objects as they are, which saves a microsecond an argument. These offsets into
# PyArrayObject are part of NumPy 2's binary interface.
ARRAY_DATA, ARRAY_RANK, ARRAY_SHAPE, ARRAY_DESCRIPTOR, ARRAY_FLAGS = (
    object.__basicsize__ + at for at in (0, 8, 16, 40, 48)
)

caller = threading.local()  # `.frame` answers the callbacks of the code that this thread is running
_units: dict[str, Unit] = {}
_loading = threading.RLock()


@ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_int64, ctypes.c_int64, ctypes.c_int64)
def _callback(request: int, first: int, second: int) -> int:
    return caller.frame.answer(request, first, second)


class Unit:
    """Functions that take arrays and integers, return an integer, and run without the GIL."""

    def __init__(self, code: Code) -> None:
        self.facts = code.facts
        self.entries: dict[str, Callable[..., int]] = {}
        self.brief: dict[str, Callable[..., int]] = {}  # the same, keeping the GIL
        self.addresses: dict[str, int] = {}
        if not code.machine_code:
            return
        llvm = start_llvm()
        _provide(code.facts["symbols"])
        engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), target_machine())
        engine.add_object_file(llvm.ObjectFileRef.from_data(code.machine_code))
        engine.finalize_object()
        for name, kinds in code.facts["entries"].items():
            arguments = [ctypes.c_int64 if kind == "int" else ctypes.py_object for kind in kinds]
            address = self.addresses[name] = engine.get_function_address(name)
            self.entries[name] = ctypes.CFUNCTYPE(ctypes.c_int64, *arguments)(address)
            self.brief[name] = ctypes.PYFUNCTYPE(ctypes.c_int64, *arguments)(address)
        engine.detach()  # never unloaded: a thread may still be inside at exit

    def entry(self, name: str, items: int) -> Callable[..., int]:
        return (self.brief if items < BRIEF else self.entries)[name]


def load(key: str, build: Callable[[], Code]) -> Unit:
    if key not in _units:
        with _loading:
            if key not in _units:
                _units[key] = Unit(cached(key, build))
    return _units[key]


@functools.cache
def start_llvm() -> Any:
    import llvmlite.binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    llvm.add_symbol(CALLBACK, ctypes.cast(_callback, ctypes.c_void_p).value)
    with contextlib.suppress(RuntimeError):  # for dividing integers of 128 bits. Elsewhere the C library has that
        llvm.load_library_permanently("libgcc_s.so.1")
    return llvm


def target_machine() -> Any:
    """For the architecture's baseline, so that code built on the client runs on every node."""
    llvm = start_llvm()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    return target.create_target_machine(
        opt=2, reloc="static" if target.name.startswith("x86") else "default", codemodel="jitdefault", jit=True
    )


def _provide(symbols: list[str]) -> None:
    """Find what the code calls, by the cheapest means that will do: LLVM aborts the process on a missing symbol."""
    llvm, process = start_llvm(), ctypes.CDLL(None)
    for name in symbols:
        if name.startswith(numpy_symbols.PREFIX):
            llvm.add_symbol(name, ctypes.addressof(numpy_symbols.pointers(name)))
    for provider in (_allocator, _numba_runtime, None):
        symbols = [name for name in symbols if not llvm.address_of_symbol(name) and not hasattr(process, name)]
        if not symbols:
            return
        if provider:
            provider()
    raise OSError(f"compiled code needs {', '.join(symbols)}, which this Python does not have")


def _allocator() -> None:
    """Numba's memory manager is an extension module that loads without the rest of Numba."""
    import importlib.machinery
    import importlib.util

    numba = importlib.util.find_spec("numba")
    places = [f"{place}/core/runtime" for place in (numba and numba.submodule_search_locations) or ()]
    if spec := importlib.machinery.PathFinder.find_spec("numba.core.runtime._nrt_python", places):
        for name, address in importlib.util.module_from_spec(spec).c_helpers.items():
            start_llvm().add_symbol(name if name.startswith("_") else f"NRT_{name}", address)


def _numba_runtime() -> None:
    from numba.core.compiler_lock import global_compiler_lock
    from numba.core.registry import cpu_target

    with global_compiler_lock:
        cpu_target.target_context.refresh()
