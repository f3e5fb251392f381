"""What the user asks, with its SQL bound to the pattern's names and to the input's columns.

A bound tree has these leaves: `a` is a vertex's id, `a.country` and `x.amount` are columns by their titles, and
`x.>` and `x.<` are an edge's source and target. `_hop`, `_pattern` and `_direction` are what GraphFrames has.
"""

from __future__ import annotations

import numbers
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

from giraphy.api.program import Program, suggest
from giraphy.errors import InputError
from giraphy.patterns.language import parse
from hdfs_io.selection import find_column, find_title
from hdfs_io.sql.trees import Tree, columns_in

if TYPE_CHECKING:
    from hdfs_io.inputs import InputPlan

SOURCE, TARGET = ">", "<"
_ROLES = {"edges": {"source": SOURCE, "target": TARGET}, "vertices": {"id": ""}}
_ALIASES = {"edges": {"src": SOURCE, "dst": TARGET} | _ROLES["edges"], "vertices": _ROLES["vertices"]}


class Query(Program):
    """`shown`: list so many matches, and count the rest."""

    _state_version = 1

    def __init__(
        self,
        pattern: str,
        having: str | None = None,
        select: str | Sequence[str] | None = None,
        distinct: bool = False,
        count: bool = False,
        limit: int | None = None,
        shown: int | None = None,
    ) -> None:
        self.shapes, self.warnings = parse(pattern)
        if limit is not None and (isinstance(limit, bool) or not isinstance(limit, numbers.Integral) or int(limit) < 0):
            raise InputError(f"--limit must be a whole number of at least 0, not {limit!r}")
        if isinstance(select, list | tuple):
            select = ", ".join(map(str, select))
        for name, given in ("having", having), ("select", select):
            if not isinstance(given, str | None):
                raise InputError(f"{name} is SQL, as text, not {given!r}")
        self.distinct, self.count, self.shown = bool(distinct), bool(count), shown
        self.limit = None if limit is None else int(limit)
        self.names = list(dict.fromkeys(name for shape in self.shapes for name in shape.names))
        self.holds = {name: "edges" for shape in self.shapes for name in shape.edges}
        self.holds |= {name: "vertices" for shape in self.shapes for name in shape.vertices}
        self.having: Tree | None = None
        self.select: list[tuple[str, Tree]] = [("*", ["column", "*"])]
        if having is not None or select is not None:
            from hdfs_io.sql import parsing

            self.having = None if having is None else parsing.parse(having, "--having")
            self.select = self.select if select is None else parsing.parse_list(str(select), "--select")
        self.carried: dict[str, list[str]] = {"edges": [], "vertices": []}
        self.merged: str | None = None  # the title of the column that --merge combines
        self.decimal: dict[str, str | None] = {}
        for flag, tree in self._trees():
            for leaf in columns_in(tree):
                name, column = self._split(leaf, flag)
                if self.holds.get(name) == "edges" or name == "*":
                    self.carried["edges"] += [column or "*"] * (flag == "--having" or not self.count)
                elif column and name in self.holds:
                    self.carried["vertices"].append(column)
        self.carried["edges"] += ["*"] * self._compares_edges()
        if not any(shape.edges for shape in self.shapes):
            self.carried["edges"] = []

    def _trees(self) -> list[tuple[str, Tree]]:
        conditions = [("--having", self.having)] if self.having else []
        return conditions + [("--select", tree) for _, tree in self.select]

    def _compares_edges(self) -> bool:
        """A negation merges the rows before it that are alike, so all the columns of their edges count."""
        terms = self.shapes[0].terms
        return any(term.name and later.negated for at, term in enumerate(terms) for later in terms[at:])

    def _split(self, leaf: str, flag: str) -> tuple[str, str]:
        name, _, column = leaf.partition(".")
        alike = [each for each in self.names if each.casefold() == name.casefold()]
        if name in self.names or leaf == "*" and flag == "--select" or len(alike) == 1:
            name = name if name in self.names or not alike else alike[0]
            if not column or name in self.holds:
                return name, column
        hint = suggest(name, self.names) or " A column is written as NAME.COLUMN, and text goes in 'single quotes'."
        raise InputError(f"{flag}: the pattern has no {leaf!r}.{hint} Its names are {', '.join(self.names)}")

    def is_id(self, leaf: str) -> bool:
        name, _, title = leaf.partition(".")
        return name in self.holds and title in ("", SOURCE, TARGET)

    def wanted(self) -> dict[str, Any]:
        """For `ReadOptions.wanted`. Until `bind`, the columns are as the user spelt them."""
        return {"weights": "unused", **{f"carried_{holds}": titles for holds, titles in self.carried.items()}}

    def bind(self, plan: InputPlan | None, in_memory: bool = False) -> None:
        """Without a plan, any column is taken to be there."""
        tables = {holds: _Table(plan, holds, in_memory) for holds in self.carried}
        binder = _Binder(self, tables)
        self.having = self.having and binder.bound(self.having, "--having")
        self.select = [column for title, tree in self.select for column in binder.columns(title, tree)]
        titles = [title for title, _ in self.select]
        if repeated := [title for title in titles if titles.count(title) > 1]:
            raise InputError(f"--select has two columns titled {repeated[0]!r}: rename one with AS")
        if not titles and not self.count:
            raise InputError("the pattern gives no columns: name one of its vertices, or give --count")
        self.select = [] if self.count else self.select
        self.carried = {"edges": tables["edges"].others() * self._compares_edges(), "vertices": []}
        for name, _, title in (leaf.partition(".") for _, tree in self._trees() for leaf in columns_in(tree)):
            if title not in ("", SOURCE, TARGET) and title not in self.carried[self.holds[name]]:
                self.carried[self.holds[name]].append(title)
        self.merged = tables["edges"].merged
        self.decimal = {holds: table.decimal for holds, table in tables.items()}


