"""JSON with a list of nodes and a list of links, as NetworkX, D3, Cytoscape and their like save it, or just a list."""

from __future__ import annotations

import json
from typing import Any

from hdfs_io.documents import Attributes, Document, Malformed, decoded

_WRAPPERS = ("elements", "graph", "data")  # around the two lists
_NESTED = ("data", "attributes", "properties", "metadata")  # around a record's attributes
_IDS = ("id", "key", "name")
_ENDS = (("source", "target"), ("from", "to"), ("src", "dst"))


def lists_in(top: Any) -> dict[str, Any] | None:
    """The object that holds the nodes and links."""
    if not isinstance(top, dict):
        return None
    links = top.get("links", top.get("edges", top.get("adjacency")))
    if isinstance(links, list) and ("nodes" in top or len(top) == 1 and all(isinstance(link, dict) for link in links)):
        return top
    inner = next(filter(None, (lists_in(top.get(key)) for key in _WRAPPERS)), None)
    return inner and {"directed": top.get("directed", True), **inner}


def _flat(record: Any, word: str, number: int) -> Attributes:
    if not isinstance(record, dict):
        raise Malformed(f"{word} {number} is not an object")
    nested = {
        key: value for name in _NESTED if isinstance(record.get(name), dict) for key, value in record[name].items()
    }
    return nested | {key: value for key, value in record.items() if not (key in _NESTED and isinstance(value, dict))}


def _id(value: Any) -> str | None:
    if isinstance(value, dict):  # D3 puts the node in the place of its id
        value = next((value[key] for key in _IDS if key in value), value)
    return value if isinstance(value, str | None) else json.dumps(value, ensure_ascii=False)


def load(data: bytes) -> Any:
    try:
        return json.loads(decoded(data))
    except json.JSONDecodeError as error:
        raise Malformed(
            f"the JSON is truncated or malformed ({error.msg}, column {error.colno})", error.lineno
        ) from None
    except (RecursionError, ValueError) as error:
        raise Malformed(f"the JSON cannot be read ({error})") from None


def parse(data: bytes) -> Document:
    if not (top := lists_in(load(data))):
        raise Malformed("the JSON has no lists of `nodes` and `links`, and is not one object to a line")
    options = top["options"] if isinstance(top.get("options"), dict) else {}
    directed = top.get("directed", True) and options.get("type") != "undirected"
    document = Document(is_directed=bool(directed), counts_lines=False)
    nodes = top.get("nodes") or []
    if isinstance(nodes, dict):
        nodes = [{**_flat(node, "node", number), "id": id} for number, (id, node) in enumerate(nodes.items(), 1)]
    if not isinstance(nodes, list):
        raise Malformed("the `nodes` are not a list")
    nodes = [_flat(node, "node", n) if isinstance(node, dict) else {"id": node} for n, node in enumerate(nodes, 1)]
    title = next((key for key in _IDS if any(key in node for node in nodes)), None)
    ids = [_id(node.get(title)) if title else str(index) for index, node in enumerate(nodes)]
    links = _links(top, ids)
    ends = next((pair for pair in _ENDS if not links or set(pair) <= links[0].keys()), None)
    if not ends:
        raise Malformed(f"the first link has no `source` and `target`, only {', '.join(map(repr, links[0]))[:200]}")
    if _go_by_position([link.get(end) for link in links for end in ends], ids):
        if title == "name":  # which two nodes may share
            title, ids, document.label = None, list(map(str, range(len(ids)))), "name"
        for link in links:
            link |= {end: ids[link[end]] for end in ends}
    for number, (id, node) in enumerate(zip(ids, nodes, strict=True), 1):
        document.vertices.add((id,), {key: value for key, value in node.items() if key != title}, number)
    for number, link in enumerate(links, 1):
        is_directed = link.pop("directed", directed) and not link.pop("undirected", False)
        document.add_edge(tuple(_id(link.pop(end, None)) for end in ends), link, number, bool(is_directed))
    return document


def _links(top: dict[str, Any], ids: list[str | None]) -> list[Attributes]:
    if (links := top.get("links", top.get("edges"))) is not None:
        pairs = (
            dict(zip(("source", "target", "weight"), link, strict=False)) if isinstance(link, list) else link
            for link in links
        )
        return [_flat(link, "link", number) for number, link in enumerate(pairs, 1)]
    # NetworkX's other form, which has each undirected edge at both its ends.
    if len(top["adjacency"]) != len(ids) or not all(isinstance(each, list) for each in top["adjacency"]):
        raise Malformed("`adjacency` does not have one list for each node")
    links, done = [], set()
    for source, neighbours in zip(ids, top["adjacency"], strict=True):
        for link in (_flat(each, "neighbour", number) for number, each in enumerate(neighbours, 1)):
            if (target := _id(link.pop("id", None))) not in done or top.get("directed", True):
                links.append(link | {"source": source, "target": target})
        done.add(source)
    return links


def _go_by_position(ends: list[Any], ids: list[str | None]) -> bool:
    """As in D3's older files: the links hold numbers that are positions among the nodes, and are not all ids."""
    positions = all(type(end) is int and 0 <= end < len(ids) for end in ends)
    return positions and not set(map(str, ends)) <= set(ids)
