"""GraphML and GEXF. A document that declares an entity is refused, so none is ever expanded or fetched."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple
from xml.parsers import expat

from hdfs_io.documents import EDGE_ENDS, Attributes, Document, Malformed, Records, remember

_Element = dict[str, str]
_TRUTHS = {"true": True, "1": True, "false": False, "0": False}
_CONVERTERS: dict[str, Callable[[str], Any]] = {
    **dict.fromkeys(("int", "integer", "long", "short", "byte", "biginteger"), int),
    **dict.fromkeys(("float", "double", "bigdecimal"), float),
    "boolean": lambda text: _TRUTHS[text.strip().lower()],
}
_DEEPEST = 1000


class _Key(NamedTuple):
    title: str
    type: str

    def value(self, text: str) -> Any:
        if not (convert := _CONVERTERS.get(self.type)):
            return text
        try:
            return convert(text) if text.strip() else None
        except (ValueError, KeyError):
            if convert is int:  # NetworkX declares a column by its first value
                return _Key(self.title, "double").value(text)
            raise Malformed(f"the attribute {self.title!r} is declared {self.type}, and is {text[:80]!r}") from None


class _Dialect:
    def __init__(self) -> None:
        self.document = Document()
        self.tables = {"node": self.document.vertices, "edge": self.document.edges}
        self.keys: dict[tuple[str, str], _Key] = {}  # by the element that it is for, and its id
        self.declaring: list[tuple[Records, _Key]] = []
        self.owners: list[tuple[str, Attributes]] = []  # the open graphs, nodes and edges
        self.directed: list[bool] = []  # the default of each open graph
        self.graphs = 0

    def start(self, name: str, element: _Element, line: int) -> None:
        raise NotImplementedError

    def end(self, name: str, element: _Element, text: str) -> None:
        if name in ("graph", "node", "edge"):
            self.owners.pop()
        if name == "graph":
            self.directed.pop()
        elif name == "default":
            for records, key in self.declaring:
                records.defaults[key.title] = key.value(text)

    def open_graph(self, default: str) -> None:
        if not self.owners:
            self.graphs += 1
            self.document.is_directed = _is_directed(default)
        if self.graphs > 1:
            raise Malformed("a second graph: save each in a file of its own")
        self.owners.append(("graph", {}))
        self.directed.append(_is_directed(default))

    def open_record(
        self, name: str, element: _Element, attributes: Attributes, line: int, directed: bool | None
    ) -> None:
        titles = EDGE_ENDS if name == "edge" else ("id",)
        if not self.directed or not all(title in element for title in titles):
            raise Malformed(f"the {name} is outside any graph, or lacks its {' or '.join(titles)}")
        ids = tuple(element[title] for title in titles)
        if name == "edge":
            self.document.add_edge(ids, attributes, line, self.directed[-1] if directed is None else directed)
        else:
            self.document.vertices.add(ids, attributes, line)
        self.owners.append((name, attributes))

    def declare(self, owners: list[str], id: str, key: _Key) -> None:
        self.keys |= {(owner, id): key for owner in owners}
        self.declaring = [(self.tables[owner], key) for owner in owners if owner in self.tables and key.title]
        for records, _ in self.declaring:
            records.defaults.setdefault(key.title, None)

    def assign(self, id: str, text: str) -> None:
        owner, attributes = self.owners[-1] if self.owners else ("", {})
        if owner in self.tables and (key := self.keys.get((owner, id), _Key(id, "string"))).title:
            remember(attributes, key.title, key.value(text))


def _is_directed(word: str) -> bool:
    if word.lower() not in ("directed", "undirected", "mutual"):
        raise Malformed(f"{word[:80]!r} is neither directed nor undirected")
    return word.lower() == "directed"


class _GraphML(_Dialect):
    def start(self, name: str, element: _Element, line: int) -> None:
        if name in self.tables:
            directed = _Key("directed", "boolean").value(element.get("directed", ""))
            self.open_record(name, element, {}, line, directed)
        elif name == "graph":
            self.open_graph(element.get("edgedefault", "undirected"))
        elif name == "key":
            id, owner = element.get("id", ""), element.get("for", "all")
            title = element.get("attr.name", "" if "yfiles.type" in element else id)
            self.declare([*self.tables] if owner == "all" else [owner], id, _Key(title, element.get("attr.type", "")))
        elif name in ("hyperedge", "locator"):
            raise Malformed(f"a {name} is not read: only plain nodes and edges are")

    def end(self, name: str, element: _Element, text: str) -> None:
        if name == "data":
            self.assign(element.get("key", ""), text)
        elif name in ("NodeLabel", "EdgeLabel") and self.owners and text.strip():  # yEd's
            self.owners[-1][1].setdefault("label", text.strip())
        else:
            super().end(name, element, text)


class _Gexf(_Dialect):
    declared_for = "node"

    def start(self, name: str, element: _Element, line: int) -> None:
        if name in self.tables:
            attributes: Attributes = {key: element[key] for key in ("label", "kind", "start", "end") if key in element}
            if "weight" in element:
                attributes["weight"] = _Key("weight", "double").value(element["weight"])
            self.open_record(
                name, element, attributes, line, _is_directed(element["type"]) if "type" in element else None
            )
        elif name == "attvalue":
            self.assign(element.get("for", element.get("id", "")), element.get("value", ""))
        elif name == "graph":
            self.open_graph(element.get("defaultedgetype", "undirected"))
        elif name == "attributes":
            self.declared_for = element.get("class", "node")
        elif name == "attribute":
            id = element.get("id", "")
            self.declare([self.declared_for], id, _Key(element.get("title", id), element.get("type", "").lower()))

    def end(self, name: str, element: _Element, text: str) -> None:
        if name == "graph":
            self.document.weigh_by_default()
        elif name == "edge" and isinstance(weights := self.owners[-1][1].get("weight"), list) and len({*weights}) == 1:
            self.owners[-1][1]["weight"] = weights[0]  # given both as the edge's own and as an attribute
        super().end(name, element, text)


class _Events:
    def __init__(self, encoding: str | None) -> None:
        self.parser = parser = expat.ParserCreate(encoding)
        parser.buffer_text = True
        parser.EntityDeclHandler = parser.SkippedEntityHandler = self._refuse_entity
        parser.AttlistDeclHandler = self._refuse_entity  # a default value is repeated as an entity is
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = lambda text: self._open[-1][2].append(text)
        self._open: list[tuple[str, _Element, list[str]]] = []
        self.dialect: Any = None

    def _refuse_entity(self, name: str, *details: object) -> None:
        raise Malformed(f"the XML declares or uses {name[:80]!r} by a DTD, and entities are not expanded")

    def _start(self, name: str, element: _Element) -> None:
        name = name.rpartition(":")[2]
        if not self._open:
            if name not in ("graphml", "gexf"):
                raise Malformed(f"the XML is <{name[:80]}>, and only GraphML and GEXF are read")
            self.dialect = _GraphML() if name == "graphml" else _Gexf()
        elif len(self._open) > _DEEPEST:
            raise Malformed("the XML is nested too deeply")
        elif self._open[-1][0] in ("data", "") and name not in ("NodeLabel", "EdgeLabel"):
            name = ""  # a program's own markup, whatever it is called
        self._open.append((name, element, []))
        self.dialect.start(name, element, self.parser.CurrentLineNumber)

    def _end(self, _: str) -> None:
        name, element, texts = self._open.pop()
        self.dialect.end(name, element, "".join(texts))


def parse(data: bytes, encoding: str | None = None) -> Document:
    """`encoding` overrules the one that the document declares."""
    events = _Events(encoding)
    blank = data[: len(data) - len(data := data.lstrip())]  # XML allows nothing ahead of its declaration
    try:
        events.parser.Parse(data.replace(b"?>", b"?>" + blank, 1) if data.startswith(b"<?") else blank + data, True)
    except expat.ExpatError as error:
        raise Malformed(f"the XML is truncated or malformed ({expat.ErrorString(error.code)})", error.lineno) from None
    except (Malformed, LookupError, ValueError) as error:  # the last two from an encoding that expat lacks
        raise Malformed(str(error), events.parser.CurrentLineNumber) from None
    if not events.dialect.graphs:
        raise Malformed("the XML holds no graph")
    document: Document = events.dialect.document
    return document
