"""Pajek's networks: `*Vertices`, and then arcs and edges as pairs, as lists or as a matrix."""

from __future__ import annotations

import re
from typing import Any

from hdfs_io.documents import Attributes, Document, Malformed, decoded

_WORD = re.compile(r'"([^"]*)"|(\S+)')
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?|[-+]?inf")
_SHAPES = ("ellipse", "box", "diamond", "triangle", "cross", "empty", "house", "man", "woman")
_DIRECTED = {"arcs": True, "arcslist": True, "matrix": True, "edges": False, "edgeslist": False}
_OF_PROJECTS = ("partition", "vector", "permutation", "cluster", "hierarchy")  # these follow the network
_MOST_UNLISTED = 1_000_000  # vertices that only the count declares


def _value(word: str) -> Any:
    return word if not _NUMBER.fullmatch(word) else int(word) if re.fullmatch(r"-?\d{1,18}", word) else float(word)


def _options(words: list[str]) -> Attributes:
    """Such as `c Blue w 2`."""
    words = [word for word in words if not re.fullmatch(r"\[[-\d,*]+\]", word)]  # the times at which it is there
    return {key: _value(word) for key, word in zip(words[::2], words[1::2], strict=False)}


class _Network:
    def __init__(self, size: int) -> None:
        self.document = Document(label="label")
        self.most = size + _MOST_UNLISTED
        self.section = ""
        self.count = self.first_mode = -1
        self.listed: dict[int, tuple[Attributes, int]] = {}
        self.relation: Attributes = {}
        self.cell = 0  # of the matrix

    def open_section(self, name: str, words: list[str]) -> None:
        self.close_section()
        if name == "vertices" and self.section in _OF_PROJECTS:
            return
        if name in ("vertices", "network") and self.count >= 0:
            raise Malformed("a second network: save each in a file of its own")
        if name == "vertices":
            if not words or not all(re.fullmatch(r"[0-9]{1,18}", word) for word in words[:2]):
                raise Malformed("*Vertices needs their number")
            self.count, self.first_mode = int(words[0]), int(words[1]) if words[1:] else 0
            if self.count > self.most or self.first_mode > self.count:
                raise Malformed(f"{max(self.count, self.first_mode):,} vertices are more than such a file can hold")
        elif name in _DIRECTED and self.count >= 0:
            self.relation = {"relation": _value(words[-1].lstrip(":"))} if words and words[0].startswith(":") else {}
            self.document.is_directed, self.cell = _DIRECTED[name], 0
        elif name not in ("network", *_OF_PROJECTS):
            raise Malformed(f"*{name[:80]} is not a section of Pajek's, or stands ahead of *Vertices")
        self.section = name

    @property
    def shape(self) -> tuple[int, int]:
        return (self.first_mode, self.count - self.first_mode) if self.first_mode else (self.count, self.count)

    def close_section(self) -> None:
        if self.section == "matrix" and self.cell != self.shape[0] * self.shape[1]:
            raise Malformed(f"the matrix has {self.cell:,} cells, and not {self.shape[0]:,} by {self.shape[1]:,}")

    def number(self, word: str) -> int:
        if not (re.fullmatch(r"[0-9]{1,18}", word) and 0 < int(word) <= self.count):
            raise Malformed(f"the vertex {word[:80]!r} is outside 1..{self.count}, which *Vertices declares")
        return int(word)

    def edge(self, source: int, target: int, attributes: Attributes, line: int) -> None:
        directed = _DIRECTED[self.section] and not (self.section == "matrix" and self.first_mode)
        self.document.add_edge((str(source), str(target)), attributes | self.relation, line, directed)

    def read(self, words: list[str], line: int) -> None:
        if self.section == "vertices":
            self.vertex(self.number(words[0]), words[1:], line)
        elif self.section == "matrix":
            for word in words:
                row, column = divmod(self.cell, max(1, self.shape[1]))
                if isinstance(weight := _value(word), str):
                    raise Malformed(f"{word[:80]!r} is not a number")
                if weight:
                    self.edge(row + 1, self.first_mode + column + 1, {"weight": weight}, line)
                self.cell += 1
        elif self.section.endswith("list"):
            for word in words[1:]:
                self.edge(self.number(words[0]), self.number(word), {}, line)
        elif self.section in _DIRECTED:
            relation = {"relation": _value(words.pop(0)[:-1])} if words[0].endswith(":") else {}
            if len(words) < 2:
                raise Malformed("expected two vertices: the file may be truncated")
            is_weighted = words[2:] and not re.match(r"\[|(?!inf$)[A-Za-z]", words[2])
            own = relation | ({"weight": _value(words.pop(2))} if is_weighted else {})
            self.edge(self.number(words[0]), self.number(words[1]), _options(words[2:]) | own, line)
        elif self.section not in _OF_PROJECTS:
            raise Malformed("expected *Vertices")

    def vertex(self, number: int, words: list[str], line: int) -> None:
        if number in self.listed:
            raise Malformed(f"the vertex {number} is listed twice")
        attributes: Attributes = {"label": words.pop(0)} if words else {}
        for axis in "xyz":
            if words and _NUMBER.fullmatch(words[0]):
                attributes[axis] = float(words.pop(0))
        if words and words[0] in _SHAPES:
            attributes["shape"] = words.pop(0)
        self.listed[number] = _options(words) | attributes, line


def parse(data: bytes) -> Document:
    network, number = _Network(len(data)), 0
    try:
        for number, line in enumerate(decoded(data).split("\n"), 1):
            if (line := line.strip()) and not line.startswith(("%", "#")):
                words = [quoted or bare for quoted, bare in _WORD.findall(line)]
                if line.startswith("*"):
                    network.open_section(words[0][1:].lower(), words[1:])
                else:
                    network.read(words, number)
        network.close_section()
        if network.count < 0 or network.section == "vertices" and 0 < len(network.listed) < network.count:
            raise Malformed("the file ends among its vertices: it may be truncated")
    except Malformed as error:
        raise Malformed(str(error), error.line or number) from None
    for vertex in range(1, network.count + 1):
        network.document.vertices.add((str(vertex),), *network.listed.get(vertex, ({}, 1)))
    network.document.weigh_by_default()
    return network.document
