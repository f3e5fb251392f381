"""A ViewFs mount table of plain links, each of which may lead to a store of another kind."""

from __future__ import annotations

import errno
import posixpath
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import BinaryIO

from hdfs_io.stores import Extent, Status, Store, failure, failure_like
from hdfs_io.stores.configuration import Configuration

_DIRECTORY = Status(True, 0, 0.0)


def table_settings(configuration: Configuration, authority: str) -> dict[str, str]:
    name = authority or configuration.get("fs.viewfs.mounttable.default.name.key", "default")
    return configuration.starting_with(f"fs.viewfs.mounttable.{name}.")


def plain_links(configuration: Configuration, authority: str) -> dict[str, str] | None:
    """Targets by mount point, the fallback's being "". None if only Hadoop's client can follow the table."""
    links = {}
    for name, target in table_settings(configuration, authority).items():
        if name.startswith("link./"):
            links[name.removeprefix("link.").rstrip("/")] = target
        elif name in ("linkFallback", "linkMergeSlash"):
            links[""] = target
        elif name.startswith("link"):
            return None
    return links if links and not configuration.get("fs.viewfs.mounttable.path") else None


class MountStore(Store):
    def __init__(self, root: str, links: dict[str, str], reach: Callable[[str], tuple[Store, str]]) -> None:
        self._root, self._links, self._reach = root, links, reach

    def _mount_point(self, path: str) -> str | None:
        return max((point for point in self._links if f"{path}/".startswith(f"{point}/")), key=len, default=None)

    @contextmanager
    def _follow(self, path: str, unmounted: int = errno.ENOENT) -> Iterator[tuple[Store, str]]:
        if (point := self._mount_point(path)) is None:
            raise OSError(unmounted, "the mount table has no link that leads there", self._root + path)
        store, base = self._reach(self._links[point])
        try:
            yield store, posixpath.normpath(posixpath.join(base, path[len(point) :].lstrip("/")))
        except OSError as error:
            raise failure_like(error, self._root + path) from None

    def _children(self, path: str) -> list[str]:
        """What the table itself puts in a directory."""
        above = f"{path.rstrip('/')}/"
        return [point[len(above) :].split("/")[0] for point in self._links if point.startswith(above)]

    def status(self, path: str) -> Status:
        if self._children(path):
            return _DIRECTORY
        with self._follow(path) as (store, there):
            return store.status(there)

    def entries(self, path: str) -> dict[str, Status]:
        names, found = self._children(path), {}
        with suppress(*[FileNotFoundError] if names else []), self._follow(path) as (store, there):
            found = store.entries(there)
        for name in names:
            with suppress(FileNotFoundError):
                found[name] = self.status(posixpath.join(path, name))
        return found

    def extents(self, path: str) -> list[Extent]:
        with self._follow(path) as (store, there):
            return store.extents(there)

    def mkdirs(self, path: str, private: bool) -> None:
        if not self._children(path):
            with self._follow(path, errno.EROFS) as (store, there):
                store.mkdirs(there, private)

    def open(self, path: str) -> BinaryIO:
        with self._follow(path) as (store, there):
            return store.open(there)

    def create(self, path: str, private: bool) -> BinaryIO:
        with self._follow(path, errno.EROFS) as (store, there):
            return store.create(there, private)

    def renames_at_once(self, path: str) -> bool:
        with self._follow(path) as (store, there):
            return store.renames_at_once(there)

    def rename(self, source: str, target: str) -> None:
        if self._mount_point(source) != self._mount_point(target):
            raise failure(errno.EXDEV, self._root + target)
        with self._follow(target) as (_, destination), self._follow(source) as (store, there):
            store.rename(there, destination)

    def delete(self, path: str) -> None:
        if path in self._links or self._children(path):
            raise OSError(errno.EROFS, "it is a part of the mount table", self._root + path)
        with self._follow(path) as (store, there):
            store.delete(there)
