"""What a store must do for `Location`, and the pieces that the remote ones share."""

from __future__ import annotations

import errno
import io
import os
import posixpath
import re
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, BinaryIO, NamedTuple, Protocol

# The first that matches a Java exception's text. EBUSY and EHOSTDOWN may pass with time.
_JAVA_ERRORS = {
    r"SafeModeException|in safe mode": errno.EBUSY,
    r"FileNotFoundException|No lease on .*File does not exist": errno.ENOENT,
    r"FileAlreadyExistsException|AlreadyBeingCreatedException": errno.EEXIST,
    r"ParentNotDirectoryException|is not a directory": errno.ENOTDIR,
    r"Permission denied([:.] user=| by sticky)|AccessDeniedException": errno.EACCES,
    r"QuotaExceededException": errno.EDQUOT,
    r"can't be moved (from|into) .*encryption zone": errno.EXDEV,
    r"AccessControlException|AuthenticationException|AuthorizationException|GSS|InvalidToken": errno.EIO,
    r"(Standby|Retriable|NotReplicatedYet|BlockMissing|Connect|NoRouteToHost|Timeout|UnknownHost|EOF|Socket)Exception"
    r"|[dD]ata[nN]ode|DataTransferError|BlocksNotFound"
    r"|new block|enough number of replicas|complete file": errno.EHOSTDOWN,
}
_MARKS = ("_SUCCESS", "manifest.json")  # of a whole output, and of a whole checkpoint
MOVES_AT_ONCE = 8


class Status(NamedTuple):
    is_dir: bool
    size: int
    modified: float


class Extent(NamedTuple):
    """A block of a file."""

    start: int
    length: int
    hosts: tuple[str, ...]


class Store(Protocol):
    """Every failure is an OSError, of the subclass that the local disk would raise for a missing or taken name."""

    def status(self, path: str) -> Status: ...

    def entries(self, path: str) -> dict[str, Status]: ...

    def mkdirs(self, path: str, private: bool) -> None: ...

    def open(self, path: str) -> BinaryIO: ...

    def create(self, path: str, private: bool) -> BinaryIO: ...

    def rename(self, source: str, target: str) -> None: ...

    def delete(self, path: str) -> None: ...

    def renames_at_once(self, path: str) -> bool:
        """False on an object store, which moves a directory file by file."""
        return True

    def extents(self, path: str) -> list[Extent]:
        """None where the store has no machines, or cannot tell."""
        return []


def failure(code: int, path: str) -> OSError:
    return OSError(code, os.strerror(code), path)


def failure_like(error: OSError, path: str) -> OSError:
    return OSError(error.errno or errno.EIO, error.strerror or str(error), path)


def java_error_code(message: str) -> int:
    return next((code for sign, code in _JAVA_ERRORS.items() if re.search(sign, message)), errno.EIO)


def require_free(store: Store, path: str) -> None:
    """For clients that would overwrite, make parents, or move one directory into another."""
    store.status(posixpath.dirname(path))
    try:
        store.status(path)
    except FileNotFoundError:
        return
    raise failure(errno.EEXIST, path)


def move_file_by_file(store: Store, source: str, target: str) -> None:
    """How an object store renames a directory. The mark that readers wait for goes last."""
    require_free(store, target)
    store.mkdirs(target, False)
    names = set(store.entries(source))
    with ThreadPoolExecutor(MOVES_AT_ONCE) as movers:
        for batch in (names.difference(_MARKS), names.intersection(_MARKS)):
            list(movers.map(lambda name: store.rename(f"{source}/{name}", f"{target}/{name}"), batch))
    store.delete(source)


class RangeReader(io.RawIOBase):
    """A seekable file over a client's `read(offset, length)`."""

    def __init__(self, read: Callable[[int, int], bytes], size: int, release: Callable[[], None] | None = None) -> None:
        self.read_some, self.size, self._release, self._position = read, size, release, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self.size)[whence]
        return self._position

    def read(self, size: int | None = -1) -> bytes:
        end = self.size if size is None or size < 0 else min(self.size, self._position + size)
        parts = []
        while self._position < end:
            if not (part := self.read_some(self._position, end - self._position)):
                raise OSError(errno.EIO, f"the file ends at byte {self._position} of {self.size}")
            parts.append(part)
            self._position += len(part)
        return b"".join(parts)

    def readall(self) -> bytes:
        return self.read()  # the inherited one asks for 8 KiB at a time

    def readinto(self, buffer: Any) -> int:
        view = memoryview(buffer).cast("B")
        data = self.read(len(view))
        view[: len(data)] = data
        return len(data)

    def close(self) -> None:
        if self._release and not self.closed:
            self._release()
        super().close()


class StreamWriter(io.RawIOBase):
    """A file that takes any buffer, over a client's `write` and `close`. With `abandon`, it can be left unfinished."""

    def __init__(
        self, write: Callable[[bytes], object], finish: Callable[[], None], abandon: Callable[[], None] | None = None
    ) -> None:
        self._write, self._finish, self._abandon, self._position = write, finish, abandon, 0

    def writable(self) -> bool:
        return True

    def tell(self) -> int:
        return self._position

    def write(self, buffer: Any) -> int:
        if data := bytes(buffer):
            self._write(data)
        self._position += len(data)
        return len(data)

    def close(self) -> None:
        if not self.closed:
            super().close()
            self._finish()

    def abandon(self) -> bool:
        """False if this client can only close the file as if it were whole."""
        if self._abandon and not self.closed:
            super().close()
            self._abandon()
        return self._abandon is not None

    def __del__(self) -> None:
        self.abandon()
