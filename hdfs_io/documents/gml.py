"""GML: keys, each followed by a number, a string, or a list in brackets."""

from __future__ import annotations

import html
import re
from typing import Any, NamedTuple

from hdfs_io.documents import EDGE_ENDS, Attributes, Document, Malformed, decoded, remember

_TOKEN = re.compile(r'#[^\n]*|"[^"]*"?|[\[\]\n]|[^\s\[\]"]+')
_KEY = re.compile(r"[^\W\d][\w.-]*")
_REFERENCE = re.compile(r"&(#\d+|#x[\da-fA-F]+|\w+);")
_LIST_START = "_networkx_list_start"  # makes a list of a single item
_DEEPEST = 100


class _Pair(NamedTuple):
    key: str
    value: Any  # a list of pairs, where there are brackets
    line: int


def _scalar(token: str, line: int) -> Any:
    if token.startswith('"'):
        if len(token) < 2 or not token.endswith('"'):
            raise Malformed("a quote is never closed: the file may be truncated", line)
        return _REFERENCE.sub(lambda match: html.unescape(match[0]), token[1:-1])
    for convert in (int, float):
        try:
            return convert(token)
        except ValueError:
            pass
    return token


def _pairs(text: str) -> list[_Pair]:
    lists: list[list[_Pair]] = [[]]
    key, line = None, 1
    for match in _TOKEN.finditer(text):
        token = match[0]
        if token == "\n" or token.startswith("#"):
            pass
        elif key is None and token == "]" and len(lists) > 1:
            lists.pop()
        elif key is None and _KEY.fullmatch(token):
            key = token
        elif key is None or token == "]" or len(lists) > _DEEPEST:
            raise Malformed(f"expected {'a value' if key else 'a key'} of GML, and found {token[:80]!r}", line)
        else:
            lists[-1].append(pair := _Pair(key, [] if token == "[" else _scalar(token, line), line))
            lists += [pair.value] if token == "[" else []
            key = None
        line += token.count("\n")
    if key or len(lists) > 1:
        raise Malformed("the GML ends inside a list: the file may be truncated", line)
    return lists[0]


def _attributes(pairs: list[_Pair], prefix: str = "") -> Attributes:
    """`graphics [ x 1 ]` is the attribute `graphics.x`."""
    found: Attributes = {}
    for key, value, _ in pairs:
        if isinstance(value, list):
            found |= _attributes(value, f"{prefix}{key}.")
        elif value == _LIST_START:
            found[prefix + key] = []
        else:
            remember(found, prefix + key, value)
    return found


def _take_id(attributes: Attributes, title: str, pair: _Pair) -> str:
    if isinstance(id := attributes.pop(title, None), list | None):
        raise Malformed(f"the {pair.key} needs one {title}", pair.line)
    return str(id)


def parse(data: bytes) -> Document:
    graphs = [pair for pair in _pairs(decoded(data)) if pair.key == "graph" and isinstance(pair.value, list)]
    if len(graphs) != 1:
        raise Malformed(f"the GML holds {len(graphs)} graphs, and one is needed", graphs[1].line if graphs else None)
    directed = next((pair.value for pair in graphs[0].value if pair.key == "directed"), 0)
    document = Document(is_directed=str(directed).lower() not in ("0", "false"), label="label")
    for pair in graphs[0].value:
        if pair.key in ("node", "edge") and isinstance(pair.value, list):
            attributes = _attributes(pair.value)
            if pair.key == "node":
                document.vertices.add((_take_id(attributes, "id", pair),), attributes, pair.line)
            else:
                ends = tuple(_take_id(attributes, end, pair) for end in EDGE_ENDS)
                document.add_edge(ends, attributes, pair.line, document.is_directed)
    return document
