"""HDFS through hdfs-native, which needs no JVM. It waits for ever on a silent server, so each call has a time limit."""

from __future__ import annotations

import errno
import io
import os
import posixpath
import re
import socket
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cached_property, lru_cache
from typing import Any, BinaryIO, TypeVar, cast

from hdfs_native import Client, FileReader, FileStatus, WriteOptions

from hdfs_io.stores import RangeReader, Status, Store, StreamWriter, failure, java_error_code
from hdfs_io.stores.configuration import Configuration
from hdfs_io.stores.watchdog import race, within

STALL_SECONDS = 5.0
_PIECE_BYTES = 8 << 20
_READ_TRIES = 6
_LEAST_READ_SECONDS = 0.3
_DEFAULT_PORT = 8020
_PYTHON_ERRORS: dict[type, int] = {
    FileNotFoundError: errno.ENOENT,
    FileExistsError: errno.EEXIST,
    IsADirectoryError: errno.EISDIR,
    TimeoutError: errno.ETIMEDOUT,
    OSError: errno.EHOSTDOWN,
}
T = TypeVar("T")


def _status(found: FileStatus) -> Status:
    return Status(found.isdir, found.length, found.modification_time / 1000)


def _settings(configuration: Configuration) -> dict[str, str]:
    """hdfs-native would read the site's files itself, without includes, references or trimming."""
    settings = configuration.starting_with("") | configuration.without_observers()
    tries = 2
    for service, text in configuration.starting_with("dfs.ha.namenodes.").items():
        settings[f"dfs.ha.namenodes.{service}"] = ",".join(names := text.replace(",", " ").split())
        tries = max(tries, 2 * len(names))
    # A call that was given up for lost must not go on trying, and take effect minutes later.
    return settings | {"dfs.client.failover.max.attempts": str(tries), "dfs.client.failover.sleep.base.millis": "20"}


def _address(authority: str, configuration: Configuration) -> str:
    host, colon, port = authority.rpartition(":")
    if not colon:
        host, port = authority, str(_DEFAULT_PORT)
    if configuration.get(f"dfs.ha.namenodes.{host}"):
        return host  # Hadoop overlooks a port after a name service
    # Hadoop labels a lone NameNode's delegation token by IP address, and hdfs-native compares labels as text.
    if tokens := os.environ.get("HADOOP_TOKEN_FILE_LOCATION"):
        with suppress(OSError), open(tokens, "rb") as file:
            if (numeric := f"{socket.gethostbyname(host)}:{port}").encode() in file.read():
                return numeric
    return f"{host}:{port}"


class NativeStore(Store):
    def __init__(self, authority: str, configuration: Configuration) -> None:
        self._authority, self._configuration = authority, configuration
        self.stall_seconds = STALL_SECONDS
        self._read_seconds = _LEAST_READ_SECONDS  # after which a read is tried a second time, beside the first
        self.inherits_acl = lru_cache(maxsize=256)(self._inherits_acl)

    @cached_property
    def _client(self) -> Client:
        url = f"hdfs://{_address(self._authority, self._configuration)}"
        return Client(url, _settings(self._configuration), config_dir=os.devnull)

    @contextmanager
    def _errors(self, path: str) -> Iterator[None]:
        """Most of the NameNode's refusals arrive as a RuntimeError that holds a Java stack trace."""
        try:
            yield
        except (RuntimeError, ValueError, OSError) as error:
            uri, cause = f"hdfs://{self._authority}{path}", re.split(r"\n|\\n", str(error))[0]
            cause = re.sub(r'^\w*RPCError\("([\w.$]+)", "', r"\1: ", cause)
            code = _PYTHON_ERRORS.get(type(error)) or java_error_code(cause)
            is_plain = code in (errno.ENOENT, errno.EEXIST, errno.EISDIR)
            raise (failure(code, uri) if is_plain else OSError(code, cause, uri)) from None

    def _call(self, path: str, call: Callable[[], T]) -> T:
        with self._errors(path):
            return within(self.stall_seconds, call)

    def status(self, path: str) -> Status:
        return _status(self._call(path, lambda: self._client.get_file_info(path)))

    def entries(self, path: str) -> dict[str, Status]:
        listing = self._call(path, lambda: list(self._client.list_status(path)))
        return {posixpath.basename(found.path): _status(found) for found in listing}

    def _inherits_acl(self, directory: str) -> bool:
        """Whether a default ACL, and not the umask, says who may use what is made in this directory."""
        try:
            entries = self._call(directory, lambda: self._client.get_acl_status(directory)).entries
        except FileNotFoundError:
            return directory != "/" and self.inherits_acl(posixpath.dirname(directory))
        except OSError as error:
            if "AclException" in str(error) or error.errno in (errno.EACCES, errno.ENOTDIR):  # ACLs are switched off
                return False
            raise
        return any(entry.scope == "default" for entry in entries)

    def _mode(self, path: str, most: int, private: bool) -> int:
        if private:
            return most & 0o700
        return most if self.inherits_acl(posixpath.dirname(path)) else most & ~self._configuration.umask

    def mkdirs(self, path: str, private: bool) -> None:
        mode = self._mode(path, 0o777, private)
        self._call(path, lambda: self._client.mkdirs(path, mode, create_parent=True))

    def open(self, path: str) -> BinaryIO:
        return io.BufferedReader(self.reader(path), 1 << 16)

    def reader(self, path: str) -> RangeReader:
        file = self._call(path, lambda: self._client.read(path))
        size = len(file)

        def read(offset: int, length: int) -> bytes:
            nonlocal file

            def read_from(opened: FileReader) -> tuple[FileReader, bytes]:
                if len(opened) < size:
                    raise FileNotFoundError  # another file has taken its name
                return opened, opened.read_range(offset, min(length, _PIECE_BYTES))

            # The NameNode shuffles the replicas for each who asks, so asking again soon gets round a silent one.
            tries = [lambda: read_from(file), *[lambda: read_from(self._client.read(path))] * (_READ_TRIES - 1)]
            with self._errors(path):
                winner = race(tries, self._read_seconds, 0.6 * self.stall_seconds)
            self._read_seconds = max(_LEAST_READ_SECONDS, 3 * winner.seconds, 0.7 * self._read_seconds)
            file, data = winner.result
            return data

        return RangeReader(read, size)

    def create(self, path: str, private: bool) -> BinaryIO:
        size = self._configuration.size  # hdfs-native would take the NameNode's values, and Hadoop takes the client's
        options = WriteOptions(
            block_size=size("dfs.blocksize"),
            replication=size("dfs.replication"),
            permission=self._mode(path, 0o666, private),
            overwrite=False,
            create_parent=False,
        )

        def start() -> Any:
            writer = self._client.create(path, options)
            writer.close = lambda: None  # type: ignore[method-assign]  # or the garbage collector would wait on it
            return writer

        writer = self._call(path, start)

        def write(data: bytes) -> None:
            self._call(path, lambda: writer.write(data))

        def finish() -> None:
            self._call(path, lambda: type(writer).close(writer))

        return cast(BinaryIO, StreamWriter(write, finish, lambda: None))

    def rename(self, source: str, target: str) -> None:
        self._call(source, lambda: self._client.rename(source, target, overwrite=False))

    def delete(self, path: str) -> None:
        self._call(path, lambda: self._client.delete(path, recursive=True))
