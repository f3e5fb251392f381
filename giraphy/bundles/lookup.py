"""Finds the program that a user names, and gives it back to a task from the job's bundle."""

from __future__ import annotations

import importlib
import inspect
import linecache
import os
import pickle
import site
import sys
import traceback
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib.machinery import PathFinder
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING

from giraphy.api.program import API_ATTRIBUTES, Program, defines, suggest
from giraphy.bundles.shipping import ShippedModules, SourceLoader, is_users_file
from giraphy.errors import InputError, ProgramError

if TYPE_CHECKING:
    from giraphy.api.bsp import BSP
    from giraphy.api.computation import Computation

_PACKAGE = Path(__file__).parents[1]
_METHODS = {"compute": ("vertex", "messages"), "master_compute": ("master",), "bsp": ("peer",)}
_loading = False
_brought_in: set[str] = set()  # the user's modules that the last `find_program` imported


def builtin_names() -> list[str]:
    modules = (path.stem for path in (_PACKAGE / "algorithms").glob("*.py"))
    return sorted(module.replace("_", "-") for module in modules if not module.startswith("_"))


def find_builtin(name: str) -> type[Program]:
    if name.replace("_", "-") not in (names := builtin_names()):
        raise InputError(
            f"there is no built-in program {name!r}.{suggest(name, names)} `giraphy algorithms` lists them"
        )
    return _pick_class(importlib.import_module(f"giraphy.algorithms.{name.replace('-', '_')}"), None, name)


def find_program(spec: str, py_files: Sequence[Path] = ()) -> type[Program]:
    """The class meant by a built-in's name, `file.py`, `file.py:Class` or `module:Class`."""
    place, _, class_name = spec.rpartition(":")
    if not place or not all(word.isidentifier() for word in class_name.split(".")):
        place, class_name = spec, ""
    path = Path(os.path.abspath(os.path.expanduser(place)))
    is_file = place.endswith(".py") or os.sep in place
    if not is_file and not class_name:
        if spec not in builtin_names() and os.path.isfile(f"{spec}.py"):
            raise InputError(f"there is no built-in program {spec!r}. Did you mean '{spec}.py'?")
        return find_builtin(spec)
    if is_file and not path.is_file():
        raise InputError(f"the program {place} " + ("is a directory" if path.is_dir() else "does not exist"))
    archives = [file if file.suffix in (".zip", ".whl", ".egg") else file.parent for file in py_files]
    with _users_imports([path.parent if is_file else Path.cwd(), *archives], place):
        module = _run_file(path) if is_file else importlib.import_module(place)
    return _pick_class(module, class_name, place)


def load_from_bundle(bundle: Path) -> Computation | BSP:
    """The configured program. From here on this process imports the user's modules from the bundle."""
    ShippedModules.install(bundle)
    try:
        with _marked_as_loading():
            return pickle.loads((bundle / "program.pickle").read_bytes())
    except Exception as error:
        hint = "\nShip the module with --py-files." if isinstance(error, ModuleNotFoundError) else ""
        raise ProgramError(f"a task could not load the program:\n{users_traceback(error)}{hint}") from None


def refuse_nested_job() -> None:
    if _loading:  # or else each task would start a job of its own
        raise InputError(
            'giraphy.run was called while importing the program: put it under `if __name__ == "__main__":`'
        )


def users_traceback(error: BaseException) -> str:
    """The traceback without the frames of Giraphy and of the import system."""
    summary = traceback.TracebackException.from_exception(error)
    ours = ("<frozen ", f"{_PACKAGE}{os.sep}", str(importlib.__file__))
    summary.stack[:] = [frame for frame in summary.stack if not frame.filename.startswith(ours)]
    return "".join(summary.format()).rstrip()


@contextmanager
def _marked_as_loading() -> Iterator[None]:
    global _loading
    _loading = True
    try:
        yield
    finally:
        _loading = False


