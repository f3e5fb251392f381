"""HDFS through Hadoop's own Java client, in a JVM inside this process: by pydoop, or by pyarrow's libhdfs.

Both have only the classic rename, which moves a directory into one that exists, and a create that overwrites. So they
look first, and two tasks that race for one name are not kept apart as they are by the native client.
"""

from __future__ import annotations

import errno
import io
import os
import posixpath
import shutil
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, BinaryIO, cast

from hdfs_io.errors import InputError
from hdfs_io.stores import RangeReader, Status, Store, StreamWriter, require_free
from hdfs_io.stores.configuration import Configuration

# An untamed JVM reserves more address space than YARN allows a container, and takes over SIGINT and SIGTERM.
_JVM_OPTIONS = (
    "-Xmx128m -Xrs -Xms16m -XX:+NeverActAsServerClassMachine"
    " -XX:CompressedClassSpaceSize=64m -XX:ReservedCodeCacheSize=32m"
)


def _prepare_jvm() -> None:
    os.environ.setdefault("LIBHDFS_OPTS", _JVM_OPTIONS)
    if not shutil.which("hadoop") and (home := os.environ.get("HADOOP_HOME") or os.environ.get("HADOOP_COMMON_HOME")):
        os.environ["PATH"] = os.pathsep.join([os.path.join(home, "bin"), os.environ.get("PATH", os.defpath)])


def _address(scheme: str, authority: str) -> tuple[str, int]:
    host, colon, port = authority.rpartition(":")
    if not authority:
        return "default", 0
    return (f"{scheme}://{host}", int(port)) if colon else (f"{scheme}://{authority}", 0)


def connect_libhdfs(scheme: str, authority: str, configuration: Configuration) -> Store:
    from pyarrow.fs import HadoopFileSystem

    from hdfs_io.stores.generic import ArrowStore

    class LibhdfsStore(ArrowStore):
        """pyarrow cannot set permissions, and a job's directory holds its secret."""

        def mkdirs(self, path: str, private: bool) -> None:
            super().mkdirs(path, private)
            if private:
                self._chmod("700", path)

        def create(self, path: str, private: bool) -> BinaryIO:
            writer = super().create(path, private)
            if private:
                self._chmod("600", path)
            return writer

        def _chmod(self, mode: str, path: str) -> None:
            literal = "".join("\\" + letter if letter in "\\*?[]{}" else letter for letter in path)  # it takes globs
            _hadoop("fs", "-chmod", mode, self._root + literal)

    _prepare_jvm()
    try:
        if "hadoop-common" not in os.environ.get("CLASSPATH", ""):
            os.environ["CLASSPATH"] = _hadoop("classpath", "--glob")
        # A replication of 0 is the site's own; pyarrow's default would override it with 3.
        settings = configuration.overrides | configuration.without_observers()
        system = HadoopFileSystem(*_address(scheme, authority), replication=0, extra_conf=settings)
        return LibhdfsStore(system, f"{scheme}://{authority}")
    except OSError as error:
        raise InputError(
            f"--hdfs-client libhdfs needs Java, `hadoop` and libhdfs.so (ARROW_LIBHDFS_DIR): {error}"
        ) from None


def _hadoop(*arguments: str) -> str:
    done = subprocess.run(["hadoop", *arguments], stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=120)
    if done.returncode:
        raise OSError(errno.EIO, f"`hadoop {arguments[0]}` failed: {done.stderr.strip()}")
    return done.stdout.strip()


def connect_pydoop(scheme: str, authority: str) -> Store:
    _prepare_jvm()
    try:
        from pydoop.hdfs.core import core_hdfs_fs

        # pydoop's upper layer would look a nameservice up as a host, and stat each file again as it closes it.
        return PydoopStore(core_hdfs_fs(*_address(scheme, authority), ""), f"{scheme}://{authority}")
    except (ImportError, RuntimeError, subprocess.CalledProcessError) as error:
        raise InputError(
            f"--hdfs-client pydoop needs Java, `hadoop`, and pydoop built for this Python: {error}"
        ) from None


def _status(info: dict[str, Any]) -> Status:
    return Status(info["kind"] == "directory", info["size"], info["last_mod"])


class PydoopStore(Store):
    def __init__(self, system: Any, root: str) -> None:
        self._system, self._root = system, root

    @contextmanager
    def _errors(self, path: str) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise OSError(error.errno or errno.EIO, error.strerror or str(error), self._root + path) from None

    def status(self, path: str) -> Status:
        with self._errors(path):
            return _status(self._system.get_path_info(path))

    def entries(self, path: str) -> dict[str, Status]:
        self.status(path)
        with self._errors(path):
            return {posixpath.basename(info["name"]): _status(info) for info in self._system.list_directory(path)}

    def mkdirs(self, path: str, private: bool) -> None:
        with self._errors(path):
            self._system.create_directory(path)
            if private:
                self._system.chmod(path, 0o700)

    def open(self, path: str) -> BinaryIO:
        size = self.status(path).size
        with self._errors(path):
            file = self._system.open_file(path, "r")
        read = self._errors(path)(lambda offset, length: file.pread(offset, min(length, 1 << 22)))
        return io.BufferedReader(RangeReader(read, size, file.close), 1 << 16)

    def create(self, path: str, private: bool) -> BinaryIO:
        require_free(self, path)
        with self._errors(path):
            file = self._system.open_file(path, "w")
            if private:
                self._system.chmod(path, 0o600)

        def write(data: bytes) -> None:
            for start in range(0, len(data), 1 << 22):  # each call is copied to the JVM's small heap
                file.write(data[start : start + (1 << 22)])

        return cast(BinaryIO, StreamWriter(self._errors(path)(write), self._errors(path)(file.close)))

    def rename(self, source: str, target: str) -> None:
        self.status(source)
        require_free(self, target)
        with self._errors(source):
            self._system.rename(source, target)

    def delete(self, path: str) -> None:
        self.status(path)
        with self._errors(path):
            self._system.delete(path, True)
