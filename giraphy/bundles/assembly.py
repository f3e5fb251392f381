"""Packs a program, the user's modules and side files into a bundle, for `lookup.load_from_bundle`."""

from __future__ import annotations

import dis
import hashlib
import json
import linecache
import marshal
import shutil
from collections.abc import Iterator, Sequence
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle

from giraphy.api.program import Program, parameters_of
from giraphy.bundles.digest import digest, source_digest
from giraphy.bundles.shipping import MANIFEST, users_modules
from giraphy.errors import InputError

_ARCHIVES = (".zip", ".whl", ".egg")


class _Pickler(cloudpickle.Pickler):
    """Notes the modules that the pickle refers to, and the source of the code that it carries."""

    def __init__(self, file: Any) -> None:
        super().__init__(file)
        self.modules: set[str] = set()
        self.cells: dict[str, str] = {}

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, ModuleType):
            self.modules.add(value.__name__)
        elif isinstance(value, type | FunctionType) and value.__module__:
            self.modules.add(value.__module__)
        elif isinstance(value, CodeType):
            self.modules.update(_imported_by(value))
            if lines := linecache.getlines(value.co_filename):
                self.cells[value.co_filename] = "".join(lines)
            return marshal.loads, (marshal.dumps(value),)  # cloudpickle would drop the file's name
        return super().reducer_override(value)


def _imported_by(code: CodeType) -> Iterator[str]:
    module = ""
    for instruction in dis.get_instructions(code):
        if instruction.opname == "IMPORT_NAME":
            yield (module := instruction.argval)
        elif instruction.opname == "IMPORT_FROM":
            yield f"{module}.{instruction.argval}"


def pack(program: Program, bundle: Path, files: Sequence[Path] = (), py_files: Sequence[Path] = ()) -> str:
    """Fill the bundle, all but `job.json`, and return a digest of the code, the parameters and the side files."""
    with open(bundle / "program.pickle", "wb") as file:
        pickler = _Pickler(file)
        try:
            pickler.dump(program)
        except Exception as error:
            raise InputError(
                f"{type(program).__name__} cannot be sent to the tasks: {error}. Make such objects in a worker hook"
            ) from None
    modules = {_module_path(name, path): path for name, path in users_modules(pickler.modules).items()}
    python = modules | _named_files(py_files, "--py-files")
    contents = {**_copy(python, bundle, "python"), **_copy(_named_files(files, "--files"), bundle, "files")}
    manifest = {
        "originals": {name: str(path) for name, path in python.items() if name.endswith(".py")},
        "archives": [path.name for path in py_files if path.suffix in _ARCHIVES],
        "cells": pickler.cells,
    }
    (bundle / MANIFEST).write_text(json.dumps(manifest), encoding="utf-8")
    cls = type(program)
    # A later release must resume a built-in's checkpoints, though it has other code and more parameters. So defaults
    # are left out, and a built-in raises its `_state_version` when its stored values change their meaning.
    defaults = {name: digest(each.default) for name, each in parameters_of(cls).items() if not each.required}
    state = [(name, value) for name, value in sorted(vars(program).items()) if digest(value) != defaults.get(name)]
    return digest((cls, getattr(cls, "_state_version", 1), state, sorted(contents.items())))


def _module_path(name: str, path: Path) -> str:
    if path.stem == "__init__":
        return f"{name.replace('.', '/')}/__init__.py"
    return name.replace(".", "/") + (path.suffix if path.suffix in (".so", ".pyc") else ".py")


def _named_files(paths: Sequence[Path], flag: str) -> dict[str, Path]:
    """Each file by its place in the bundle. A directory keeps its name and its tree."""
    by_name: dict[str, Path] = {}
    for path in paths:
        if by_name.setdefault(path.name, path) != path:
            raise InputError(f"{flag} names both {by_name[path.name]} and {path}: tasks find them by name alone")
    return {
        file.relative_to(path.parent).as_posix(): file
        for path in paths
        for file in (sorted(path.rglob("*")) if path.is_dir() else [path])
        if file.is_file() and not {"__pycache__", ".git"} & set(file.relative_to(path).parts)
    }


def _copy(files: dict[str, Path], bundle: Path, directory: str) -> dict[str, str]:
    (bundle / directory).mkdir(exist_ok=True)
    digests = {}
    for name, path in files.items():
        copy = bundle / directory / name
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(path, copy)
        with open(copy, "rb") as file:
            digests[f"{directory}/{name}"] = (
                source_digest(file.read()) if name.endswith(".py") else hashlib.file_digest(file, "sha256").hexdigest()
            )
    return digests
