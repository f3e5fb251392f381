"""Any file system that Hadoop knows, through Hadoop's own client."""

from __future__ import annotations

import io
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import BinaryIO, cast

from hdfs_io.stores import (
    Extent,
    RangeReader,
    Status,
    Store,
    StreamWriter,
    failure_like,
    move_file_by_file,
    require_free,
)
from hdfs_io.stores.jvm import Jvm, Pipes

_PIECE_BYTES = 1 << 20  # each is copied to the JVM's small heap
_ON_HDFS = ("hdfs://", "viewfs://")
_RENAMING = (*_ON_HDFS, "ofs://", "maprfs://", "adl://")


def _statuses(fields: list[bytes]) -> dict[str, Status]:
    rows = zip(*[iter(fields)] * 4, strict=True)
    return {name.decode(): Status(is_dir == b"true", int(size), int(time) / 1000) for name, is_dir, size, time in rows}


class HadoopStore(Store):
    def __init__(self, jvm: Jvm, root: str) -> None:
        self.jvm, self._root = jvm, root

    @contextmanager
    def _pipes(self, path: str, pipes: Pipes | None = None) -> Iterator[Pipes]:
        pipes = pipes or self.jvm.pipes()
        try:
            yield pipes
        except OSError as error:
            raise failure_like(error, self._root + path) from None

    def _call(self, operation: str, path: str, *arguments: str | int) -> list[bytes]:
        with self._pipes(path) as pipes:
            return pipes.call(operation, self._root, path, *arguments)

    def status(self, path: str) -> Status:
        return _statuses(self._call("status", path)).popitem()[1]

    def entries(self, path: str) -> dict[str, Status]:
        return _statuses(self._call("entries", path))

    def extents(self, path: str) -> list[Extent]:
        rows = zip(*[iter(self._call("blocks", path) if self._root.startswith(_ON_HDFS) else ())] * 3, strict=True)
        return [Extent(int(start), int(length), tuple(hosts.decode().split())) for start, length, hosts in rows]

    def mkdirs(self, path: str, private: bool) -> None:
        self._call("mkdirs", path, 0o700 if private else 0o777)

    def open(self, path: str) -> BinaryIO:
        return io.BufferedReader(self.reader(path), 1 << 16)

    def reader(self, path: str) -> RangeReader:
        with self._pipes(path) as pipes:
            handle = next(pipes.numbers)
            (size,) = pipes.call("open", self._root, path, handle)

        def read(offset: int, length: int) -> bytes:
            with self._pipes(path, pipes):
                return pipes.call("read", handle, offset, min(length, 2 * _PIECE_BYTES))[0]

        def release() -> None:
            with suppress(OSError):
                pipes.call("release", handle)

        return RangeReader(read, int(size), release)

    def create(self, path: str, private: bool) -> BinaryIO:
        if not self._root.startswith("hdfs://"):
            require_free(self, path)
        with self._pipes(path) as pipes:
            handle = next(pipes.numbers)
            pipes.call("create", self._root, path, 0o600 if private else 0o666, handle)

        def write(data: bytes) -> None:
            with self._pipes(path, pipes):
                for start in range(0, len(data), _PIECE_BYTES):
                    pipes.call("write", handle, data[start : start + _PIECE_BYTES])

        def finish() -> None:
            with self._pipes(path, pipes):
                pipes.call("finish", handle)

        def abandon() -> None:
            with suppress(OSError):
                pipes.call("abandon", handle)
                if not self._root.startswith(_ON_HDFS):  # there the file is a draft, which its writer removes
                    self.delete(path)

        return cast(BinaryIO, StreamWriter(write, finish, abandon))

    def renames_at_once(self, path: str) -> bool:
        return self._root.startswith(_RENAMING)

    def rename(self, source: str, target: str) -> None:
        if not self.renames_at_once(source) and self.status(source).is_dir:
            move_file_by_file(self, source, target)
        else:
            self._call("rename", source, target)

    def delete(self, path: str) -> None:
        self._call("delete", path)
