"""What goes into the archives that give a bare node this Python, the user's packages, and Giraphy."""

from __future__ import annotations

import os
import re
import site
import subprocess
import sys
import sysconfig
from collections.abc import Collection, Iterator
from importlib.util import find_spec

from launcher.hadoop.archives import Members

OWN_PACKAGES = ("giraphy", "hdfs_io", "launcher")
LIBRARY = f"{sys.platlibdir}/python{sys.version_info.major}.{sys.version_info.minor}"
_UNUSED_STANDARD = {
    "dist-packages",
    "ensurepip",
    "idlelib",
    "lib2to3",
    "site-packages",
    "test",
    "tkinter",
    "turtledemo",
}
_UNUSED_PACKAGES = {*OWN_PACKAGES, "mrjob", "pip"}
# For building or testing a package, or pointing back at this machine. A node takes time over every file.
_UNUSED_FILE = re.compile(
    r".*\.(a|c|cc|cpp|h|hpp|pxd|pxi|pyi|pyx|tp|egg-link)|__editable__.*|giraphy-.*-info|config-3\..*|__pycache__"
    r"|_(test|tkinter).*\.so|RECORD|INSTALLER|REQUESTED|direct_url\.json|uv_.*\.json"
)
_TEST_FILE = re.compile(r".*/tests/(?!(__init__|_[^/]*)\.py$).*")  # numpy.testing imports one of the latter
# Every Linux has these, and its own copy is the one that suits its loader.
_NODES_OWN = re.compile(r"/(usr/)?lib.*/(ld-.*|lib(c|m|dl|rt|pthread|util|resolv|nsl|gcc_s|stdc\+\+)\.so.*)")
# Debian's Python looks in dist-packages only.
_SITECUSTOMIZE = b"import os, site\nsite.addsitedir(os.path.join(os.path.dirname(__file__), 'site-packages'))\n"


def own_code() -> Members:
    """Giraphy travels apart from the rest, so that tasks run the client's version on any Python."""
    members: dict[str, str] = {}
    for package in OWN_PACKAGES:
        spec = find_spec(package)
        assert spec and spec.origin
        members |= dict(_tree(os.path.dirname(spec.origin), package))
    return members


def this_python() -> Members:
    """The interpreter, its standard library and every installed package, as one installation."""
    members: dict[str, str | bytes] = {"bin/python": os.path.realpath(sys.executable)}
    members |= _tree(sysconfig.get_path("stdlib"), LIBRARY, _UNUSED_STANDARD)
    for directory in sys.path:
        if os.path.basename(directory) == "lib-dynload":
            members |= _tree(directory, f"{LIBRARY}/lib-dynload")
    installed = {*site.getsitepackages(), site.getusersitepackages()}
    taken = set(_UNUSED_PACKAGES)
    for directory in sys.path:
        if directory in installed and os.path.isdir(directory):
            members |= _tree(directory, f"{LIBRARY}/site-packages", taken)
            taken.update(os.listdir(directory))  # as on import, the first of a name hides the others
    return members | {f"{LIBRARY}/sitecustomize.py": _SITECUSTOMIZE}


def shared_libraries(members: Members) -> Members:
    """What the interpreter and its extensions load from elsewhere on this machine."""
    paths = {name: source for name, source in members.items() if isinstance(source, str)}
    binaries = [path for name, path in paths.items() if name == "bin/python" or name.endswith(".so")]
    listing = subprocess.run(["ldd", *binaries], capture_output=True, text=True, errors="replace").stdout
    packed = {os.path.realpath(path) for name, path in paths.items() if ".so" in name}
    return {
        f"lib/{name}": path
        for name, path in re.findall(r"^\s+([^/\s]+) => (/.*) \(0x", listing, re.MULTILINE)
        if not _NODES_OWN.fullmatch(path) and os.path.realpath(path) not in packed
    }


def _tree(directory: str, prefix: str, skipped: Collection[str] = ()) -> Iterator[tuple[str, str]]:
    with os.scandir(directory) as entries:
        for entry in entries:
            name = f"{prefix}/{entry.name}"
            if entry.name in skipped or _UNUSED_FILE.fullmatch(entry.name) or _TEST_FILE.fullmatch(name):
                continue
            if entry.is_file():
                yield name, entry.path
            elif entry.is_dir() and not (entry.is_symlink() and _leads_back(entry.path)):
                yield from _tree(entry.path, name)


def _leads_back(link: str) -> bool:
    return f"{os.path.realpath(os.path.dirname(link))}/".startswith(f"{os.path.realpath(link)}/")
