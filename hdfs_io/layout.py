"""What the user says about the input, and what the client finds out about each file and tells every task."""

from __future__ import annotations

import codecs
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from hdfs_io.compression import SPLITTABLE
from hdfs_io.errors import InputError

INPUT_FORMATS = (
    "edges",
    "csv",
    "adjacency",
    "giraph-json",
    "dimacs",
    "mtx",
    "metis",
    "konect",
    "matrix",
    "lgl",
    "multiline",
    "parquet",
    "orc",
    "avro",
    "jsonl",
    "graphml",
    "gexf",
    "gml",
    "pajek",
    "node-link",
)
DELIMITED_READER = "hdfs_io.parsers.delimited:read_delimited"
NULL_RULES = ("refuse", "skip")
ESCAPES = ("hive", "spark", "none")
UNICODE_FORMS = ("nfc", "none")
MERGES = ("sum", "min", "max")
SIDES = ("source", "target")
WHITESPACE = " "  # as a delimiter: any run of spaces and tabs
DELIMITER_NAMES = {"\t": "tab", ";": "semicolon", ",": "comma", "|": "pipe", WHITESPACE: "space"}
BYTES_IN_A_ROW = 16  # of an edge list, roughly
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
    comments: str | None = None  # what starts one, or `none`
    escapes: str | None = None
    normalize: str | None = None
    vertex_header: bool | None = None
    vertex_id: str | None = None
    column_names: tuple[str, ...] = ()  # for files that have no header
    vertex_column_names: tuple[str, ...] = ()
    where: str | None = None
    vertex_where: str | None = None
    bipartite: bool = False
    simple: bool = False
    merge: str | None = None
    nulls: str = "refuse"
    null: tuple[str, ...] = ()  # further spellings of null
    keep: tuple[str, ...] = ()
    wanted: dict[str, Any] | None = None  # by the program, not the user: `weights` and the fields of a Selection

    def titles(self, vertices: bool) -> list[str]:
        """The columns that the user named as ids and weights. Some may be folders, and some positions."""
        named = [self.vertex_side[1]] if vertices else self.columns
        return [part.strip() for name in named for part in name.split("+") if part]

    @property
    def vertex_side(self) -> tuple[str | None, str]:
        """`--vertex-id source:id` as its two parts."""
        side, colon, name = (self.vertex_id or "").partition(":")
        return (side, name) if colon and self.bipartite and side in SIDES else (None, self.vertex_id or "")

    def __post_init__(self) -> None:
        self._check_selection()
        if self.format not in (None, *INPUT_FORMATS) and not callable(self.format):
            raise InputError(f"{self.format!r} is not an input format: choose from {', '.join(INPUT_FORMATS)}")
        if self.format and self.parser:
            raise InputError("--parser reads the lines itself: leave out --format")
        if self.decimal not in (None, ".", ","):
            raise InputError(f"--decimal is '.' or ',', not {self.decimal!r}")
        for name, choices in (("escapes", ESCAPES), ("normalize", UNICODE_FORMS)):
            if getattr(self, name) not in (None, *choices):
                raise InputError(f"--{name} is one of {', '.join(choices)}, not {getattr(self, name)!r}")
        if self.comments is not None and not re.fullmatch(r"[!-~]+ ?", str(self.comments)):
            raise InputError(f"--comments is `none` or what starts one, such as // or '# ', not {self.comments!r}")
        if self.delimiter is not None:
            spellings = {"\\t": "\t", **{name: mark for mark, name in DELIMITER_NAMES.items()}}
            delimiter = spellings.get(self.delimiter, self.delimiter)
            if code := re.fullmatch(r"\\(?:(?:x|u00)([0-9a-fA-F]{2})|([0-7]{3}))|\^([A-Z])", delimiter):
                delimiter = chr(int(code[1], 16) if code[1] else int(code[2], 8) if code[2] else ord(code[3]) - 64)
            if len(delimiter) != 1 or not delimiter.isascii() or delimiter in '"\r\n\0':
                raise InputError(
                    f"--delimiter is one ASCII character, `tab`, `space` or a code like \\x01, not {self.delimiter!r}"
                )
            object.__setattr__(self, "delimiter", delimiter)
        if self.encoding is not None:
            try:
                "a".encode(self.encoding)
            except LookupError:
                raise InputError(f"--encoding {self.encoding!r} is unknown: try utf-8, utf-16 or cp1252") from None
            object.__setattr__(self, "encoding", codecs.lookup(self.encoding).name.removesuffix("-sig"))

    def _check_selection(self) -> None:
        for name in ("columns", "column_names", "vertex_column_names", "keep"):
            given = getattr(self, name)
            listed = given.split(",") if isinstance(given, str) else [given] if isinstance(given, int) else given or ()
            joined = ("+".join(map(str, each)) if isinstance(each, list | tuple) else str(each) for each in listed)
            object.__setattr__(self, name, tuple(each.strip() for each in joined))
        marks = self.null if isinstance(self.null, list | tuple | set) else [self.null]
        object.__setattr__(self, "null", tuple(sorted(map(str, marks))))
        if isinstance(self.vertex_id, list | tuple):
            object.__setattr__(self, "vertex_id", "+".join(map(str, self.vertex_id)))
        elif self.vertex_id is not None:
            object.__setattr__(self, "vertex_id", str(self.vertex_id).strip())
        for name in ("where", "vertex_where"):
            if not isinstance(getattr(self, name), str | None):
                raise InputError(f"{name} is a condition in SQL, as text, not {getattr(self, name)!r}")
        for name in ("bipartite", "simple"):
            if getattr(self, name) not in (True, False):
                raise InputError(f"{name} is True or False, not {getattr(self, name)!r}")
        if self.nulls not in NULL_RULES:
            raise InputError(f"--nulls is refuse or skip, not {self.nulls!r}")
        if self.merge not in (None, *MERGES):
            raise InputError(f"--merge is one of {', '.join(MERGES)}, not {self.merge!r}")
        if self.merge and not self.simple:
            raise InputError("--merge combines the weights of the edges that --simple merges: give both")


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
    # None of the following is part of the input's fingerprint.
    findings: list[Any] = field(default_factory=list)  # `findings.Finding`s of the inspection
    whole: bool = False  # the file cannot be split
    holds: str = "edges"  # or "vertices"
    reader: str = ""  # of a table: `module:function` of a `batches.Reader`, which takes the parser's place
    titles: list[str] = field(default_factory=list)  # one for each column; empty where there is no header
    kinds: list[str] = field(default_factory=list)  # see `kinds`
    constants: dict[str, str | None] | None = None  # a table's log states them, in place of `key=value` folders
    folders: list[str] = field(default_factory=list)  # the titles of either, numbered after `titles`
    roles: dict[str, list[int]] = field(default_factory=dict)  # as `columns`, with folders and ids of several columns
    side: str | None = None  # of a bipartite graph, on which these vertices are

    @property
    def splittable(self) -> bool:
        return not self.whole and self.compression in (None, *SPLITTABLE) and not is_wide(self.encoding)


def is_wide(encoding: str) -> bool:
    """Whether line ends and quotes cannot be found before the bytes are decoded."""
    return encoding.startswith(("iso2022", "utf-7", "hz")) or '\n",'.encode(encoding) != b'\n",'
