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
_ID_TITLE = re.compile(r"(?:.*[_ .:-])?(?i:id|key|uuid|guid)|.*[a-z](?:Id|ID|Key)")
# The same word on either side, as in Splink's `unique_id_l` and `unique_id_r`.
_SIDES = (
    (r"(?:from|src|source)[_ .](.+)", r"(?:to|dst|dest|destination|target)[_ .](.+)"),
    (r"(.+)[_ .](?:from|src|source)", r"(.+)[_ .](?:to|dst|dest|destination|target)"),
    (r"((?:.*[_ .])?(?:id|key))_(?:l|left|x|a|1)", r"((?:.*[_ .])?(?:id|key))_(?:r|right|y|b|2)"),
    (r"(?:left|l)_((?:.*_)?(?:id|key))", r"(?:right|r)_((?:.*_)?(?:id|key))"),
    (r"subject()", r"object()"),
)
_IDENTIFYING = re.compile(r"(^|[_ .])(id|key|ip|addr|address|account)$")
_NEO4J_KEY = re.compile(r"(.*):(ID|START_ID|END_ID)(?:\((.*)\))?(?:\{.*\})?", re.I)
_NEO4J_TYPE = re.compile(
    r"(.+):(int|long|float|double|boolean|byte|short|char|string|point|(local)?(date)?time|date|duration)(\[])?(\{.*})?",
    re.I,
)
_WORDS = """
    account actor address airport article author buyer callee caller category child citing cited city client code
    column company country customer department dest destination dst edge email employee entity followee follower
    friend from gene group head host id item key label left link manager member movie name node number object origin
    owner page paper parent partner payee payer person predecessor product protein receiver recipient right seller
    sender site source src start station subject successor supplier tag tail target title to url user username
    vendor vertex von nach quelle ziel origen destino
"""
ROLES = ("source", "target", "weight")


def plain(title: str) -> str:
    """`Weight (km)` is `weight`, and `Source ID` is `sourceid`."""
    if key := _NEO4J_KEY.fullmatch(title):
        title = key[2]
    return re.sub(r"[(\[].*[)\]]$|[\W_]", "", title.strip().lower())


def is_neo4j(titles: Sequence[str]) -> bool:
    return any(map(_NEO4J_KEY.fullmatch, titles))


def id_spaces(titles: Sequence[str]) -> set[str]:
    """Neo4j's, in each of which ids start anew."""
    return {key[3] or "" for key in map(_NEO4J_KEY.fullmatch, titles) if key}


def without_types(titles: Sequence[str]) -> list[str]:
    """Neo4j's and Neptune's `weight:float` is `weight`, as is the `payments.weight` of Hive's console."""
    if len(titles) > 1 and all(re.fullmatch(r"\w+\.\w+", title) for title in titles):
        tables, own = zip(*(title.split(".") for title in titles), strict=True)
        return list(own if len(set(tables)) == 1 and names_both_ends(own) else titles)
    if not is_neo4j(titles) and "~id" not in titles:
        return list(titles)
    typed = [_NEO4J_TYPE.fullmatch(title) or re.fullmatch(r":(TYPE|LABEL)", title) for title in titles]
    names = [match[1] if match else title for match, title in zip(typed, titles, strict=True)]
    folded = [name.casefold() for name in names]
    return [name if folded.count(name.casefold()) == 1 else title for name, title in zip(names, titles, strict=True)]


def are_generated(titles: Sequence[str]) -> bool:
    """As Spark, R and Hive number the columns that have no titles, and as pandas does beside its index."""
    indexed = titles[:1] == [""]
    named = list(titles[indexed:])
    series = [("_c", 0), ("_col", 0), ("_", 1), ("V", 1), ("X", 1), ("Column", 1), *[("", 0)] * indexed]
    return len(named) > 1 and any(named == [f"{word}{first + n}" for n in range(len(named))] for word, first in series)


def is_id_title(title: str) -> bool:
    """Such as `unique_id` or `accountId`."""
    return bool(_ID_TITLE.fullmatch(title))


def is_usual_title(title: str) -> bool:
    """Whether it ends in a word that people often call a column of ids."""
    words = re.findall(r"[A-Z]?[a-z]+|[A-Z]+", title)
    return is_id_title(title) or bool(words) and words[-1].lower() in _WORDS.split()


def _ends(titles: Sequence[str]) -> tuple[list[int], list[int]]:
    """The columns that may be the source, and those that may be the target."""
    sources, targets = _find(_SOURCE, titles), _find(_TARGET, titles)
    if sources and targets:
        return sources, targets
    pairs: dict[str, tuple[int, int]] = {}
    for sides in _SIDES:
        left, right = (
            {match[1]: index for index, title in enumerate(titles) if (match := re.fullmatch(side, title.lower()))}
            for side in sides
        )
        pairs |= {word: (left[word], right[word]) for word in left if word in right}
    likely = [pair for word, pair in pairs.items() if _IDENTIFYING.search(word)] or list(pairs.values())
    return ([pair[0] for pair in likely], [pair[1] for pair in likely]) if likely else (sources, targets)


def _find(pattern: re.Pattern[str], titles: Sequence[str]) -> list[int]:
    return [index for index, title in enumerate(titles) if pattern.fullmatch(plain(title))]


def _choose(titles: Sequence[str]) -> ValueError:
    listed = ", ".join(map(repr, titles))
    return ValueError(f"cannot tell which of the columns {listed} to read: give --columns SOURCE,TARGET[,WEIGHT]")


def names_both_ends(titles: Sequence[str]) -> bool:
    return all(_ends(titles))


def names_a_weight(titles: Sequence[str]) -> bool:
    return bool(_find(_WEIGHT, titles))


def names_a_vertex(titles: Sequence[str]) -> bool:
    return bool(_find(_VERTEX, titles))


def is_numbered_end(title: str) -> bool:
    """Such as `node1` or `id_2`, which are also good names for vertices."""
    return bool(_NUMBERED_END.fullmatch(plain(title)))


def is_usual_pair(titles: Sequence[str]) -> bool:
    return tuple(map(plain, titles[:2])) in _PAIRS or all(map(is_numbered_end, titles[:2]))


def edge_columns(titles: Sequence[str], is_numeric: Callable[[int], bool], known_only: bool = True) -> dict[str, int]:
    weights = _find(_WEIGHT, titles) or list(filter(is_numeric, _find(_LIKELY_WEIGHT, titles)))
    sources, targets = _ends(titles)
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
