"""Which column is which, by its title. Each function raises ValueError where the user must choose."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence

_KIND = r"(node|vertex)?(id|name)?"
_SOURCE = re.compile(rf"(source|src|from){_KIND}|start(node|vertex|id)(id)?")
_TARGET = re.compile(rf"(target|dst|dest|destination|tgt|to){_KIND}|end(node|vertex|id)(id)?")
_WEIGHT = re.compile(r"(edge)?weights?")
_LIKELY_WEIGHT = re.compile(r"value|w|wt|cost|distance|dist|length|capacity")
_VERTEX = re.compile(r"(node|vertex)(id)?|id")
_VALUE = re.compile(r"(initial)?(value|val)")
_NUMBERED_END = re.compile(r"(numeric)?(node|vertex|id|user|person|name|gene|protein|page|item)(id)?[12ab]")
_PAIRS = {("u", "v"), ("i", "j"), ("row", "col"), ("row", "column"), ("start", "end"), ("parent", "child")}
_PAIRS |= {("head", "tail"), ("tail", "head"), ("follower", "followee"), ("origin", "destination"), ("origin", "dest")}
ROLES = ("source", "target", "weight")


def plain(title: str) -> str:
    """`Weight (km)` is `weight`, and `Source ID` is `sourceid`."""
    return re.sub(r"\s*[(\[].*[)\]]$|[\W_]", "", title.strip().lower())


def _find(pattern: re.Pattern[str], titles: Sequence[str]) -> list[int]:
    return [index for index, title in enumerate(titles) if pattern.fullmatch(plain(title))]


def _choose(titles: Sequence[str]) -> ValueError:
    listed = ", ".join(map(repr, titles))
    return ValueError(f"cannot tell which of the columns {listed} to read: give --columns SOURCE,TARGET[,WEIGHT]")


def names_both_ends(titles: Sequence[str]) -> bool:
    return bool(_find(_SOURCE, titles) and _find(_TARGET, titles))


def names_a_vertex(titles: Sequence[str]) -> bool:
    return bool(_find(_VERTEX, titles))


def is_numbered_end(title: str) -> bool:
    """Such as `node1` or `id_2`, which are also good names for vertices."""
    return bool(_NUMBERED_END.fullmatch(plain(title)))


def is_usual_pair(titles: Sequence[str]) -> bool:
    return tuple(map(plain, titles[:2])) in _PAIRS or all(map(is_numbered_end, titles[:2]))


def edge_columns(titles: Sequence[str], is_numeric: Callable[[int], bool], known_only: bool = True) -> dict[str, int]:
    weights = _find(_WEIGHT, titles) or list(filter(is_numeric, _find(_LIKELY_WEIGHT, titles)))
    sources, targets = _find(_SOURCE, titles), _find(_TARGET, titles)
    if not (sources and targets) and not known_only:
        others = [index for index, title in enumerate(titles) if title and index not in weights]
        if len(others) < 2 or not (
            is_usual_pair([titles[i] for i in others]) or len(others) == 2 and not sources + targets
        ):
            raise _choose(titles)
        sources, targets = others[:1], others[1:2]
    if len(sources) != 1 or len(targets) != 1 or len(weights) > 1:
        raise _choose(titles)
    return dict(zip(ROLES, sources + targets + weights, strict=False))


def chosen_columns(titles: Sequence[str], chosen: Sequence[str]) -> dict[str, int]:
    """The user's --columns: titles, or else positions from 1."""
    if len(chosen) not in (2, 3):
        raise ValueError(f"--columns takes SOURCE,TARGET or SOURCE,TARGET,WEIGHT, not {','.join(chosen)!r}")
    columns = {}
    for role, name in zip(ROLES, chosen, strict=False):
        found = [index for index, title in enumerate(titles) if title == name]
        found = found or [index for index, title in enumerate(titles) if title.casefold() == name.casefold()]
        if not found and name.isdecimal() and 0 < int(name) <= len(titles):
            found = [int(name) - 1]
        if len(found) != 1:
            listed = (
                f"the columns are {', '.join(map(repr, titles))}"
                if any(titles)
                else f"give positions from 1 to {len(titles)}"
            )
            raise ValueError(f"--columns names {name!r}, which is not one column: {listed}")
        columns[role] = found[0]
    return columns


def vertex_columns(titles: Sequence[str], is_numeric: Callable[[int], bool]) -> dict[str, int]:
    """Empty if no title names the id. A second column of text is a label unless it is called the value."""
    ids = _find(_VERTEX, titles) or _find(re.compile("name"), titles)
    if not ids:
        return {}
    values = _find(_VALUE, titles)
    if not values and len(titles) == 2 and all(titles) and is_numeric(1 - ids[0]):
        values = [1 - ids[0]]
    return dict(zip(("id", "value"), ids[:1] + values, strict=False))
