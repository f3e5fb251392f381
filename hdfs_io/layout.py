"""What the user says about the input, and what the client finds out about each file and tells every task."""

from __future__ import annotations

import codecs
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from hdfs_io.errors import InputError

INPUT_FORMATS = ("edges", "csv", "adjacency", "giraph-json", "dimacs", "mtx", "metis", "konect", "parquet")
WHITESPACE = " "  # as a delimiter: any run of spaces and tabs
DELIMITER_NAMES = {"\t": "tab", ";": "semicolon", ",": "comma", "|": "pipe", WHITESPACE: "space"}
ROW_LIMIT = 1 << 20  # bytes in a line that holds one edge
LIST_LIMIT = 256 << 20  # bytes in a line that holds all the edges of a vertex
FLOATED_INTEGER = r"^-?((0|[1-9]\d{0,14})\.0+|\d\.\d+e\+(0\d|1[0-4]))$"  # small enough to be exact

_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,18}")


def is_integer_id(text: str) -> bool:
    """Only the one spelling of each 64-bit integer counts, so `007` and `7` never become one vertex."""
    return bool(_INTEGER.fullmatch(text)) and -(2**63) <= int(text) < 2**63


@dataclass(frozen=True)
class ReadOptions:
    """Whatever is left unset is found from each file's name and first lines."""

    # Or a function from a file's `streams.Head`, and whether it is among `vertices`, to its Layout.
    format: str | Callable[[Any, bool], Layout] | None = None
    vertices: str | tuple[str, ...] | None = None  # files, directories or globs of `id [value]` rows
    columns: tuple[str, ...] = ()  # source, target and perhaps weight, by header or by position from 1
    delimiter: str | None = None
    encoding: str | None = None
    header: bool | None = None
    skip_lines: int = 0
    decimal: str | None = None
    parser: str | Callable[[str], Any] | None = None  # a function of one line, `file.py:function` or `module:function`

    def __post_init__(self) -> None:
        if self.format not in (None, *INPUT_FORMATS) and not callable(self.format):
            raise InputError(f"{self.format!r} is not an input format: choose from {', '.join(INPUT_FORMATS)}")
        if self.format and self.parser:
            raise InputError("--parser reads the lines itself: leave out --format")
        if self.decimal not in (None, ".", ","):
            raise InputError(f"--decimal is '.' or ',', not {self.decimal!r}")
        columns = self.columns.split(",") if isinstance(self.columns, str) else self.columns or ()
        object.__setattr__(self, "columns", tuple(str(column).strip() for column in columns))
        if self.delimiter is not None:
            spellings = {"\\t": "\t", **{name: mark for mark, name in DELIMITER_NAMES.items()}}
            delimiter = spellings.get(self.delimiter, self.delimiter)
            if len(delimiter) != 1 or not delimiter.isascii() or delimiter in '"\r\n\0':
                raise InputError(f"--delimiter is one ASCII character, `tab` or `space`, not {self.delimiter!r}")
            object.__setattr__(self, "delimiter", delimiter)
        if self.encoding is not None:
            try:
                "a".encode(self.encoding)
            except LookupError:
                raise InputError(f"--encoding {self.encoding!r} is unknown: try utf-8, utf-16 or cp1252") from None
            object.__setattr__(self, "encoding", codecs.lookup(self.encoding).name.removesuffix("-sig"))


@dataclass(frozen=True)
class Layout:
    """How to read one file. Decided once, so that all its splits agree."""

    format: str
    parser: str  # `module:Class` of a `parsers.Parser`
    compression: str | None = None
    encoding: str = "utf-8"
    start: int = 0  # offset of the first line after the title and the header
    line_limit: int = ROW_LIMIT
    delimiter: str = WHITESPACE
    quoted: bool = False
    comment: str = "[#%]"  # matches the start of a line that is skipped; empty if none is
    header: str = ""  # skipped wherever it comes again, as it does in files joined with `cat`
    columns: dict[str, int] = field(default_factory=dict)  # positions by role
    min_width: int = 0
    max_width: int | None = None
    decimal: str | None = None
    names: bool = False  # a name was seen among the ids
    weighted: bool = False
    undirected: bool = False
    vertex_count: int | None = None  # the file declares the vertices 1..n
    edge_count: int | None = None
    details: dict[str, Any] = field(default_factory=dict)  # for this format's parser alone
    parameters: dict[str, Any] = field(default_factory=dict)
    remarks: str = ""  # for the user

    @property
    def splittable(self) -> bool:
        return self.compression is None and not is_wide(self.encoding)


def is_wide(encoding: str) -> bool:
    """Whether line ends and quotes cannot be found before the bytes are decoded."""
    return encoding.startswith(("iso2022", "utf-7", "hz")) or '\n",'.encode(encoding) != b'\n",'
