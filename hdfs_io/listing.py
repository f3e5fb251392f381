"""The files that a path, a directory or a glob stands for."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence

from hdfs_io.errors import InputError
from hdfs_io.locations import Location, locate
from hdfs_io.stores import Status

UNFINISHED = "_UNFINISHED"  # in an output that is being moved into place on an object store
_CLUTTER = ("Thumbs.db", "desktop.ini")


def list_files(uris: str | Sequence[str], hdfs_client: str) -> list[tuple[Location, Status]]:
    """In order of name, through any subdirectories, without the hidden files and markers that Hadoop skips."""
    files = []
    for uri in [uris] if isinstance(uris, str | os.PathLike) else uris:
        location = locate(uri, hdfs_client)
        if not (matches := location.glob()):
            raise InputError(f"the input {location} does not exist")
        files += [file for match in matches for file in _walk(match, match.status())]
    return files


def _walk(location: Location, status: Status) -> Iterator[tuple[Location, Status]]:
    if status.is_dir:
        entries = location.entries()
        if {UNFINISHED, "_SUCCESS"} & {child.name for child, _ in entries} == {UNFINISHED}:
            raise InputError(f"{location} is a job's unfinished output: wait for it, or delete it")
        for child, child_status in entries:
            hidden = child.name.startswith((".", "~$")) or (child.name.startswith("_") and "=" not in child.name)
            if not hidden and child.name not in _CLUTTER:
                yield from _walk(child, child_status)
    elif location.name.endswith("._COPYING_"):
        raise InputError(f"{location} is an unfinished upload: wait for it, or delete it")
    elif not location.root and not os.path.isfile(location.path):
        raise InputError(
            f"{location} is a pipe, a device or a broken link: several tasks must read it, so save it first"
        )
    else:
        yield location, status
