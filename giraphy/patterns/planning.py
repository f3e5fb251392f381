"""From a query to its plan. Checkpoints count the steps, so the same query must always get the same plan."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from giraphy.patterns.ordering import best_order
from giraphy.patterns.problem import Edge, Problem, owners, rewritten
from giraphy.patterns.query import Query
from giraphy.patterns.steps import (
    COUNTED,
    NEGATED,
    PICKED,
    REVERSED,
    Close,
    Delegate,
    Emit,
    Extend,
    Fetch,
    Filter,
    Lane,
    Limit,
    Link,
    Look,
    Pick,
    Plan,
    Search,
    Step,
)
from hdfs_io.sql.trees import Tree, columns_in

_OPPOSITE = {"out": "in", "in": "out", "both": "both"}


def plan_of(query: Query, names: bool, undirected: bool) -> Plan:
    plan = Plan()
    for lists in [False] if query.count else [True] if query.shown is None else [True, False]:
        for number, shape in enumerate(query.shapes):
            problem = Problem(query, shape, names, undirected, lists)
            for variables in [problem.variables] if lists else problem.parts():
                builder = _Builder(plan, problem)
                steps = builder.steps(best_order(problem, variables))
                plan.searches.append(_search(number, steps))
                plan.whole_searches.append(_search(number, builder.closed([s for s in steps if type(s) is not Fetch])))
    return plan


def _number(items: list[Any], item: Any) -> int:
    items += [item] * (item not in items)
    return items.index(item)


def reads(step: Step) -> set[str]:
    match step:
        case Extend():
            return {*(link.near for link in step.links), *(limit.other for limit in step.limits)}
        case Close():
            return (reads(step.first) | reads(step.second)) - {step.first.vertex}
        case Pick():
            return {step.edge}
        case Look():
            return {leaf.partition(".")[0] for leaf in step.columns}
        case Filter():
            return set(columns_in(step.condition))
        case Emit():
            return {leaf for tree in step.columns for leaf in columns_in(tree)}
    return set()


def _search(shape: int, steps: list[Step]) -> Search:
    return Search(shape, steps, [frozenset().union(*map(reads, steps[at + 1 :])) for at in range(len(steps))])


class _Builder:
    def __init__(self, plan: Plan, problem: Problem) -> None:
        self._plan, self._problem = plan, problem
        self._steps: list[Step] = []
        self._known: set[str] = set()  # variables and edges
        self._looked: set[str] = set()
        self._turned: set[str] = set()  # the edges that are followed from their targets
        self._waiting = list(problem.conditions)

    def steps(self, order: list[str]) -> list[Step]:
        for variable in order:
            self._extend(variable)
            if ripe := [tree for tree in self._waiting if owners(tree) <= self._known]:
                self._waiting = [tree for tree in self._waiting if tree not in ripe]
                # Those that need no column of a vertex come first, so that fewer are fetched.
                for group in [t for t in ripe if not self._unseen([t])], [t for t in ripe if self._unseen([t])]:
                    if group:
                        self._look(group)
                        self._steps.append(Filter(self._oriented(["and", *group])))
        self._look(self._problem.outputs)
        return [*self._steps, Emit(tuple(map(self._oriented, self._problem.outputs)))]

    def _test(self, name: str, tests: list[Tree]) -> int | None:
        return _number(tests, ["and", *self._problem.tests[name]]) if name in self._problem.tests else None

    def _extend(self, variable: str) -> None:
        problem, known, plan = self._problem, self._known, self._plan
        limits = tuple(dict.fromkeys(Limit(*each) for each in problem.limits_at(variable) if each[1] in known))
        edges = [edge for edge in problem.edges_at(variable) if edge.other(variable) in known]
        lacks = problem.is_appendage(variable) and edges[0].term.negated
        use = "lack" if lacks else "count" if problem.is_counted(variable, known) else "bind"
        is_free = all(edge.term.negated for edge in edges) and not lacks
        blind = variable not in problem.read and not problem.limits_at(variable)
        blind &= len(problem.edges_at(variable)) == (0 if is_free else 1)
        links = [self._link(edge, variable, blind, lacks) for edge in edges]
        links.sort(key=lambda link: (link.role == NEGATED, self._place_of(link.near)))
        if is_free:
            self._steps.append(Delegate(delegate := f"{variable}'", own=not known))
            members = Lane("members", far_test=self._test(variable, plan.vertex_tests), blind=blind)
            links.insert(0, Link(delegate, _number(plan.lanes, members)))
        self._steps += (
            Fetch(tuple((link.near, link.lane) for link in links)),
            Extend(variable, tuple(links), limits, use),
        )
        self._steps += [Pick(link.edge, link.lane, plan.lanes[link.lane].columns) for link in links if link.edge]
        known.update([variable, *(edge.name for edge in edges)])

    def _place_of(self, variable: str) -> int:
        return next(at for at, step in enumerate(self._steps) if isinstance(step, Extend) and step.vertex == variable)

    def _link(self, edge: Edge, far: str, blind: bool, lacks: bool) -> Link:
        problem, plan, near = self._problem, self._plan, edge.other(far)
        if far == edge.source:
            self._turned.add(edge.name)
        direction = "both" if edge.undirected else "out" if far == edge.target or problem.undirected else "in"
        owned = (leaf.partition(".") for leaf in problem.leaves)
        columns = tuple(sorted({title for name, _, title in owned if name == edge.name}))
        ends = (self._test(end, plan.vertex_tests) for end in (near, far))
        lane = Lane(direction, self._test(edge.name, plan.edge_tests), *ends)  # type: ignore[arg-type]
        lane = replace(lane, loops=edge.loop, repeats=edge.repeats, sided=edge.sided, blind=blind, columns=columns)
        role = NEGATED if edge.term.negated and not lacks else PICKED if columns else COUNTED
        return Link(near, _number(plan.lanes, lane), role, edge.name * bool(columns), str(edge.term))

    def _unseen(self, trees: list[Tree]) -> list[str]:
        leaves = dict.fromkeys(leaf for tree in trees for leaf in columns_in(tree) if "." in leaf)
        return [leaf for leaf in leaves if leaf not in self._looked and leaf.split(".")[0] in self._problem.variables]

    def _look(self, trees: list[Tree]) -> None:
        if leaves := self._unseen(trees):
            look = Look(tuple(leaves))
            self._steps += Fetch(vertices=tuple(sorted(reads(look)))), look
            self._looked.update(leaves)
            for leaf in leaves:
                _number(self._plan.vertex_columns, leaf.partition(".")[2])

    def _oriented(self, tree: Tree) -> Tree:
        turned = {f"{name}.{REVERSED}" for name in self._turned}
        return rewritten(tree, lambda leaf: ["not", ["column", leaf]] if leaf in turned else ["column", leaf])

    def closed(self, steps: list[Step]) -> list[Step]:
        """With a Close for two steps that end a cycle through the first vertex, if nothing else reads theirs."""
        start = next(step.vertex for step in steps if isinstance(step, Extend))
        for at, (first, second) in enumerate(zip(steps, steps[1:], strict=False)):
            if not (isinstance(first, Extend) and isinstance(second, Extend)):
                continue
            links, others = first.links + second.links, [each for each in second.limits if each.other != start]
            if (
                (first.use, second.use, len(first.links)) == ("bind", "count", 1)
                and first.links[0].near != start  # a triangle's two lists are quicker to intersect
                and [link.near for link in second.links] == [start, first.vertex]
                and all(link.role == COUNTED and link.term for link in links)
                and all(limit.comparison == "!=" for limit in others)
                and sum(limit.other != first.vertex for limit in others) <= 1
                and not any(first.vertex in reads(step) for step in steps[at + 2 :])
            ):
                lane = self._plan.lanes[second.links[1].lane]
                direction = lane.direction if self._problem.undirected else _OPPOSITE[lane.direction]
                back = replace(lane, direction=direction, near_test=lane.far_test, far_test=lane.near_test)
                return [*steps[:at], Close(first, second, _number(self._plan.lanes, back)), *steps[at + 2 :]]
        return steps
