"""The user's own modules: which they are, and how a task imports their copies under their own paths."""

from __future__ import annotations

import ast
import json
import linecache
import os
import site
import sys
import sysconfig
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import decode_source, resolve_name
from pathlib import Path
from types import CodeType, ModuleType

MANIFEST = "sources.json"
_OURS = ("giraphy", "hdfs_io", "launcher")


@cache
def _installed_directories() -> tuple[str, ...]:
    ours = [str(Path(__file__).parents[2] / package) for package in _OURS]
    libraries = [sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages()]
    return tuple(os.path.join(os.path.realpath(directory), "") for directory in ours + libraries)


def is_users_file(path: str) -> bool:
    """Whether the tasks' Python lacks this file: it belongs to neither Python, Giraphy nor an installed package."""
    if not os.path.exists(path) or "site-packages" in path or "dist-packages" in path:
        return False
    return not os.path.join(os.path.realpath(path), "").startswith(_installed_directories())


def users_modules(names: Iterable[str]) -> dict[str, Path]:
    """The user's files that importing these modules can reach, from inside functions too, by module name."""
    found: dict[str, Path] = {}
    seen: set[str] = set()
    pending: list[tuple[str, str | None]] = [(name, None) for name in sorted(names)]
    while pending:
        name, beside = pending.pop()
        if name in seen or name == "__main__" or name.partition(".")[0] in (*_OURS, *sys.stdlib_module_names):
            continue
        seen.add(name)
        if "." in name:
            pending.append((name.rpartition(".")[0], beside))
        if (path := _module_file(name, beside)) and is_users_file(path):
            found[name] = file = Path(path)
            if file.suffix == ".py":
                is_package = file.stem == "__init__"
                root = file.parents[min(name.count(".") + is_package, len(file.parents) - 1)]
                package = name if is_package else name.rpartition(".")[0]
                pending.extend((imported, str(root)) for imported in _imports(file, package))
    return found


def _module_file(name: str, beside: str | None) -> str | None:
    if name in sys.modules:
        return getattr(sys.modules[name], "__file__", None)
    directories = [beside, *sys.path] if beside else sys.path
    spec = None
    for word in name.split("."):
        if not (spec := PathFinder.find_spec(word, directories)):
            return None
        # A namespace package's own list would be recomputed from sys.path.
        directories = [path for directory in directories if os.path.isdir(path := os.path.join(directory, word))]
    return spec.origin if spec else None


def _imports(file: Path, package: str) -> Iterator[str]:
    try:
        tree = ast.parse(file.read_bytes())
    except SyntaxError:  # reported if the module is ever imported
        return
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.level <= len(package.split(".")) * bool(package):
            base = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{base}.{alias.name}" for alias in node.names)


def remember_source(filename: str, text: str) -> None:
    """Make tracebacks, `inspect` and Numba show this text, whatever the file holds here, if it exists at all."""
    linecache.cache[filename] = (len(text), None, [line + "\n" for line in text.split("\n")], filename)


class SourceLoader(SourceFileLoader):
    """Compiles a file as if it stood at `original`, and keeps no bytecode that could go stale."""

    def __init__(self, name: str, path: str, original: str) -> None:
        super().__init__(name, path)
        self.original = original

    def get_code(self, fullname: str) -> CodeType:
        source = self.get_data(self.path)
        code = compile(source, self.original, "exec", dont_inherit=True)
        remember_source(self.original, decode_source(source))
        return code


class ShippedModules:
    """Finds modules in a bundle's `python/` before anywhere else."""

    def __init__(self, directory: Path, originals: dict[str, str]) -> None:
        self.directory = directory
        self.originals = originals

    @classmethod
    def install(cls, bundle: Path) -> None:
        manifest = json.loads((bundle / MANIFEST).read_text(encoding="utf-8"))
        for filename, text in manifest["cells"].items():
            remember_source(filename, text)
        directory = bundle.absolute() / "python"
        entries = [str(directory), *(str(directory / name) for name in manifest["archives"])]
        sys.path.extend(entry for entry in entries if entry not in sys.path)
        others = [finder for finder in sys.meta_path if not isinstance(finder, cls)]
        sys.meta_path[:] = [cls(directory, manifest["originals"]), *others]

    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        relative = name.replace(".", "/")
        for file in (f"{relative}/__init__.py", f"{relative}.py"):
            if original := self.originals.get(file):
                copy = self.directory / file
                # Where the original is at hand, `__file__` also leads to the data beside it.
                origin = original if os.path.exists(original) else str(copy)
                spec = ModuleSpec(name, SourceLoader(name, str(copy), original), origin=origin)
                spec.has_location = True
                if copy.stem == "__init__":
                    spec.submodule_search_locations = [str(copy.parent), os.path.dirname(original)]
                return spec
        return None
