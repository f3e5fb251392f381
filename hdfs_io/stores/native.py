"""HDFS and viewfs through hdfs-native, which needs no JVM."""

from __future__ import annotations

import errno
import io
import os
import posixpath
import socket
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, BinaryIO, cast
from urllib.parse import urlsplit

from hdfs_native import Client, FileStatus, WriteOptions

from hdfs_io.stores import RangeReader, Status, StreamWriter, failure, java_error_code

_DEFAULT_PORT = 8020
_DEFAULT_CONFIGURATION = "/etc/hadoop/conf"  # where Hadoop looks last, and hdfs-native does not
_PYTHON_ERRORS: dict[type, int] = {
    FileNotFoundError: errno.ENOENT,
    FileExistsError: errno.EEXIST,
    IsADirectoryError: errno.EISDIR,
}


def _status(found: FileStatus) -> Status:
    return Status(found.isdir, found.length, found.modification_time / 1000)


def _fallback(scheme: str, table: str, directory: str | None) -> dict[str, str]:
    """hdfs-native refuses a viewfs mount table with no fallback. It gets one where HDFS lets nothing be made."""
    if scheme != "viewfs":
        return {}
    from xml.etree import ElementTree

    directory = directory or os.environ.get("HADOOP_CONF_DIR") or f"{os.environ.get('HADOOP_HOME')}/etc/hadoop"
    properties = ElementTree.parse(os.path.join(directory, "core-site.xml")).iter("property")
    site = {entry.findtext("name", "").strip(): entry.findtext("value", "").strip() for entry in properties}
    prefix = f"fs.viewfs.mounttable.{table or 'default'}.link"
    links = [urlsplit(target) for name, target in site.items() if name.startswith(f"{prefix}.")]
    if not links or f"{prefix}Fallback" in site:
        return {}
    return {f"{prefix}Fallback": f"{links[0].scheme}://{links[0].netloc}/.reserved/unmounted"}


def _client(scheme: str, authority: str, directory: str | None) -> Client:
    try:
        url = f"{scheme}://{_as_in_tokens(authority)}" if authority else None
        return Client(url, _fallback(scheme, authority, directory), directory)
    except RuntimeError as error:
        if "No NameNode hosts" not in str(error) or not authority or ":" in authority:
            raise
        # hdfs-native takes any name without a port for a name service. Hadoop takes one it does not know for a host.
        return _client(scheme, f"{authority}:{_DEFAULT_PORT}", directory)


def _as_in_tokens(authority: str) -> str:
    """Hadoop labels a lone NameNode's delegation token by IP address, and hdfs-native compares labels as text."""
    host, _, port = authority.rpartition(":")
    if host and (tokens := os.environ.get("HADOOP_TOKEN_FILE_LOCATION")):
        with suppress(OSError), open(tokens, "rb") as file:
            if (numeric := f"{socket.gethostbyname(host)}:{port}").encode() in file.read():
                return numeric
    return authority


class NativeStore:
    def __init__(self, scheme: str, authority: str) -> None:
        self._root = f"{scheme}://{authority}"
        configured = "HADOOP_CONF_DIR" in os.environ or "HADOOP_HOME" in os.environ
        directory = _DEFAULT_CONFIGURATION if not configured and os.path.isdir(_DEFAULT_CONFIGURATION) else None
        with self._errors("/"):
            self._client = _client(scheme, authority, directory)

    @contextmanager
    def _errors(self, path: str) -> Iterator[None]:
        """Most of the NameNode's refusals arrive as a RuntimeError that holds a Java stack trace."""
        try:
            yield
        except (RuntimeError, ValueError, OSError) as error:
            cause = str(error).split("\n\tat ")[0].split("\\n\\tat ")[0]
            if code := _PYTHON_ERRORS.get(type(error)):
                raise failure(code, self._root + path) from None
            raise OSError(java_error_code(cause), cause, self._root + path) from None

    def _guarded(self, path: str, call: Callable[..., Any]) -> Callable[..., Any]:
        return self._errors(path)(call)

    def status(self, path: str) -> Status:
        with self._errors(path):
            return _status(self._client.get_file_info(path))

    def entries(self, path: str) -> dict[str, Status]:
        with self._errors(path):
            return {posixpath.basename(found.path): _status(found) for found in self._client.list_status(path)}

    def mkdirs(self, path: str, private: bool) -> None:
        with self._errors(path):
            self._client.mkdirs(path, 0o700 if private else 0o755, create_parent=True)

    def open(self, path: str) -> BinaryIO:
        with self._errors(path):
            reader = self._client.read(path)
        return io.BufferedReader(RangeReader(self._guarded(path, reader.read_range), len(reader)), 1 << 16)

    def create(self, path: str, private: bool) -> BinaryIO:
        options = WriteOptions(permission=0o600 if private else 0o644, overwrite=False, create_parent=False)
        with self._errors(path):
            writer = self._client.create(path, options)
        return cast(BinaryIO, StreamWriter(self._guarded(path, writer.write), self._guarded(path, writer.close)))

    def rename(self, source: str, target: str) -> None:
        with self._errors(source):
            self._client.rename(source, target, overwrite=False)

    def delete(self, path: str) -> None:
        with self._errors(path):
            self._client.delete(path, recursive=True)
