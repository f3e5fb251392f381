"""Archives on the cluster's file system, named by their content, so that each is uploaded and unpacked once."""

from __future__ import annotations

import contextlib
import hashlib
import importlib.util
import io
import marshal
import os
import shutil
import struct
import tarfile
import threading
import uuid
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO, TypeAlias

from giraphy.errors import InputError
from hdfs_io.locations import Location, locate

# By name in the archive: a file's path, or its content.
Members: TypeAlias = Mapping[str, str | bytes]
SUFFIXES = (".tar.gz", ".tgz", ".tar", ".zip")  # what YARN unpacks
UPLOADS = 4
_BUFFER = 1 << 20
_SOME_TIME = 10**9  # tar complains of 0
_BY_HASH = tuple(importlib.util.MAGIC_NUMBER + struct.pack("<I", flags) for flags in (1, 3))  # valid at any time
_QUIET = threading.Lock()  # the warnings' filter belongs to all threads


@dataclass(frozen=True)
class Layer:
    label: str
    members: Members
    is_compiled: bool = False  # here, if need be. Otherwise it gets only the bytecode that this machine has
    more: Callable[[Members], Members] = lambda members: {}  # what follows from the members, and is slow to find


class Archives:
    def __init__(self, directory: Location, announce: Callable[[str], None]) -> None:
        self._directory, self._announce = directory, announce

    def of_layers(self, layers: Sequence[Layer]) -> list[str]:
        """The URI of a tar of each. They are not compressed, which would take longer than sending them."""

        def upload(layer: Layer, target: Location) -> None:
            with self._uploading(target) as stream:
                _write_tar(stream, {**layer.members, **layer.more(layer.members)}, layer.is_compiled)

        pool = ThreadPoolExecutor(UPLOADS)
        try:
            digests = pool.map(_content_hash, [layer.members for layer in layers])
            targets = [
                self._directory / f"{layer.label}-{digest}.tar" for layer, digest in zip(layers, digests, strict=True)
            ]
            missing = [(layer, target) for layer, target in zip(layers, targets, strict=True) if not target.exists()]
            self._announce_upload([layer.members for layer, _ in missing])
            for done in [pool.submit(upload, *each) for each in missing]:
                done.result()
        finally:
            pool.shutdown(wait=False, cancel_futures=True)
        return [target.uri for target in targets]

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
            self._announce_upload([members])
            with self._uploading(target) as stream, open(path, "rb") as source:
                shutil.copyfileobj(source, stream, _BUFFER)
        return target.uri

    def _announce_upload(self, archives: Sequence[Members]) -> None:
        paths = (path for members in archives for path in members.values() if isinstance(path, str))
        if (megabytes := sum(map(os.path.getsize, paths)) >> 20) > 10:
            self._announce(f"uploading {megabytes} MB to {self._directory.uri}, for this job and later ones")

    @contextlib.contextmanager
    def _uploading(self, target: Location) -> Iterator[BinaryIO]:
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


def _write_tar(stream: BinaryIO, members: Members, is_compiled: bool) -> None:
    """Only the headers are tarfile's, whose own stream copies each byte several times."""
    pending = bytearray()

    def add(name: str, source: str | bytes) -> None:
        entry = tarfile.TarInfo(name)
        with open(source, "rb") if isinstance(source, str) else io.BytesIO(source) as file:
            entry.size, entry.mode = file.seek(0, os.SEEK_END), 0o755
            entry.mtime = int(os.path.getmtime(source)) if isinstance(source, str) else _SOME_TIME
            pending.extend(entry.tobuf(tarfile.GNU_FORMAT))
            file.seek(0)
            while chunk := file.read(_BUFFER):
                pending.extend(chunk)
                if len(pending) >= _BUFFER:
                    stream.write(bytes(pending))
                    pending.clear()
            if file.tell() != entry.size:
                raise InputError(f"{source!r} changed while it was being packed: run the job again")
        pending.extend(bytes(-entry.size % tarfile.BLOCKSIZE))

    for name, source in sorted(members.items()):
        add(name, source)
        if name.endswith(".py") and isinstance(source, str) and (bytecode := _bytecode(source, is_compiled)):
            add(_cached_name(name), bytecode)
    stream.write(bytes(pending) + bytes(2 * tarfile.BLOCKSIZE))


def _cached_name(source: str) -> str:
    directory, name = os.path.split(source)
    return os.path.join(directory, "__pycache__", os.path.basename(importlib.util.cache_from_source(name)))


def _bytecode(source: str, compiles: bool) -> bytes | None:
    """The unpacked copy is read-only, so without this every task would compile every module that it imports."""
    found = os.stat(source)
    header = importlib.util.MAGIC_NUMBER + struct.pack("<III", 0, int(found.st_mtime) & 0xFFFFFFFF, found.st_size)
    with contextlib.suppress(OSError):
        cached = Path(_cached_name(source)).read_bytes()
        if cached.startswith((header, *_BY_HASH)):
            return cached
    if compiles:
        with _QUIET, warnings.catch_warnings(action="ignore"), contextlib.suppress(SyntaxError, ValueError):
            return header + marshal.dumps(compile(Path(source).read_bytes(), source, "exec", dont_inherit=True))
    return None