@contextmanager
def _users_imports(directories: list[Path], place: str) -> Iterator[None]:
    for name in _brought_in:  # they may have been edited, or belong to another directory
        sys.modules.pop(name, None)
    _brought_in.clear()
    before, path, no_bytecode = set(sys.modules), sys.path[:], sys.dont_write_bytecode
    # After the standard library, so that a user's `queue.py` cannot break the libraries that import the real one.
    position = next((i for i, entry in enumerate(path) if entry in site.getsitepackages()), len(path))
    sys.path[position:position] = map(str, directories)
    sys.dont_write_bytecode = True
    importlib.invalidate_caches()
    linecache.checkcache()
    try:
        with _marked_as_loading():
            yield
    except (Exception, SystemExit) as error:
        if isinstance(error, ModuleNotFoundError) and f"{place}.".startswith(f"{error.name}."):
            raise InputError(f"there is no module {place!r} in the current directory or on Python's path") from None
        raise InputError(f"{place} could not be imported:\n{users_traceback(error)}") from None
    finally:
        for name in set(sys.modules) - before:
            module = sys.modules[name]
            places = [getattr(module, "__file__", None) or "", *getattr(module, "__path__", ())]
            if any(is_users_file(place) for place in places):
                _brought_in.add(name)
        sys.path[:], sys.dont_write_bytecode = path, no_bytecode


def _run_file(path: Path) -> ModuleType:
    name = path.stem
    if not name.isidentifier() or name in sys.modules or _names_another_module(name, path):
        name = "_program_" + "".join(letter if letter.isalnum() else "_" for letter in name)
    spec = spec_from_file_location(name, path, loader=SourceLoader(name, str(path), str(path)))
    assert spec and spec.loader
    module = sys.modules[name] = module_from_spec(spec)
    _brought_in.add(name)
    spec.loader.exec_module(module)
    return module


def _names_another_module(name: str, path: Path) -> bool:
    found = PathFinder.find_spec(name, [entry for entry in sys.path if os.path.abspath(entry) != str(path.parent)])
    return name in sys.stdlib_module_names or bool(found and found.loader)


def _pick_class(module: ModuleType, class_name: str | None, place: str) -> type[Program]:
    runnable = {name: cls for name, cls in vars(module).items() if is_runnable(cls)}
    if class_name:
        found: object = module
        for word in class_name.split("."):
            found = getattr(found, word, None)
        if found is None:
            raise InputError(f"{place} has no class {class_name!r}.{suggest(class_name, runnable)}")
        if not isinstance(found, type) or not is_runnable(found):
            raise InputError(f"{place}:{class_name} is not a Computation with compute(), nor a BSP with bsp()")
        return found
    own = {cls for cls in runnable.values() if cls.__module__ == module.__name__} or set(runnable.values())
    leaves = [cls for cls in own if not any(other is not cls and issubclass(other, cls) for other in own)]
    if not leaves:
        raise InputError(f"{place} defines no program: subclass giraphy.Computation and give it a compute() method")
    if len(leaves) > 1:
        names = sorted(cls.__name__ for cls in leaves)
        raise InputError(f"{place} defines several programs ({', '.join(names)}): name one, as in {place}:{names[0]}")
    return leaves[0]


def check_definition(program: Program) -> None:
    """Refuse the slips that would otherwise fail in every task, or in silence."""
    cls = type(program)
    for name, arguments in _METHODS.items():
        if defines(cls, name) and inspect.isfunction(method := inspect.getattr_static(cls, name)):
            try:
                inspect.signature(method).bind(program, *arguments)
            except TypeError:
                wanted = ", ".join(("self", *arguments))
                raise InputError(f"{cls.__name__}.{name} must take ({wanted})") from None
    for name in sorted(API_ATTRIBUTES & inspect.get_annotations(cls).keys()):
        if not defines(cls, name) and name not in vars(program):
            raise InputError(f"{cls.__name__}.{name} has an annotation and no value: write `{name} = ...`")


def is_runnable(cls: object) -> bool:
    return inspect.isclass(cls) and issubclass(cls, Program) and (defines(cls, "compute") or defines(cls, "bsp"))
