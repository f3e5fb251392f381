"""What goes into the archives that give a bare node this Python, the user's packages, and Giraphy.

Each layer is a part of one installation's tree. A package that is installed or changed alters only its own layer.
"""

from __future__ import annotations

import collections
import csv
import importlib.metadata
import os
import re
import site
import subprocess
import sys
import sysconfig
import zlib
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from importlib.util import find_spec

from launcher.hadoop.environment.archives import Layer, Members

OWN_PACKAGES = ("giraphy", "hdfs_io", "launcher")
NEEDED = ("cloudpickle", "hdfs_native", "kazoo", "numba", "numpy", "psutil", "pyarrow")
LIBRARY = f"{sys.platlibdir}/python{sys.version_info.major}.{sys.version_info.minor}"
PACKAGES = f"{LIBRARY}/site-packages"
# A distribution with more has a layer of its own. The rest share a few, since a node takes time over each archive.
LARGE_BYTES, LARGE_FILES, SHARED_LAYERS = 8 << 20, 400, 4
_FOR_CLIENTS = {"mrjob", "setuptools", "standard_pipes"}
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
# Pointing back at this machine, or of no use to any program.
_UNUSED = re.compile(
    r"__pycache__|__editable__.*|.*\.egg-link|(giraphy|pip)-.*-info|INSTALLER|REQUESTED|direct_url\.json|uv_.*\.json"
)
_TEST_MODULE = re.compile(r".*/tests/(.*/)?test_[^/]*\.py")
# For building or testing. Python and Giraphy's dependencies are known to run without them; other packages may not.
_BUILD_FILE = re.compile(
    r".*(\.(a|c|cc|cpp|h|hpp|pxd|pxi|pyi|pyx|tp)|/RECORD|/config-3\..*|/_(test|tkinter)[^/]*\.so"
    r"|/tests/(?!(__init__|_[^/]*)\.py$).*)"  # numpy.testing imports one of the latter
)
_DATA_FILE = re.compile(r"(?:\.\./){3}(?!\.\./|bin/|include/|share/(?:doc|jupyter|man)/)(.*)")
# Every node has these, and only its own copy suits its loader, or its Java.
_NODES_OWN = re.compile(r"/(usr/)?lib.*/(ld-.*|lib(c|m|dl|rt|pthread|util|resolv|nsl|gcc_s|jvm|stdc\+\+)\.so.*)")
# Debian's Python looks in dist-packages only.
_SITECUSTOMIZE = b"import os, site\nsite.addsitedir(os.path.join(os.path.dirname(__file__), 'site-packages'))\n"
_UNCLAIMED = "unclaimed"


@dataclass
class _Distribution:
    requires: set[str] = field(default_factory=set)
    files: dict[str, str] = field(default_factory=dict)

    @property
    def is_large(self) -> bool:
        return len(self.files) > LARGE_FILES or sum(map(os.path.getsize, self.files.values())) > LARGE_BYTES


def own_code() -> Layer:
    """Giraphy travels apart from the rest, so that tasks run the client's version on any Python."""
    members: dict[str, str] = {}
    for package in OWN_PACKAGES:
        spec = find_spec(package)
        assert spec and spec.origin
        members |= _tree(os.path.dirname(spec.origin), package)
    return Layer("giraphy", members, is_compiled=True)


def this_python(*, with_all_packages: bool, extras: Collection[str] = ()) -> list[Layer]:
    """The interpreter, its standard library and Giraphy's dependencies, and perhaps all else that is installed."""
    installed = _installed()
    needed, optional = _needed_of(installed), _with_requirements(set(extras), installed)
    groups: dict[str, dict[str, str | bytes]] = collections.defaultdict(dict, python=_interpreter())
    ours = {"python"}
    for name, distribution in installed.items():
        if name in needed:
            distribution.files = _without_build_files(distribution.files)
            ours.add(label := name if distribution.is_large else "dependencies")
        elif name in optional or name == _UNCLAIMED:  # nothing says who needs the latter
            label = name
        elif with_all_packages:
            label = name if distribution.is_large else f"packages-{zlib.crc32(name.encode()) % SHARED_LAYERS}"
        else:
            continue
        groups[label] |= distribution.files
    everything = {name: source for members in groups.values() for name, source in members.items()}
    return [
        Layer(label, members, label in ours, lambda own: _shared_libraries(own, everything))
        for label, members in sorted(groups.items())
        if members
    ]


