"""The `key=value` folders above a file, which Hive and Spark treat as its columns."""

from __future__ import annotations

from urllib.parse import unquote

from hdfs_io.layout import Layout
from hdfs_io.locations import Location

_NULL = "__HIVE_DEFAULT_PARTITION__"


def folders_of(location: Location) -> dict[str, str | None]:
    pairs = (name.partition("=") for name in location.parent.path.split("/"))
    return {unquote(key): None if value == _NULL else unquote(value) for key, equals, value in pairs if key and equals}


def constants_of(location: Location, layout: Layout) -> dict[str, str | None]:
    """The columns that have one value in all the file. A column of its own hides a folder of the same title."""
    own = {title.casefold() for title in layout.titles}
    stated = folders_of(location) if layout.constants is None else layout.constants
    return {title: value for title, value in stated.items() if title.casefold() not in own}
