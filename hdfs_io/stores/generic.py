"""Any other store that pyarrow or fsspec knows: S3, GCS, Azure, WebHDFS and more."""

from __future__ import annotations

import errno
import io
import posixpath
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, BinaryIO, cast

import pyarrow as pa
from pyarrow import fs

from hdfs_io.errors import InputError
from hdfs_io.stores import RangeReader, Status, Store, StreamWriter, failure, move_file_by_file, require_free
from hdfs_io.stores.configuration import Configuration

_ARROW_SCHEMES = {"s3": "s3", "s3a": "s3", "s3n": "s3", "gs": "gs", "gcs": "gs", "abfs": "abfs", "abfss": "abfss"}
_OBJECT_STORES = ("s3", "gcs", "abfs")
LARGEST_COPY_BYTES = 5 * 10**9  # that S3 copies in one request, which is all that pyarrow sends


def connect(scheme: str, authority: str, configuration: Configuration) -> Store:
    root = f"{scheme}://{authority}"
    try:
        if scheme in _ARROW_SCHEMES:
            system, prefix = fs.FileSystem.from_uri(f"{_ARROW_SCHEMES[scheme]}://{authority}")
            return ArrowStore(system, root, prefix, renames=system.type_name not in _OBJECT_STORES)
        if scheme in ("webhdfs", "swebhdfs"):
            from hdfs_io.stores.webhdfs import WebHdfsStore

            return WebHdfsStore(scheme, authority, configuration.umask)
        import fsspec

        system, probe = fsspec.core.url_to_fs(f"{root}/_")
    except (ImportError, ValueError, pa.ArrowException) as error:
        raise InputError(f"cannot use {root}: {error}") from None
    return ArrowStore(fs.PyFileSystem(fs.FSSpecHandler(system)), root, probe.removesuffix("_"), renames=False)


def _status(info: Any) -> Status:
    return Status(info.type == fs.FileType.Directory, info.size or 0, (info.mtime_ns or 0) / 1e9)


class ArrowStore(Store):
    """These clients set no permissions, so `private` is left to the store's own policy."""

    def __init__(self, system: fs.FileSystem, root: str, prefix: str = "", renames: bool = True) -> None:
        self._system, self._root, self._prefix, self._renames = system, root, prefix.rstrip("/"), renames

    def _key(self, path: str) -> str:
        return (self._prefix + path).rstrip("/") or "/"

    @contextmanager
    def _errors(self, path: str) -> Iterator[None]:
        try:
            yield
        except OSError:
            raise
        except Exception as error:  # each of fsspec's back ends has exceptions of its own
            raise OSError(errno.EIO, str(error), self._root + path) from error

    def status(self, path: str) -> Status:
        with self._errors(path):
            info = self._system.get_file_info(self._key(path))
        if info.type == fs.FileType.NotFound:
            raise failure(errno.ENOENT, self._root + path)
        return _status(info)

    def entries(self, path: str) -> dict[str, Status]:
        with self._errors(path):
            return {
                info.base_name: _status(info) for info in self._system.get_file_info(fs.FileSelector(self._key(path)))
            }

    def mkdirs(self, path: str, private: bool) -> None:
        with self._errors(path):
            self._system.create_dir(self._key(path))

    def open(self, path: str) -> BinaryIO:
        size = self.status(path).size
        with self._errors(path):
            file = self._system.open_input_file(self._key(path))
        read = self._errors(path)(lambda offset, length: file.read_at(length, offset))
        return io.BufferedReader(RangeReader(read, size, file.close), 1 << 16)

    def create(self, path: str, private: bool) -> BinaryIO:
        require_free(self, path)
        with self._errors(path):
            stream = self._system.open_output_stream(self._key(path), compression=None)
        return cast(BinaryIO, StreamWriter(self._errors(path)(stream.write), self._errors(path)(stream.close)))

    def renames_at_once(self, path: str) -> bool:
        return self._renames

    def rename(self, source: str, target: str) -> None:
        status = self.status(source)
        if status.is_dir and not self._renames:
            move_file_by_file(self, source, target)
            return
        require_free(self, target)
        with self._errors(source):
            if self._renames or status.size <= LARGEST_COPY_BYTES:
                self._system.move(self._key(source), self._key(target))
                return
            with self.open(source) as reader, self.create(target, False) as writer:
                try:
                    shutil.copyfileobj(reader, writer, 8 << 20)
                except BaseException:
                    writer.close()
                    self.delete(target)
                    raise
            self.delete(source)

    def delete(self, path: str) -> None:
        is_dir = self.status(path).is_dir
        for name, status in self.entries(path).items() if is_dir and not self._renames else ():
            if status.is_dir:  # first, for an S3 server that has real directories keeps one that is not empty
                with suppress(FileNotFoundError):
                    self.delete(posixpath.join(path, name))
        remove = self._system.delete_dir if is_dir else self._system.delete_file
        with self._errors(path):
            remove(self._key(path))
