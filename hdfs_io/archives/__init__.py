"""A zip, a tar or a workbook as a folder to read from: `graphs.zip!/roads.csv`. Nothing is unpacked to disk."""

from __future__ import annotations

import errno
import io
import lzma
import posixpath
import threading
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, BinaryIO, NamedTuple

from hdfs_io.errors import InputError
from hdfs_io.stores import Status, Store, failure

INSIDE = "!"  # ends an archive's name in the path of a member
_HARMLESS_BYTES, _MOST_EXPANSION = 64 << 20, 200  # a graph's text packs by 3 to 10, and XML by up to 50
_SURELY_FITS, _AS_OBJECTS = 1 << 20, 25  # a byte of such text takes up to that many in Python


class Member(NamedTuple):
    name: str
    size: int
    open: Callable[[], BinaryIO]
    is_sheet: bool = False


def refuse_bomb(what: object, packed: int, plain: int) -> None:
    if plain > max(_HARMLESS_BYTES, _MOST_EXPANSION * packed):
        raise InputError(
            f"{what} unpacks to over {_MOST_EXPANSION} times its size, as a decompression bomb does: "
            "if it is sound, unpack it first"
        )


def refuse_too_large(what: object, plain: int) -> None:
    """For a file that is parsed whole, perhaps by the client, whose memory nothing watches."""
    if plain > _SURELY_FITS:
        import psutil

        if plain * _AS_OBJECTS > psutil.virtual_memory().available:
            raise InputError(f"{what} is too large to be parsed in memory: save it as CSV or Parquet")


@contextmanager
def damage_of(archive: object) -> Iterator[None]:
    import tarfile
    import zipfile

    try:
        yield
    except InputError:
        raise
    except (EOFError, OSError, ValueError, zlib.error, lzma.LZMAError, tarfile.TarError, zipfile.BadZipFile) as error:
        if getattr(error, "errno", None) not in (None, errno.EINVAL):  # the latter from a seek to a damaged offset
            raise
        raise InputError(f"the archive {archive} is truncated or corrupt ({error})") from None


class Forward(io.RawIOBase):
    """A member of a stream that can only be read forward. `at(offset)` is that stream, moved there."""

    def __init__(self, archive: object, size: int, at: Callable[[int], Any], release: Callable[[], None]) -> None:
        self._archive, self._size, self._at, self._release, self._position = archive, size, at, release, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self._size)[whence]
        return self._position

    def readinto(self, buffer: Any) -> int:
        if (size := min(len(buffer), self._size - self._position)) <= 0:
            return 0
        with damage_of(self._archive):
            if not (data := self._at(self._position).read(size)):
                raise EOFError("it ends inside a member")
        buffer[: len(data)] = data
        self._position += len(data)
        return len(data)

    def close(self) -> None:
        if not self.closed:
            self._release()
        super().close()


class ArchiveStore(Store):
    """Members are looked for only as far as needed, since a tar has no list of them."""

    def __init__(self, path: str, status: Status, members: Callable[[], Iterator[Member]]) -> None:
        self.top, self._status, self._members = path + INSIDE, status, members
        self._unseen: Iterator[Member] | None = None
        self._seen: dict[str, Member] = {}
        self._lock = threading.Lock()

    def _find(self, path: str | None) -> Member | None:
        with self._lock:
            try:
                self._unseen = self._unseen or self._members()
                while path not in self._seen and (member := next(self._unseen, None)):
                    inner = self.top + posixpath.normpath("/" + member.name.replace("\\", "/").lstrip("/"))
                    if self._seen.setdefault(inner, member) is not member:
                        raise InputError(f"{self.top[:-1]} holds {member.name!r} twice: unpack it first")
            except BaseException:
                self._unseen, self._seen = None, {}  # or the next look would take it to have ended well
                raise
        return self._seen.get(path or "")

    def has_sheets(self) -> bool:
        self._find(None)
        return all(member.is_sheet for member in self._seen.values())

    def status(self, path: str) -> Status:
        if path != self.top and (member := self._find(path)):
            return Status(False, member.size, self._status.modified)
        if path != self.top and not any(name.startswith(f"{path}/") for name in self._seen):
            raise failure(errno.ENOENT, path)
        return Status(True, 0, self._status.modified)

    def entries(self, path: str) -> dict[str, Status]:
        self._find(None)
        found = {}
        for name, member in self._seen.items():
            if name.startswith(f"{path}/"):
                child, deeper, _ = name[len(path) + 1 :].partition("/")
                found[child] = Status(bool(deeper), 0 if deeper else member.size, self._status.modified)
        return found

    def open(self, path: str) -> BinaryIO:
        if not (member := self._find(path)):
            raise failure(errno.ENOENT, path)
        return member.open()

    def mkdirs(self, path: str, private: bool) -> None:
        raise failure(errno.EROFS, path)

    def create(self, path: str, private: bool) -> BinaryIO:
        raise failure(errno.EROFS, path)

    def rename(self, source: str, target: str) -> None:
        raise failure(errno.EROFS, source)

    def delete(self, path: str) -> None:
        raise failure(errno.EROFS, path)
