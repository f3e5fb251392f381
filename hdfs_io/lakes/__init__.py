"""Folders in which not every file, nor every row, is live: Delta, Iceberg, Hive ACID and their like.

The logs are read here rather than by deltalake or pyiceberg, since those reach files through clients of their own. They
would not follow Hadoop's configuration, its tokens, or a table that was moved.
"""

from __future__ import annotations

import posixpath
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from hdfs_io.errors import InputError
from hdfs_io.layout import Layout
from hdfs_io.locations import Location, locate

READER = "hdfs_io.lakes.live_rows:read"
_URI = re.compile(r"(?:([A-Za-z][\w+.-]+):(?=/)(?://([^/]*))?)?(.*)", re.DOTALL)


class LiveFile(NamedTuple):
    location: Location
    size: int  # by the log
    layout: Layout


def path_of(uri: str) -> str:
    return _parts(uri)[2]


def _parts(uri: str) -> tuple[str, str, str]:
    match = _URI.fullmatch(uri)
    assert match
    return match.groups("")  # type: ignore[return-value]


def resolve(base: Location, uri: str) -> Location:
    """A path as Hadoop writes it, with or without a scheme, through the client of `base` wherever that serves."""
    scheme, authority, path = _parts(uri)
    if not path.startswith("/"):
        return base / path
    root = base.root if not scheme else "" if scheme == "file" else f"{scheme}://{authority}"
    if root == base.root and not base.is_member:
        return Location(root, posixpath.normpath(path), base.store)
    return locate(root + path)


@contextmanager
def reading_log(file: Location) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except FileNotFoundError:
        raise InputError(f"{file} is part of a table, and is missing") from None
    except (ValueError, LookupError, TypeError, AttributeError, EOFError, StopIteration, OSError) as error:
        if getattr(error, "errno", None):
            raise
        raise InputError(f"{file} is truncated or corrupt ({type(error).__name__}: {error})") from None


def kind_of_named(type: str) -> str:
    """Of a primitive type, by Delta's name or Iceberg's."""
    patterns = {
        "int": "byte|short|int|integer|long|void|unknown",
        "float": "float|double|decimal.*",
        "bool": "boolean",
        "text": "string|(var)?char.*",
        "date": "date",
        "time": "time",
        "timestamp": "timestamp.*",
        "binary": "binary|uuid|fixed.*",
    }
    return next((kind for kind, pattern in patterns.items() if re.fullmatch(pattern, type)), "other")


def kind_of_type(type: str | dict[str, str]) -> str:
    if isinstance(type, str):
        return kind_of_named(type)
    item = next((type[key] for key in ("elementType", "element", "keyType", "key") if key in type), None)
    return "struct" if item is None else kind_of_type(item) + "[]"
