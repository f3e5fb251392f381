"""The grammar of delimited text with quotes, in which a record may span lines.

A quote opens a field only at its start. Elsewhere it is a character like any other, as in `5" disk`.
"""

from __future__ import annotations

import re
from functools import lru_cache

from hdfs_io.layout import WHITESPACE

QUOTED = r'"[^"]*+(?:""[^"]*+)*"(?!")'


def separators(delimiter: str) -> str:
    """The inside of a character class."""
    return r" \t" if delimiter == WHITESPACE else rf"\x{ord(delimiter):02x}"


def field_pattern(delimiter: str) -> str:
    """A field with its padding. Does not match one whose quote is never closed."""
    padding = " " if delimiter == "\t" else r" \t"
    return rf'[{padding}]*+(?>{QUOTED}|(?!"))[^{separators(delimiter)}\r\n]*+'


@lru_cache(maxsize=32)
def record_pattern(delimiter: str, comment: str) -> re.Pattern[bytes]:
    field = field_pattern(delimiter)
    remark = rf"[ \t]*+(?:{comment})[^\r\n]*+|" if comment else ""
    return re.compile(rf"(?>{remark}{field}(?:[{separators(delimiter)}]{field})*)(?:\r\n?|\n|\Z)".encode())


def split_record(record: str, delimiter: str, quoted: bool = True) -> list[str] | None:
    """The fields, less the empty ones at the end. None if the quotes do not fit this delimiter."""
    if not quoted or '"' not in record:
        fields = record.split() if delimiter == WHITESPACE else [part.strip() for part in record.split(delimiter)]
    else:
        fields = []
        for token in re.findall(rf"({field_pattern(delimiter)})(?:[{separators(delimiter)}]|\Z)", record.rstrip()):
            if re.fullmatch(QUOTED, token := token.strip()):
                token = token[1:-1].replace('""', '"')
            elif token.startswith('"') and (delimiter != "\t" or "\n" in token):
                return None
            fields.append(token)
    while fields and not fields[-1]:
        fields.pop()
    return fields
