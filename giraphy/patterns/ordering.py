"""The order in which to bind a problem's variables, by the rows that each order would make in a typical graph."""

from __future__ import annotations

import math

from giraphy.patterns.problem import Problem, owners
from giraphy.patterns.steps import NAME
from hdfs_io.sql.trees import Tree

VERTICES, DEGREE = 1e6, 30
CLOSING = 0.2  # the chance that a further edge is there, which is high among the hubs that most rows hold
EQUAL, OTHERWISE = 0.03, 0.3  # the share of the rows that a condition keeps


def best_order(problem: Problem, variables: list[str]) -> list[str]:
    starts = [variable for variable in variables if not problem.is_appendage(variable)]
    return min((_greedy(problem, variables, start) for start in starts), key=lambda found: found[0])[1]


def _share(test: Tree) -> float:
    if test[0] not in ("=", "in"):
        return OTHERWISE
    return len(test) / VERTICES if ["column", NAME] in test else EQUAL


def _growth(problem: Problem, variable: str, bound: set[str]) -> tuple[float, int]:
    """The rows that each row becomes, and the number of lists that are intersected."""
    edges = [e for e in problem.edges_at(variable) if e.other(variable) in bound]
    edges = [edge for edge in edges if not edge.term.negated or problem.is_appendage(variable)]
    growth = DEGREE * CLOSING ** (len(edges) - 1) if edges else VERTICES
    for name in (variable, *(edge.name for edge in edges)):
        growth *= math.prod(map(_share, problem.tests.get(name, ())))
    for comparison, other in problem.limits_at(variable):
        growth *= {"=": 1 / VERTICES, "!=": 1}.get(comparison, 0.5) if other in bound else 1
    names = {variable, *bound, *(e.name for e in problem.edges if {e.source, e.target} <= {variable, *bound})}
    new = {variable, *(edge.name for edge in edges)}
    ripe = (tree for tree in problem.conditions if owners(tree) <= names and owners(tree) & new)
    return growth * math.prod(map(_share, ripe)), len(edges)


def _greedy(problem: Problem, variables: list[str], start: str) -> tuple[float, list[str]]:
    order, rows = [start], _growth(problem, start, set())[0]
    cost = rows
    while len(order) < len(variables):
        bound = set(order)

        def rank(variable: str, bound: set[str] = bound) -> tuple[bool, bool, float, int, bool]:
            """Among equals, going on from the latest vertex takes a cycle round in one direction."""
            (growth, lists), joined = _growth(problem, variable, bound), problem.edges_at(variable)
            turns = all(edge.other(variable) != order[-1] for edge in joined)
            return not lists, not problem.is_counted(variable, bound), growth, -len(joined), turns

        free = (each for each in variables if each not in bound)
        ready = (each for each in free if not problem.is_appendage(each) or problem.neighbours(each) <= bound)
        order.append(variable := min(ready, key=rank))
        growth, lists = _growth(problem, variable, bound)
        cost += rows * (DEGREE / 4 if lists > 1 else 1)
        rows *= min(1, growth) if problem.is_counted(variable, bound) else growth
        cost += rows
    return cost, order
