"""The disk cache of machine code. Entries are named by what they were built from, so none is ever stale."""

from __future__ import annotations

import contextlib
import fcntl
import functools
import hashlib
import importlib.util
import json
import os
import platform
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

MAX_ENTRIES = 2000
_DIGEST_BYTES = hashlib.sha256().digest_size

used: set[Path] = set()  # the entries that this process has read or written: what a job must ship


class Code(NamedTuple):
    machine_code: bytes  # an object file
    facts: dict[str, Any]  # what its user must know of it, as JSON


@functools.cache
def source_digest(kernels: str | None = None) -> str:
    """Of the toolchain, and of the compiler or else of a file of kernels and what builds those."""
    digest = hashlib.sha256(f"{sys.version_info[:2]} {sys.platform} {platform.machine()}".encode())
    folder = Path(__file__).parents[0 if kernels else 1]
    files = [*sorted(folder.rglob("*.py")), *map(Path, filter(None, [kernels]))]
    for package, name in (("numba", "_version.py"), ("llvmlite", "_version.py"), ("numpy", "version.py")):
        spec = importlib.util.find_spec(package)  # importing Numba to ask would cost more than a small job
        files += Path(spec.origin).parent.glob(name) if spec and spec.origin else []
    for path in files:
        digest.update(path.read_bytes())
    return digest.hexdigest()


def cached(key: str, build: Callable[[], Code]) -> Code:
    """The entry for `key`. Of several processes that miss it at once, one builds it and the others wait."""
    name = hashlib.sha256(key.encode()).hexdigest()[:40] + ".code"
    for directory in _directories():
        path = directory / name
        if code := _read(path):
            return code
        with _locked(path) as writable:
            if writable:
                return _read(path) or _write(path, build())
    return build()


def _directories() -> Iterator[Path]:
    if chosen := os.environ.get("GIRAPHY_CACHE"):
        with contextlib.suppress(OSError):
            os.makedirs(chosen, 0o700, exist_ok=True)
        yield Path(chosen)  # trusted whoever owns it: YARN gives shipped files to the node manager
        candidates = []
    else:
        candidates = [Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "giraphy", "code")]
    for directory in (*candidates, Path(tempfile.gettempdir(), f"giraphy-code-{os.getuid()}")):
        try:
            directory.mkdir(0o700, parents=True, exist_ok=True)
            status = directory.lstat()
        except OSError:
            continue
        if status.st_uid == os.getuid() and not status.st_mode & 0o022:  # its files are run, so no one else may write
            yield directory


@contextlib.contextmanager
def _locked(path: Path) -> Iterator[bool]:
    lock = path.with_suffix(".lock")
    try:
        descriptor = os.open(lock, os.O_CREAT | os.O_WRONLY, 0o600)
    except OSError:
        yield False
        return
    try:
        with contextlib.suppress(OSError):  # without locks, as on some network file systems, each builds its own
            fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield True
    finally:
        with contextlib.suppress(OSError):
            lock.unlink()
        os.close(descriptor)


def _read(path: Path) -> Code | None:
    try:
        data = path.read_bytes()
    except OSError:
        return None
    checksum, body = data[:_DIGEST_BYTES], data[_DIGEST_BYTES:]
    if hashlib.sha256(body).digest() != checksum:
        return None
    facts, _, machine_code = body.partition(b"\n")
    used.add(path)
    return Code(machine_code, json.loads(facts))


def _write(path: Path, code: Code) -> Code:
    body = json.dumps(code.facts).encode() + b"\n" + code.machine_code
    with contextlib.suppress(OSError):  # a full disk only costs the next run a compilation
        with tempfile.NamedTemporaryFile(dir=path.parent, suffix=".code", delete=False) as file:
            file.write(hashlib.sha256(body).digest() + body)
        os.chmod(file.name, 0o644)  # the directory keeps it private, and a shipped copy must be readable
        os.replace(file.name, path)
        used.add(path)
        if len(entries := list(path.parent.glob("*.code"))) > MAX_ENTRIES:
            for old in sorted(entries, key=os.path.getatime)[: MAX_ENTRIES // 4]:
                old.unlink()
    return code
