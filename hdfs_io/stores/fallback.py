"""HDFS through dead DataNodes, failovers and safe mode: hdfs-native first, then Hadoop's own client, then patience.

Any request may have taken effect although it failed, so each operation is made safe to repeat. A file is written under
a name of its own for each try, and then renamed. A rename that is refused looks whether it has already happened.
"""

from __future__ import annotations

import errno
import io
import logging
import posixpath
import threading
import time
import uuid
from collections.abc import Callable
from contextlib import nullcontext, suppress
from typing import BinaryIO, TypeVar, cast

from hdfs_io.stores import Extent, RangeReader, Status, Store, StreamWriter, failure_like
from hdfs_io.stores.hadoop import HadoopStore
from hdfs_io.stores.jvm import NoJvm
from hdfs_io.stores.native import NativeStore
from hdfs_io.stores.spool import Spool

PATIENCE_SECONDS = 180.0
BENCH_SECONDS = 630.0  # as long as a NameNode goes on offering a dead DataNode
_VERDICTS = (errno.ENOENT, errno.EEXIST, errno.ENOTDIR, errno.EISDIR, errno.EACCES, errno.EDQUOT, errno.EXDEV)
_OUTAGES = (errno.EHOSTDOWN, errno.ETIMEDOUT)
_JVM_UPLOADS = threading.Semaphore(4)  # what its heap holds
Client = NativeStore | HadoopStore
T = TypeVar("T")


class FallbackStore(Store):
    def __init__(self, root: str, native: NativeStore | None, hadoop: HadoopStore, patience: float) -> None:
        self._root, self._native, self._hadoop, self._patience = root, native, hadoop, patience
        self._benched_until: dict[str, float] = {}  # hdfs-native, for each kind of work: names, reading, writing
        # Until then an outage is more likely a wrong address. A container's have been tried by its client.
        self._has_answered = hadoop.jvm.is_in_container

    def _choose(self, kind: str) -> Client:
        is_benched = time.monotonic() < self._benched_until.get(kind, 0) and self._hadoop.jvm.is_available()
        return self._hadoop if is_benched or not self._native else self._native

    def _persist(self, kind: str, action: Callable[[Client], T]) -> T:
        since, pause, surprises = None, 0.1, 0
        while True:
            client = self._choose(kind)
            try:
                result = action(client)
                self._has_answered = True
                return result
            except OSError as error:
                if error.errno in _VERDICTS:
                    self._has_answered = True
                    raise
                since = since or time.monotonic()
                if isinstance(error, NoJvm) and self._native:
                    continue
                if error.errno != errno.EBUSY and self._hand_over(client, kind, error):
                    continue
                if error.errno == errno.EBUSY or error.errno in _OUTAGES and self._has_answered:
                    if (waited := time.monotonic() - since) > self._patience:
                        raise
                    if waited > 3 and pause < 2:
                        pause = 2
                        message = "waiting up to %.0f s for %s: %s"
                        logging.getLogger("hdfs_io").warning(message, self._patience, self._root, error.strerror)
                elif (surprises := surprises + 1) == 2 or error.errno in _OUTAGES:
                    self._benched_until.pop(kind, None)  # Hadoop's client did no better
                    raise
            time.sleep(pause)
            pause = max(pause, min(1, 2 * pause))

    def _hand_over(self, client: Client, kind: str, error: OSError) -> bool:
        if not isinstance(client, NativeStore):
            return False
        if self._hadoop.jvm.is_available():
            self._benched_until[kind] = time.monotonic() + BENCH_SECONDS
            return True
        if error.errno == errno.ETIMEDOUT and client.stall_seconds < 60:  # the line may just be slow
            client.stall_seconds *= 2
            return True
        return False

    def _maker(self, client: Client, path: str, private: bool) -> Client:
        """Under a default ACL the NameNode decides whether the umask counts, and only Hadoop's client asks it."""
        if isinstance(client, NativeStore) and not private and client.inherits_acl(posixpath.dirname(path)):
            return self._hadoop if self._hadoop.jvm.is_available() else client
        return client

    def status(self, path: str) -> Status:
        return self._persist("names", lambda client: client.status(path))

    def entries(self, path: str) -> dict[str, Status]:
        return self._persist("names", lambda client: client.entries(path))

    def extents(self, path: str) -> list[Extent]:
        """Only Hadoop's client tells, and it is not worth waiting for."""
        return self._hadoop.extents(path) if self._hadoop.jvm.is_available() else []

    def mkdirs(self, path: str, private: bool) -> None:
        self._persist("names", lambda client: self._maker(client, path, private).mkdirs(path, private))

    def delete(self, path: str) -> None:
        self._persist("names", lambda client: client.delete(path))

    def rename(self, source: str, target: str) -> None:
        moved = self.status(source)
        try:
            self._persist("names", lambda client: client.rename(source, target))
        except (FileNotFoundError, FileExistsError):
            # hdfs-native also repeats a request unasked. A rename keeps the size and the time, to the millisecond.
            if self._find(source) or self._find(target) != moved:
                raise

    def _find(self, path: str) -> Status | None:
        with suppress(FileNotFoundError, NotADirectoryError):
            return self.status(path)
        return None

    def open(self, path: str) -> BinaryIO:
        readers: dict[Client, RangeReader] = {}

        def reader_of(client: Client) -> RangeReader:
            if client not in readers:
                readers[client] = client.reader(path)
            return readers[client]

        size = self._persist("reading", reader_of).size

        def read(offset: int, length: int) -> bytes:
            def read_with(client: Client) -> bytes:
                if (reader := reader_of(client)).size < size:
                    raise FileNotFoundError(errno.ENOENT, "the file was replaced", self._root + path)
                try:
                    return reader.read_some(offset, length)
                except OSError:
                    readers.pop(client).close()
                    raise

            return self._persist("reading", read_with)

        def release() -> None:
            for reader in readers.values():
                reader.close()

        return io.BufferedReader(RangeReader(read, size, release), 1 << 16)

    def create(self, path: str, private: bool) -> BinaryIO:
        upload = _Upload(self, path, private)
        return cast(BinaryIO, StreamWriter(upload.write, upload.finish, upload.abandon))


