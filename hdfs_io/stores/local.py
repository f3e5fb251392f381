"""The local disk."""

from __future__ import annotations

import ctypes
import errno
import os
import shutil
import stat
from contextlib import suppress
from typing import BinaryIO

from hdfs_io.stores import Status, Store, failure

_AT_FDCWD, _RENAME_NOREPLACE = -100, 1
_renameat2 = getattr(ctypes.CDLL(None, use_errno=True), "renameat2", None)


def _status(result: os.stat_result) -> Status:
    return Status(stat.S_ISDIR(result.st_mode), result.st_size, result.st_mtime)


class LocalStore(Store):
    def status(self, path: str) -> Status:
        return _status(os.stat(path))

    def entries(self, path: str) -> dict[str, Status]:
        found = {}
        for name in os.listdir(path):
            child = os.path.join(path, name)
            # A broken link is listed, so that reading it fails aloud; a file deleted meanwhile is not.
            with suppress(FileNotFoundError):
                found[name] = _status(os.stat(child, follow_symlinks=os.path.exists(child)))
        return found

    def mkdirs(self, path: str, private: bool) -> None:
        os.makedirs(path, 0o700 if private else 0o777, exist_ok=True)

    def open(self, path: str) -> BinaryIO:
        return open(path, "rb")

    def create(self, path: str, private: bool) -> BinaryIO:
        return open(path, "xb", opener=lambda name, flags: os.open(name, flags, 0o600 if private else 0o666))

    def rename(self, source: str, target: str) -> None:
        if _renameat2:
            if _renameat2(_AT_FDCWD, os.fsencode(source), _AT_FDCWD, os.fsencode(target), _RENAME_NOREPLACE) == 0:
                return
            if (code := ctypes.get_errno()) not in (errno.EINVAL, errno.ENOSYS):
                raise OSError(code, os.strerror(code), source, None, target)
        # NFS and macOS lack the flag. A plain rename would replace a file or an empty directory.
        os.lstat(source)
        if os.path.lexists(target):
            raise failure(errno.EEXIST, target)
        os.rename(source, target)

    def delete(self, path: str) -> None:
        if not stat.S_ISDIR(os.lstat(path).st_mode):
            os.unlink(path)
            return
        shutil.rmtree(path, ignore_errors=True)  # another task may be deleting the same tree
        if os.path.lexists(path):
            shutil.rmtree(path)
