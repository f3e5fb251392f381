"""Archives on the cluster's file system, named by their content, so that each is uploaded and unpacked once."""

from __future__ import annotations

import contextlib
import hashlib
import importlib.util
import os
import py_compile
import shutil
import struct
import tarfile
import tempfile
import uuid
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import BinaryIO, TypeAlias

from giraphy.errors import InputError
from hdfs_io.locations import Location, locate

# By name in the archive: a file's path, or its content.
Members: TypeAlias = Mapping[str, str | bytes]
SUFFIXES = (".tar.gz", ".tgz", ".tar", ".zip")  # what YARN unpacks
_BUFFER = 1 << 20


class Archives:
    def __init__(self, directory: Location, announce: Callable[[str], None]) -> None:
        self._directory, self._announce = directory, announce

    def of_members(self, label: str, members: Members, more: Callable[[], Members] = dict) -> str:
        """The URI of a tar of `members`, with bytecode, and of `more`, which follows from them and is slow to find."""
        target = self._directory / f"{label}-{_content_hash(members)}.tar"
        if not target.exists():
            with self._uploading(target, members) as stream:
                _write_tar(stream, {**members, **more()})
        return target.uri

    def of_file(self, path: str) -> str:
        suffix = next((suffix for suffix in SUFFIXES if path.endswith(suffix)), None)
        if suffix is None:
            raise InputError(f"--archive {path} must end in {', '.join(SUFFIXES)}, or YARN will not unpack it")
        if "://" in path:
            return path
        if not os.path.isfile(path := os.path.expanduser(path)):
            raise InputError(f"--archive {path} does not exist on this machine")
        members = {"archive": os.path.abspath(path)}
        target = self._directory / f"archive-{_content_hash(members)}{suffix}"
        if not target.exists():
            with self._uploading(target, members) as stream, open(path, "rb") as source:
                shutil.copyfileobj(source, stream, _BUFFER)
        return target.uri

    @contextlib.contextmanager
    def _uploading(self, target: Location, members: Members) -> Iterator[BinaryIO]:
        megabytes = sum(os.path.getsize(path) for path in members.values() if isinstance(path, str)) >> 20
        if megabytes > 10:
            self._announce(f"uploading {megabytes} MB to {target.uri}, for this job and later ones")
        self._directory.mkdirs(private=True)
        draft = self._directory / f".{uuid.uuid4().hex}"
        with draft.create(private=True) as stream:
            yield stream
        try:
            draft.rename(target)
        except FileExistsError:  # another job was quicker, and replacing its copy would fail that job
            draft.delete()


def unpacked_bytes(uris: Iterable[str], hdfs_client: str) -> int | None:
    """Roughly. None if one lies where only Hadoop can look."""
    try:
        return sum(locate(uri, hdfs_client).size() * (1 if uri.endswith(".tar") else 4) for uri in uris)
    except (OSError, InputError):
        return None


def _content_hash(members: Members) -> str:
    """Files are read only when a size or a time of change differs from the last call's."""
    ordered = sorted(members.items())
    stamps = hashlib.sha256()
    for name, source in ordered:
        found = os.stat(source) if isinstance(source, str) else None
        stamps.update(ascii((name, source, found and (found.st_size, found.st_mtime_ns))).encode())
    memo = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "giraphy", "archives", stamps.hexdigest())
    with contextlib.suppress(OSError):
        if known := memo.read_text():
            return known
    contents = hashlib.sha256()
    for name, source in ordered:
        contents.update(os.fsencode(name))
        if isinstance(source, bytes):
            contents.update(hashlib.sha256(source).digest())
        else:
            with open(source, "rb") as file:
                contents.update(hashlib.file_digest(file, "sha256").digest())
    digest = contents.hexdigest()[:24]
    with contextlib.suppress(OSError):
        memo.parent.mkdir(parents=True, exist_ok=True)
        memo.write_text(digest)
    return digest


def _write_tar(stream: BinaryIO, members: Members) -> None:
    with (
        tarfile.open(fileobj=stream, mode="w|", bufsize=1 << 16, format=tarfile.GNU_FORMAT) as archive,
        tempfile.TemporaryDirectory() as scratch,
    ):

        def add(name: str, path: str) -> None:
            with open(path, "rb") as file:
                found, entry = os.fstat(file.fileno()), tarfile.TarInfo(name)
                entry.size, entry.mtime, entry.mode = found.st_size, int(found.st_mtime), 0o755
                archive.addfile(entry, file)

        for name, source in sorted(members.items()):
            if isinstance(source, bytes):
                Path(scratch, "text").write_bytes(source)
                source = os.path.join(scratch, "text")
            add(name, source)
            if name.endswith(".py") and (bytecode := _bytecode(source, scratch)):
                add(_cached_name(name), bytecode)


def _cached_name(source: str) -> str:
    directory, name = os.path.split(source)
    return os.path.join(directory, "__pycache__", os.path.basename(importlib.util.cache_from_source(name)))


def _bytecode(source: str, scratch: str) -> str | None:
    """The unpacked copy is read-only, so without this every task would compile every module that it imports."""
    found = os.stat(source)
    fresh = importlib.util.MAGIC_NUMBER + struct.pack("<III", 0, int(found.st_mtime) & 0xFFFFFFFF, found.st_size)
    with contextlib.suppress(OSError), open(_cached_name(source), "rb") as file:
        if file.read(len(fresh)) == fresh:
            return file.name
    with warnings.catch_warnings(action="ignore"):
        return py_compile.compile(source, os.path.join(scratch, "bytecode"), quiet=2)
