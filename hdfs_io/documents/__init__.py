"""Files that hold a whole graph, as desktop programs save it. Each format has `parse(data: bytes) -> Document`."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

Attributes = dict[str, Any]
EDGE_ENDS = ("source", "target")


class Malformed(Exception):
    def __init__(self, cause: str, line: int | None = None) -> None:
        super().__init__(cause)
        self.line = line


@dataclass
class Records:
    """The vertices or the edges. Their ids come first, and an attribute of the same title is renamed."""

    id_titles: tuple[str, ...]
    ids: list[tuple[str | None, ...]] = field(default_factory=list)
    attributes: list[Attributes] = field(default_factory=list)
    places: list[int] = field(default_factory=list)
    defaults: Attributes = field(default_factory=dict)  # also the declared attributes, with None

    def add(self, ids: tuple[str | None, ...], attributes: Attributes, place: int) -> None:
        self.ids.append(ids)
        self.attributes.append(attributes)
        self.places.append(place)

    def keys(self) -> list[str]:
        return list(dict.fromkeys([*self.defaults, *(key for each in self.attributes for key in each)]))

    def titles(self) -> list[str]:
        return [*self.id_titles, *(f"{key}_attribute" if key.lower() in self.id_titles else key for key in self.keys())]

    def values(self, position: int) -> list[Any]:
        if position < len(self.id_titles):
            return [ids[position] for ids in self.ids]
        default = self.defaults.get(key := self.keys()[position - len(self.id_titles)])
        return [each.get(key, default) for each in self.attributes]


@dataclass
class Document:
    vertices: Records = field(default_factory=lambda: Records(("id",)))
    edges: Records = field(default_factory=lambda: Records(EDGE_ENDS))
    directions: list[bool] = field(default_factory=list)  # whether each edge is directed
    is_directed: bool = True  # if there are no edges to say
    label: str | None = None  # the attribute that names the vertices, in a format whose own ids only number them
    counts_lines: bool = True  # or else records

    def add_edge(self, ends: tuple[str | None, ...], attributes: Attributes, place: int, is_directed: bool) -> None:
        self.edges.add(ends, attributes, place)
        self.directions.append(is_directed)

    def weigh_by_default(self) -> None:
        """For the formats in which an edge without a weight has the weight 1."""
        if self.edges.defaults.get("weight") is None and any("weight" in each for each in self.edges.attributes):
            self.edges.defaults["weight"] = 1.0


def remember(attributes: Attributes, key: str, value: Any) -> None:
    """An attribute that comes again is a list."""
    if key not in attributes:
        attributes[key] = value
    elif isinstance(attributes[key], list):
        attributes[key].append(value)
    else:
        attributes[key] = [attributes[key], value]


def decoded(data: bytes) -> str:
    try:
        return data.decode()
    except UnicodeDecodeError as error:
        cause = "the text is not UTF-8: name its code page with --encoding (cp1252 is Windows' Western one)"
        raise Malformed(cause, data.count(b"\n", 0, error.start) + 1) from None