def _interpreter() -> dict[str, str | bytes]:
    members = dict(_tree(sysconfig.get_path("stdlib"), LIBRARY, _UNUSED_STANDARD))
    for directory in sys.path:
        if os.path.basename(directory) == "lib-dynload":
            members |= _tree(directory, f"{LIBRARY}/lib-dynload")
    own: Members = {"bin/python": os.path.realpath(sys.executable), f"{LIBRARY}/sitecustomize.py": _SITECUSTOMIZE}
    return {**_without_build_files(members), **own}


def _without_build_files(files: Mapping[str, str]) -> dict[str, str]:
    return {name: path for name, path in files.items() if not _BUILD_FILE.fullmatch(name)}


def _installed() -> dict[str, _Distribution]:
    """Every file on the packages' path, under the distribution that lists it or its directory."""
    installed: dict[str, _Distribution] = collections.defaultdict(_Distribution)
    directories, hidden = {*site.getsitepackages(), site.getusersitepackages()}, {*OWN_PACKAGES, "pip"}
    for directory in sys.path:
        if directory not in directories or not os.path.isdir(directory):
            continue
        owners: dict[str, str] = {}
        for entry in sorted(set(os.listdir(directory)) - hidden):
            if entry.endswith(".dist-info"):
                found = importlib.metadata.Distribution.at(os.path.join(directory, entry))
                name = _normalized(entry.partition("-")[0])
                installed[name].requires = _requirements(found)
                for listed, *_ in filter(None, csv.reader((found.read_text("RECORD") or "").splitlines())):
                    if data := _DATA_FILE.fullmatch(listed):
                        if os.path.isfile(path := os.path.normpath(os.path.join(directory, listed))):
                            installed[name].files[data[1]] = path
                    else:
                        owners[listed] = name
                        owners.setdefault(listed.partition("/")[0], name)
        for member, path in _tree(directory, PACKAGES, hidden):
            listed = member[len(PACKAGES) + 1 :]
            owner = owners.get(listed) or owners.get(listed.partition("/")[0], _UNCLAIMED)
            installed[owner].files[member] = path
        hidden.update(os.listdir(directory))  # as on import, the first of a name hides the others
    return installed


def _needed_of(installed: Mapping[str, _Distribution]) -> set[str]:
    pending = set(NEEDED)
    for giraphy in importlib.metadata.distributions(name="giraphy"):
        pending |= _requirements(giraphy) - _FOR_CLIENTS
    return _with_requirements(pending, installed)


def _with_requirements(pending: set[str], installed: Mapping[str, _Distribution]) -> set[str]:
    needed: set[str] = set()
    while pending := (pending & installed.keys()) - needed:
        needed |= pending
        pending = {name for each in pending for name in installed[each].requires}
    return needed


def _requirements(distribution: importlib.metadata.Distribution) -> set[str]:
    lines = (line for line in distribution.requires or () if not re.search(r";.*\bextra\b", line))
    return {_normalized(re.split(r"[^\w.-]", line)[0]) for line in lines}


def _normalized(name: str) -> str:
    return re.sub(r"[^a-z0-9]+", "_", name.lower())


def _shared_libraries(members: Members, everything: Members) -> Members:
    """What the interpreter and extensions among `members` load from elsewhere on this machine."""
    binaries = [
        path for name, path in members.items() if isinstance(path, str) and re.search(r"^bin/python$|\.so$", name)
    ]
    if not binaries:
        return {}
    listing = subprocess.run(["ldd", *binaries], capture_output=True, text=True, errors="replace").stdout
    packed = {os.path.realpath(path) for name, path in everything.items() if ".so" in name and isinstance(path, str)}
    return {
        f"lib/{name}": path
        for name, path in set(re.findall(r"^\s+([^/\s]+) => (/.*) \(0x", listing, re.MULTILINE))
        if not _NODES_OWN.fullmatch(path) and os.path.realpath(path) not in packed
    }


def _tree(directory: str, prefix: str, skipped: Collection[str] = ()) -> Iterator[tuple[str, str]]:
    with os.scandir(directory) as entries:
        for entry in entries:
            name = f"{prefix}/{entry.name}"
            if entry.name in skipped or _UNUSED.fullmatch(entry.name) or _TEST_MODULE.fullmatch(name):
                continue
            if entry.is_file():
                yield name, entry.path
            elif entry.is_dir() and not (entry.is_symlink() and _leads_back(entry.path)):
                yield from _tree(entry.path, name)


def _leads_back(link: str) -> bool:
    return f"{os.path.realpath(os.path.dirname(link))}/".startswith(f"{os.path.realpath(link)}/")
