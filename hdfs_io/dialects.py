"""Text that is a table once something is undone: printed tuples, arrows, NetworkX's attributes, backslash escapes.

Each function keeps the lines where they are. Plain Python, as the client does the same to a file's first lines.
"""

from __future__ import annotations

import ast
import re
from collections.abc import Mapping, Sequence
from typing import Any

HIVE_FIELDS, HIVE_ITEMS, HIVE_KEYS = "\x01", "\x02", "\x03"
ARROWS = ("->", "=>", "--", "<->", "\u2192")  # between the ends of an edge, with or without spaces
STRING = rb"""u?(?:'(?:[^'\\\r\n]|\\.)*+'|"(?:[^"\\\r\n]|\\.)*+")"""
_BARE = rb"(?>%s|[^()\[\]\r\n])*" % STRING
_COLLECTION = rb"(?:CompactBuffer|ArrayBuffer|WrappedArray|ArraySeq|List|Vector|Set)\("
# What Spark's saveAsTextFile writes, from Scala or Python. The groups hold the fields.
TUPLES = {
    "lists": rb"[(\[](%s), ?(?:%s|\[)(%s)[)\]][)\]]" % (_BARE, _COLLECTION, _BARE),
    "pair first": rb"\(\((%s)\),(%s)\)" % (_BARE, _BARE),
    "pair last": rb"\((%s), ?\((?=[^,]*,)(%s)\)\)" % (_BARE, _BARE),
    "flat": rb"(?:Edge|Row)?\((?!\()((?:%s|[^()\r\n]|\([^()\r\n]*+\))*+)\)" % STRING,
    "brackets": rb"\[(%s)\]" % _BARE,
}
_ATTRIBUTES = re.compile(rb"\{(?:[^\r\n]*?'weight': (?:np\.\w+\()?([^,})\r\n]*))?[^\r\n]*\}")
_SPARK_FIELD = re.compile(rb'"((?:[^"\\\r\n]|\\.|"")*+)"')
_STAND_INS = range(0xF8, 0x100)  # never in UTF-8


class NotInDialect(Exception):
    """A line lacks the shape of those at the top of the file."""


def as_table(chunk: bytes, delimiter: str, details: Mapping[str, Any], keys: Sequence[str] = ()) -> bytes:
    """`keys` are NetworkX's attributes that are wanted after the weight."""
    if shape := details.get("tuples"):
        return _without_brackets(chunk, shape, details.get("keys", ()))
    if separator := details.get("separator"):
        return chunk.replace(separator.encode(), b" " if separator in ARROWS else b"\t")
    if details.get("attributes"):
        return _ATTRIBUTES.sub(lambda match: _attributes(match, delimiter, keys), chunk)
    if details.get("escapes") == "spark" and b"\\" in chunk:
        return _SPARK_FIELD.sub(_with_doubled_quotes, chunk)
    if details.get("escapes") == "hive" and b"\\" in chunk:
        for escape, stand_in, _ in hive_escapes(delimiter):
            chunk = chunk.replace(escape, stand_in)
    return chunk


def hive_escapes(delimiter: str) -> list[tuple[bytes, bytes, bytes]]:
    """Each escape, the byte that stands for it while the line is split, and what it means."""
    meanings = {mark: mark for mark in ("\\", delimiter, HIVE_FIELDS, HIVE_ITEMS, HIVE_KEYS)}
    meanings |= {"n": "\n", "r": "\r", "t": "\t"}
    pairs = zip(meanings.items(), _STAND_INS, strict=False)
    return [(f"\\{mark}".encode(), bytes([code]), meaning.encode()) for (mark, meaning), code in pairs]


def _with_doubled_quotes(field: re.Match[bytes]) -> bytes:
    return b'"%s"' % re.sub(rb'\\(["\\])', lambda escape: escape[1].replace(b'"', b'""'), field[1])


def _quoted(literal: bytes) -> bytes:
    """A Python or JSON string as a field of CSV."""
    text = literal.removeprefix(b"u")[1:-1]
    if b"\\" in text:
        try:
            text = ast.literal_eval(literal.decode()).encode("utf-16", "surrogatepass").decode("utf-16").encode()
        except (ValueError, SyntaxError):
            raise NotInDialect("a string has an escape that means nothing") from None
    return b'"%s"' % text.replace(b'"', b'""')


def _attributes(match: re.Match[bytes], delimiter: str, keys: Sequence[str]) -> bytes:
    if not keys:
        return match[1] or b"1"
    fields = [match[1] or b"1"]
    for key in keys:
        found = re.search(rb"'%s': (?:np\.\w+\()?(?:(%s)|([^,}) ]*))" % (re.escape(key.encode()), STRING), match[0])
        fields.append(rb"\N" if not found or found[2] == b"None" else _quoted(found[1]) if found[1] else found[2])
    return delimiter.encode().join(fields)


def _without_brackets(chunk: bytes, shape: str, keys: Sequence[str]) -> bytes:
    pattern, lines = re.compile(TUPLES[shape]), []
    for line in chunk.splitlines(keepends=True):
        if match := pattern.fullmatch(text := line.strip()):
            line = b",".join(match.groups()) + b"\n"
        elif text.startswith((b"#", b"%", b"```")):
            line = b"\n"
        elif text:
            raise NotInDialect("expected a tuple like those on the first lines")
        lines.append(line)
    chunk = b"".join(lines)
    if not keys and b"'" not in chunk and b'"' not in chunk:
        return chunk
    named = b"|".join(re.escape(key.encode()) + b"=" for key in keys)
    field = rb"(?m)(^|,) *(?:%s)(?:(?:(%s)|None)(?= *(?:,|$)))?" % (named, STRING)
    return re.sub(field, lambda match: match[1] + (_quoted(match[2]) if match[2] else b""), chunk)