class _Upload:
    """A new file, spooled and then sent as often as it takes. With no room to spool, it is sent once, as it comes."""

    def __init__(self, store: FallbackStore, path: str, private: bool) -> None:
        self._store, self._path, self._private = store, path, private
        self._spool = Spool()
        self._drafts: list[str] = []
        self._writer: StreamWriter | None = None

    def write(self, data: bytes) -> None:
        if self._writer:
            self._writer.write(data)
            return
        try:
            self._spool.add(data)
        except OSError:
            self._send(whole=False)
            self._spool.close()

    def finish(self) -> None:
        try:
            if self._writer:
                self._writer.close()
            else:
                self._send(whole=True)
            self._store.rename(self._drafts[-1], self._path)
            self._drafts.pop()
        except OSError as error:
            raise failure_like(error, self._store._root + self._path) from None
        finally:
            self.abandon()

    def _send(self, whole: bool) -> None:
        def send(client: Client) -> None:
            self._drop_writer()
            client = self._store._maker(client, self._path, self._private)
            self._drafts.append(draft := posixpath.join(posixpath.dirname(self._path), f".{uuid.uuid4().hex}"))
            with _JVM_UPLOADS if isinstance(client, HadoopStore) else nullcontext():
                writer = self._writer = cast(StreamWriter, client.create(draft, self._private))
                for piece in self._spool.pieces():
                    writer.write(piece)
                if whole:
                    writer.close()

        self._store._persist("writing", send)

    def _drop_writer(self) -> None:
        if self._writer:
            self._writer.abandon()
        self._writer = None

    def abandon(self) -> None:
        self._drop_writer()
        self._spool.close()
        with suppress(OSError):  # one try: what is left is hidden, and HDFS may be why the file failed
            while self._drafts:
                self._store._choose("names").delete(self._drafts.pop())
