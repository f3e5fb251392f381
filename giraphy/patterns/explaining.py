"""A plan in words."""

from __future__ import annotations

import re
from collections.abc import Iterator

from giraphy.patterns.planning import plan_of
from giraphy.patterns.problem import rewritten
from giraphy.patterns.query import Query
from giraphy.patterns.steps import NAME, REVERSED, Close, Emit, Extend, Filter, Link, Plan, Step
from hdfs_io.sql.trees import Tree

_INFIX = {"and", "or", "=", "!=", "<", "<=", ">", ">=", "+", "-", "*", "/", "%", "||"}


def explain(query: Query, names: bool, undirected: bool) -> str:
    plan, lines = plan_of(query, names, undirected), []
    for search in plan.whole_searches:
        shape = query.shapes[search.shape]
        lines.append(f"{'List' if search.lists else 'Count'} {'; '.join(map(str, shape.terms))}")
        told = (line for step in search.steps for line in _told(plan, query, step))
        lines += [f"  {number}. {line}" for number, line in enumerate(told, 1)]
    if len({(search.shape, search.lists) for search in plan.searches}) < len(plan.searches):
        lines.append("Multiply the counts of the parts that nothing joins")
    if query.limit is not None:
        lines.append(f"Stop at {query.limit:,} matches")
    return "\n".join(lines)


def _told(plan: Plan, query: Query, step: Step) -> Iterator[str]:
    match step:
        case Extend():
            yield _extension(plan, step)
        case Close():
            yield _extension(plan, step.first._replace(use="count"))
            yield f"{_extension(plan, step.second)}; meeting half-way, if the graph fits on a worker"
        case Filter():
            yield f"keep the rows where {_sql(step.condition)}"
        case Emit():
            yield f"write {', '.join(title for title, _ in query.select)}" if step.columns else "add up the counts"


def _extension(plan: Plan, step: Extend) -> str:
    vertex, joined = _name(step.vertex), [link for link in step.links if link.term]
    if step.use == "lack":
        return f"keep the rows that meet {joined[0].term}"
    among = " and ".join(_list(plan, link) for link in joined)
    if not step.links[0].term:
        among = "all vertices" + f", with {among}" * bool(among)
    conditions = [f"{vertex} {comparison} {_name(other)}" for comparison, other in step.limits]
    if (test := plan.lanes[step.links[0].lane].far_test) is not None:
        conditions.insert(0, _test(plan.vertex_tests[test], vertex))
    verb = "find" if step.use == "bind" else "count"
    return f"{verb} {vertex} from {among}" + f", where {' and '.join(conditions)}" * bool(conditions)


def _list(plan: Plan, link: Link) -> str:
    test, name = plan.lanes[link.lane].edge_test, re.split(r"[\[\]]", link.term)[1]
    return link.term + ("" if test is None else f" (sifted while loading: {_test(plan.edge_tests[test], name)})")


def _test(tree: Tree, name: str) -> str:
    return _sql(rewritten(tree, lambda title: ["column", f"{name}.{title}"]))


def _name(variable: str) -> str:
    return variable if re.fullmatch(r"\w+", variable) else "()"


def _sql(tree: Tree, nested: bool = False) -> str:
    operation, *operands = tree
    if operation == "column":
        name, _, title = operands[0].partition(".")
        return _name(name) + {"": "", NAME: "", REVERSED: ".reversed"}.get(title, f".{title}")
    if operation == "literal":
        kind, text = operands
        return {"text": f"'{text}'", "null": "null", "interval": f"{text} seconds"}.get(kind) or text
    inner = operation in _INFIX and (operation != "and" or len(operands) > 1)
    parts = [_sql(e, inner and (operation != "and" or e[0] == "or")) if isinstance(e, list) else e for e in operands]
    if operation not in _INFIX:
        return f"{operation.replace(' ', '_')}({', '.join(parts)})"
    return f"({f' {operation} '.join(parts)})" if nested else f" {operation} ".join(parts)
