"""One shape as variables, the edges between them, and each condition with those that it needs."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from giraphy.patterns.language import Shape, Term
from giraphy.patterns.query import SOURCE, TARGET, Query
from giraphy.patterns.steps import COMPARISONS, NAME, REVERSED
from hdfs_io.sql.trees import Tree, columns_in

MIRRORED = dict(zip(COMPARISONS, (">", ">=", "<", "<=", "=", "!="), strict=True))


@dataclass
class Edge:
    term: Term
    name: str  # made up, if it has none, and so are the ends
    source: str
    target: str
    undirected: bool
    loop: bool = False  # then `target` is a variable of its own
    repeats: str = "all"  # as in a Lane
    sided: bool = False

    def other(self, end: str) -> str:
        return self.target if end == self.source else self.source


def rewritten(tree: Tree, leaf: Callable[[str], Tree]) -> Tree:
    if tree[0] == "column":
        return leaf(tree[1])
    return [tree[0], *(rewritten(each, leaf) if isinstance(each, list) else each for each in tree[1:])]


def owners(tree: Tree) -> set[str]:
    return {leaf.partition(".")[0] for leaf in columns_in(tree)}


def _conjuncts(tree: Tree | None) -> Iterator[Tree]:
    if tree and tree[0] == "and":
        for part in tree[1:]:
            yield from _conjuncts(part)
    elif tree:
        yield tree


def _literal(value: int | str | None) -> Tree:
    return ["literal", {int: "number", str: "text"}.get(type(value), "null"), "" if value is None else str(value)]


@dataclass
class Problem:
    query: Query
    shape: Shape
    names: bool
    undirected: bool  # the graph is, so an undirected term would find each edge twice
    lists: bool
    edges: list[Edge] = field(default_factory=list)
    tests: dict[str, list[Tree]] = field(default_factory=dict)  # on one vertex or edge, so they sift the lanes
    limits: list[tuple[str, str, str]] = field(default_factory=list)  # on two ids, so they narrow the lists
    conditions: list[Tree] = field(default_factory=list)

    def __post_init__(self) -> None:
        self._read_terms()
        ends = (end for edge in self.edges for end in (edge.source, edge.target))
        self.variables = list(dict.fromkeys([*self.shape.vertices, *ends]))
        self.outputs = [rewritten(tree, self._leaf) for _, tree in self.query.select] if self.lists else []
        for condition in _conjuncts(self.query.having and rewritten(self.query.having, self._leaf)):
            self._place(self._with_ids_as_text(condition) if self.names else condition)
        if self.query.distinct:
            named = self.shape.vertices
            self.limits += [(one, "!=", other) for at, one in enumerate(named) for other in named[:at]]
        self.leaves = [leaf for tree in (*self.conditions, *self.outputs) for leaf in columns_in(tree)]
        self.read = {leaf.partition(".")[0] for leaf in self.leaves}

    def _read_terms(self) -> None:
        """GraphFrames negates by EXCEPT DISTINCT, so the terms before a negation give each of their rows once."""
        terms = self.shape.terms
        merging = max((at for at, term in enumerate(terms) if term.negated), default=0)
        sided = max((at for at, term in enumerate(terms[:merging]) if term.undirected), default=None)
        for at, term in enumerate(terms):
            if term.target is None:
                continue
            loop = bool(term.source) and term.source == term.target
            source, target = term.source or f"({at}", (not loop and term.target) or f"{at})"
            edge = Edge(term, term.name or f"[{at}]", source, target, term.undirected and not self.undirected, loop)
            if at < merging and not term.negated:
                edge.repeats = "unlike" if term.name else "pair" if term.source and term.target else "any"
                edge.sided = at == sided
            self.edges.append(edge)

    def _leaf(self, leaf: str) -> Tree:
        name, _, title = leaf.partition(".")
        if name in self.shape.constants or name not in self.shape.names:
            return _literal(self.shape.constants.get(name))
        if name in self.shape.vertices:
            return ["column", leaf if title or not self.names else f"{name}.{NAME}"]
        if not title:
            edge = [edge for edge in self.edges if edge.term.undirected][-1]
            term, arrows = edge.term, ("-[{}]->", "<-[{}]-")
            spelt = [f"({term.source}){arrow.format(term.name)}({term.target})" for arrow in arrows]
            return self._by_direction(edge, *map(_literal, spelt if name == "_pattern" else ("out", "in")))
        if title not in (SOURCE, TARGET):
            return ["column", leaf]
        edge = next(edge for edge in self.edges if edge.name == name)
        ends = [edge.source, edge.source if edge.loop else edge.target][:: 1 if title == SOURCE else -1]
        return self._by_direction(edge, *(["column", f"{end}.{NAME}" if self.names else end] for end in ends))

    def _by_direction(self, edge: Edge, forwards: Tree, backwards: Tree) -> Tree:
        """The planner turns this leaf round where it follows the edge from its target."""
        return ["if", ["column", f"{edge.name}.{REVERSED}"], backwards, forwards] if edge.undirected else forwards

    def _with_ids_as_text(self, tree: Tree) -> Tree:
        """Among names, `a = 17` asks for the name 17."""
        parts = [self._with_ids_as_text(each) if isinstance(each, list) else each for each in tree]
        if tree[0] in ("=", "!=", "in") and any(self._id(each) for each in tree[1:]):
            return [["literal", "text", each[2]] if each[:2] == ["literal", "number"] else each for each in parts]
        return parts

    def _id(self, tree: Tree) -> str | None:
        name, _, title = tree[1].partition(".") if tree[0] == "column" else ("", "", "")
        return name if name and title in ("", NAME) else None

    def _place(self, condition: Tree) -> None:
        named, leaves = owners(condition), columns_in(condition)
        ids = [self._id(each) for each in condition[1:]] if condition[0] in COMPARISONS else [None]
        if len(named) == 1 and not any(leaf.endswith(f".{REVERSED}") for leaf in leaves):
            alone = rewritten(condition, lambda leaf: ["column", leaf.partition(".")[2] or NAME])
            self.tests.setdefault(named.pop(), []).append(alone)
        elif all(ids) and (not self.names or condition[0] in ("=", "!=")):  # the keys of names are in no order
            self.limits.append((str(ids[0]), condition[0], str(ids[1])))
        else:
            self.conditions.append(condition)

    def edges_at(self, variable: str) -> list[Edge]:
        return [edge for edge in self.edges if variable in (edge.source, edge.target)]

    def limits_at(self, variable: str) -> list[tuple[str, str]]:
        forwards = [(comparison, right) for left, comparison, right in self.limits if left == variable]
        return forwards + [(MIRRORED[comparison], left) for left, comparison, right in self.limits if right == variable]

    def neighbours(self, variable: str) -> set[str]:
        joined = {edge.other(variable) for edge in self.edges_at(variable)}
        return joined | {other for _, other in self.limits_at(variable)}

    def is_appendage(self, variable: str) -> bool:
        """It is nothing without the other end of its edge, which must come first."""
        edges = self.edges_at(variable)
        if variable in self.shape.vertices:
            return False
        edge = edges[0]
        return edge.loop or edge.term.negated or edge.repeats == "any"

    def is_counted(self, variable: str, bound: set[str]) -> bool:
        """Whether it would need no rows of its own, if it came next."""
        unread = self.read.isdisjoint([variable, *(edge.name for edge in self.edges_at(variable))])
        return unread and self.neighbours(variable) <= bound

    def parts(self) -> list[list[str]]:
        """The variables, in groups that neither an edge nor a condition joins."""
        ends = {edge.name: edge.source for edge in self.edges}
        joins = [{variable, *self.neighbours(variable)} for variable in self.variables]
        groups: list[set[str]] = []
        for joined in joins + [{ends.get(name, name) for name in owners(tree)} for tree in self.conditions]:
            groups = [each for each in groups if not each & joined] + [joined.union(*(g for g in groups if g & joined))]
        return [[variable for variable in self.variables if variable in group] for group in groups if group]