class _Table:
    """The columns that the edges have, or the vertices."""

    def __init__(self, plan: InputPlan | None, holds: str, in_memory: bool) -> None:
        self._holds, self._in_memory = holds, in_memory
        self._files: list[tuple[list[str], dict[str, list[int]]]] = []
        self._is_open, self._bipartite = plan is None, bool(plan and plan.selection.bipartite)
        self.decimal: str | None = None
        for layout in plan.layouts if plan else ():
            self._is_open |= layout.parser.endswith("FunctionParser")
            if layout.holds != holds:
                continue
            self.decimal = self.decimal or layout.decimal
            if layout.reader:
                roles = layout.roles or {role: [index] for role, index in layout.columns.items()}
                self._files.append(([*layout.titles, *layout.folders], roles))
            else:
                own = [*_ROLES[holds], *(["weight"] * layout.weighted if holds == "edges" else ["value"])]
                self._files.append(([*own, *layout.folders], {role: [index] for index, role in enumerate(own)}))
        self._titles, self._roles = self._files[0] if self._files else ([], {})
        self._is_open |= holds == "edges" and not self._files  # an empty graph
        self.merged: str | None = None
        if plan and plan.selection.merge and holds == "edges":
            self.merged = self._title(self._roles["weight"][0]) if "weight" in self._roles else "weight"

    def _title(self, index: int) -> str:
        role = next((role for role, indexes in self._roles.items() if indexes == [index]), None)
        if role in _ROLES[self._holds] and not (self._bipartite and self._titles[index]):
            return _ROLES[self._holds][role]
        is_made_up = self._in_memory and self._titles[index] == "3rd"
        return (not is_made_up and self._titles[index]) or role or f"column{index + 1}"

    def others(self) -> list[str]:
        """All but the ends, or the id."""
        titles = [*map(self._title, range(len(self._titles))), *filter(None, [self.merged])]
        return [title for title in dict.fromkeys(titles) if title not in _ROLES[self._holds].values()]

    def find(self, name: str) -> str:
        """Raises ValueError."""
        if find_title(self._titles, name) is None:
            if name.casefold() in _ALIASES[self._holds]:
                return _ALIASES[self._holds][name.casefold()]
            if self.merged and name.casefold() == "weight":
                return self.merged
            if self._is_open:
                return name
            if not self._files:
                raise ValueError("the vertices have only an id: give their table with --vertices")
        title = self._title(find_column(self._titles, self._roles, name))
        for titles, roles in self._files[1:] if title not in _ROLES[self._holds].values() else ():
            find_column(titles, roles, title)
        return title


class _Binder:
    def __init__(self, query: Query, tables: dict[str, _Table]) -> None:
        self._query, self._tables = query, tables

    def _whole(self, name: str) -> dict[str, Tree]:
        """Every column of a name, by its title."""
        holds = self._query.holds[name]
        own = {name: name} if holds == "vertices" else {f"{name}.src": f"{name}.>", f"{name}.dst": f"{name}.<"}
        others = {f"{name}.{title}": f"{name}.{title}" for title in self._tables[holds].others()}
        return {title: ["column", leaf] for title, leaf in (own | others).items()}

    def _edge(self, tree: Tree, flag: str) -> str | None:
        name, column = self._query._split(tree[1], flag) if tree[0] == "column" else ("", "")
        return name if self._query.holds.get(name) == "edges" and not column else None

    def columns(self, title: str, tree: Tree) -> Iterator[tuple[str, Tree]]:
        name, column = self._query._split(tree[1], "--select") if tree[0] == "column" else ("", "")
        if name == "*":
            for each in self._query.names:
                yield from self.columns(each, ["column", each])
        elif column == "*" or self._edge(tree, "--select"):
            stem = name if column or title.casefold() == name.casefold() else title
            yield from ((stem + each[len(name) :], leaf) for each, leaf in self._whole(name).items())
        else:
            yield title, self.bound(tree, "--select")

    def bound(self, tree: Tree, flag: str) -> Tree:
        operation, *operands = tree
        if operation in ("=", "!=") and all(edges := [self._edge(each, flag) for each in operands]):
            pairs = zip(*(self._whole(str(edge)).values() for edge in edges), strict=True)
            alike = ["and", *(["same", *pair] for pair in pairs)]
            return alike if operation == "=" else ["not", alike]
        if operation != "column":
            return [operation, *(self.bound(each, flag) if isinstance(each, list) else each for each in operands)]
        name, column = self._query._split(operands[0], flag)
        if self._edge(tree, flag):
            raise InputError(f"{flag}: {name} is an edge: name one of its columns, as in {name}.src")
        try:
            title = column and self._tables[self._query.holds[name]].find(column)
        except ValueError as error:
            raise InputError(f"{flag} has {operands[0]}, but {error}") from None
        return ["column", f"{name}.{title}" if title else name]
