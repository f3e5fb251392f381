"""A path on any store, with the same few operations and the same errors on all."""

from __future__ import annotations

import errno
import fnmatch
import os
import posixpath
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import lru_cache, partial
from typing import BinaryIO
from urllib.parse import unquote

from hdfs_io.archives import INSIDE, ArchiveStore
from hdfs_io.errors import InputError
from hdfs_io.stores import Extent, Status, Store, StreamWriter, configuration, failure
from hdfs_io.stores.local import LocalStore

HDFS_CLIENTS = ("native", "pydoop", "libhdfs")
_URI = re.compile(r"([A-Za-z][A-Za-z0-9+.-]+)://([^/]*)(.*)", re.DOTALL)
_WILDCARD = re.compile(r"[*?\[{]")
_ALTERNATIVES = re.compile(r"\{([^{}]*,[^{}]*)\}")


@dataclass(frozen=True)
class Location:
    root: str  # `scheme://authority`; empty on the local disk
    path: str  # absolute, and literal: as in Hadoop, nothing is percent-encoded
    store: Store = field(compare=False, repr=False)

    def __str__(self) -> str:
        return self.uri

    def __truediv__(self, child: str) -> Location:
        return Location(self.root, posixpath.join(self.path, child), self.store)

    @property
    def uri(self) -> str:
        return self.root + self.path

    @property
    def name(self) -> str:
        return posixpath.basename(self.path)

    @property
    def parent(self) -> Location:
        return Location(self.root, posixpath.dirname(self.path), self.store)

    @property
    def is_member(self) -> bool:
        return isinstance(self.store, ArchiveStore)

    @property
    def is_workbook(self) -> bool:
        return isinstance(self.store, ArchiveStore) and self.store.has_sheets()

    def as_folder(self, status: Status) -> Location | None:
        """The inside of this file, if it is an archive or a workbook."""
        store = _archive(self, status, os.getpid())
        return None if store is None else Location(self.root, store.top, store)

    def status(self) -> Status:
        return self.store.status(self.path)

    def exists(self) -> bool:
        try:
            self.status()
        except (FileNotFoundError, NotADirectoryError):
            return False
        return True

    def is_dir(self) -> bool:
        try:
            return self.status().is_dir
        except (FileNotFoundError, NotADirectoryError):
            return False

    def size(self) -> int:
        return self.status().size

    def modified(self) -> float:
        """Seconds since the epoch."""
        return self.status().modified

    def extents(self) -> list[Extent]:
        """Where the file's blocks are, if that can be told."""
        try:
            return self.store.extents(self.path)
        except OSError:
            return []

    def entries(self) -> list[tuple[Location, Status]]:
        """A directory's children by name, each with its status, in one request."""
        return [(self / name, status) for name, status in sorted(self.store.entries(self.path).items())]

    def glob(self) -> list[Location]:
        """What this path matches as a pattern of `*`, `?`, `[a-z]` and `{a,b}`."""
        if self.exists():
            return [self]
        if not _WILDCARD.search(self.path):
            return []
        if choice := _ALTERNATIVES.search(self.path):
            paths = (self.path[: choice.start()] + word + self.path[choice.end() :] for word in choice[1].split(","))
            return [match for path in paths for match in Location(self.root, path, self.store).glob()]
        hidden = () if self.name.startswith(("_", ".")) else ("_", ".")
        return [
            child
            for parent in self.parent.glob()
            if parent.is_dir()
            for child in parent.list()
            if fnmatch.fnmatchcase(child.name, self.name) and not child.name.startswith(hidden)
        ]

    def list(self) -> list[Location]:
        return [child for child, _ in self.entries()]

    def mkdirs(self, private: bool = False) -> None:
        """Make this directory and any missing parents. `private` closes the directory itself to other users."""
        if private and not self.parent.exists():
            self.store.mkdirs(self.parent.path, False)
        self.store.mkdirs(self.path, private)

    def open(self) -> BinaryIO:
        return self.store.open(self.path)

    @contextmanager
    def create(self, private: bool = False) -> Iterator[BinaryIO]:
        """Write a new file in an existing directory. An exception leaves no file."""
        writer = self.store.create(self.path, private)
        try:
            yield writer
            writer.close()
        except BaseException as error:
            if isinstance(writer, StreamWriter) and writer.abandon():
                raise
            with suppress(OSError):
                writer.close()
            if not (isinstance(error, FileExistsError) and error.filename == self.uri):  # another writer's
                with suppress(OSError):
                    self.delete()
            raise

    def read_bytes(self) -> bytes:
        with self.open() as reader:
            return reader.read()

    def write_bytes(self, data: bytes, private: bool = False) -> None:
        with self.create(private) as writer:
            writer.write(data)

    def renames_at_once(self) -> bool:
        return self.store.renames_at_once(self.path)

    def rename(self, target: Location) -> None:
        """Move this to a name that is free. Atomic on a local disk and on HDFS; an object store copies."""
        if target.root != self.root:
            raise failure(errno.EXDEV, target.uri)
        self.store.rename(self.path, target.path)

    def delete(self) -> None:
        with suppress(FileNotFoundError):
            self.store.delete(self.path)


def locate(uri: str | os.PathLike[str], hdfs_client: str = "native") -> Location:
    """The location that a URI or a local path names. `graphs.zip!/roads.csv` is a member of an archive."""
    location = _locate(os.fspath(uri), hdfs_client)
    for mark in re.finditer(f"{INSIDE}/", location.path):
        outer = Location(location.root, location.path[: mark.start()], location.store)
        if outer.exists() and not (status := outer.status()).is_dir and (inside := outer.as_folder(status)):
            return inside / location.path[mark.end() :]
    return location


@lru_cache(maxsize=4)
def _archive(file: Location, status: Status, process: int) -> ArchiveStore | None:
    from hdfs_io.archives.packed import archive_reader

    reader = archive_reader(file.open)
    if reader is None:
        return None
    return ArchiveStore(file.path, status, partial(reader, file.uri, status.size, file.open))


def _locate(text: str, hdfs_client: str) -> Location:
    if not (match := _URI.fullmatch(text)):
        return Location("", os.path.abspath(text), LocalStore())
    scheme, authority, path = match[1].lower(), match[2], match[3]
    if scheme == "file":
        if authority not in ("", "localhost"):
            raise InputError(f"{text} names the host {authority!r}: a local file is file:///{authority}{path}")
        return Location("", os.path.abspath(unquote(path)), LocalStore())
    store = _connect(scheme, authority, hdfs_client, configuration.current(), os.getpid())
    return Location(f"{scheme}://{authority}", posixpath.normpath("/" + path.lstrip("/")), store)


@lru_cache(maxsize=64)
def _connect(scheme: str, authority: str, hdfs_client: str, site: configuration.Configuration, process: int) -> Store:
    """One client for each process: none of them survives a fork."""
    from hdfs_io.stores.choice import connect

    if hdfs_client not in HDFS_CLIENTS:
        raise InputError(f"{hdfs_client!r} is not an HDFS client: choose from {', '.join(HDFS_CLIENTS)}")

    def reach(uri: str) -> tuple[Store, str]:
        location = locate(re.sub(r"^(\w+):/(?!/)", r"\1:///", uri), hdfs_client)
        return location.store, location.path

    return connect(scheme, authority, hdfs_client, site, reach)
