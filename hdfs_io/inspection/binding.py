"""Gives a table's columns their roles, and checks that it has those that the user names."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from hdfs_io import kinds as column_kinds
from hdfs_io.errors import InputError
from hdfs_io.folders import constants_of
from hdfs_io.inspection import headers
from hdfs_io.layout import SIDES, Layout, ReadOptions
from hdfs_io.locations import Location
from hdfs_io.selection import find_column, find_title

_Roles = dict[str, list[int]]
_INTEGRAL = ("int", "float", "int?", "whole?")


def bind(location: Location, layout: Layout, options: ReadOptions, edges: Layout | None) -> Layout:
    """`edges` is a bound layout of the edges, if this one holds vertices."""
    if not layout.reader:
        return replace(layout, folders=list(constants_of(location, layout)))
    try:
        layout = _with_given_titles(layout, options)
        constants = constants_of(location, layout)
        kinds = [*layout.kinds, *(column_kinds.kind_of_cells([value], options) for value in constants.values())]
        layout = replace(layout, folders=list(constants), kinds=kinds)
        roles, side = (
            (_edge_roles(layout, options), None) if layout.holds == "edges" else _vertex_roles(layout, options, edges)
        )
        _check_types(layout, roles)
    except ValueError as error:
        line = layout.details.get("header_line_hint")
        raise InputError(f"{location}{f', line {line}' if line else ''}: {error}") from None
    ids = {role: roles[role] for role in (*SIDES, "id") if role in roles}
    looks = {role: kinds[indexes[0]].removesuffix("[]") for role, indexes in ids.items()}
    names = any(len(ids[role]) > 1 or look not in _INTEGRAL for role, look in looks.items())
    names &= (
        not all(look == "struct" or look in _INTEGRAL for look in looks.values()) or max(map(len, ids.values())) > 1
    )
    details = layout.details
    if floated := [role for role, look in looks.items() if look == "whole?" and not names]:
        details = {**details, "floated": floated}
    names |= not floated and "whole?" in looks.values()
    titles = [*layout.titles, *layout.folders]
    used = ("+".join(repr(titles[index] or index + 1) for index in indexes) for indexes in roles.values())
    remarks = [layout.remarks, "" if "columns " in layout.remarks or layout.columns else f"columns {', '.join(used)}"]
    return replace(
        layout,
        roles=roles,
        side=side,
        columns=layout.columns or {role: indexes[0] for role, indexes in roles.items()},
        names=names or bool(options.bipartite),
        weighted="weight" in roles,
        details=details,
        remarks=", ".join(filter(None, remarks)),
    )


def _with_given_titles(layout: Layout, options: ReadOptions) -> Layout:
    given = options.column_names if layout.holds == "edges" else options.vertex_column_names
    if not given:
        return layout
    if len(given) != len(layout.titles):
        flag = "--column-names" if layout.holds == "edges" else "--vertex-column-names"
        raise ValueError(f"{flag} has {len(given)} titles, and the file has {len(layout.titles)} columns")
    return replace(layout, titles=list(given), columns={})


def _chosen(titles: Sequence[str], name: str, flag: str) -> list[int]:
    """`a+b` is two columns, unless one has that very title."""
    parts = [name] if name.casefold() in map(str.casefold, titles) else name.split("+")
    try:
        return [find_column(titles, {}, part.strip()) for part in parts]
    except ValueError as error:
        raise ValueError(f"{flag}: {error}") from None


def _titles(layout: Layout, folders: bool) -> list[str]:
    own = ["" if title.startswith("__index_level_") else title for title in layout.titles]
    return own + layout.folders * folders


def _edge_roles(layout: Layout, options: ReadOptions) -> _Roles:
    def is_numeric(index: int) -> bool:
        return column_kinds.is_numeric(layout.kinds[index])

    own, titles = _titles(layout, False), _titles(layout, True)
    by_folder = not headers.names_both_ends(own) and headers.names_both_ends(titles) and any(own)
    by_folder &= len(own) < 2 or not headers.names_both_ends(layout.folders)  # `from=2020/to=2021/` is no edge
    if layout.columns and not (by_folder and not options.columns):
        found = dict(layout.columns)
    elif options.columns:
        if len(options.columns) not in (2, 3):
            raise ValueError(
                f"--columns takes SOURCE,TARGET or SOURCE,TARGET,WEIGHT, not {','.join(options.columns)!r}"
            )
        roles = {
            role: _chosen(titles, name, "--columns") for role, name in zip(headers.ROLES, options.columns, strict=False)
        }
        if len(roles.get("weight", ())) > 1:
            raise ValueError("--columns: the weight is one column")
        if len(roles["source"]) != len(roles["target"]) and not options.bipartite:
            raise ValueError("--columns: both ends need the same number of columns, unless the graph is --bipartite")
        return roles
    elif any(own) or len(own) < 2:
        found = headers.edge_columns(titles if by_folder else own, is_numeric, known_only=False)
    else:
        found = dict(zip(headers.ROLES, range(len(own)), strict=False))
    if "weight" not in found and not options.columns and (folder := find_title(layout.folders, "weight")) is not None:
        found |= {"weight": len(own) + folder} if is_numeric(len(own) + folder) else {}
    return {role: [index] for role, index in found.items()}


def _vertex_roles(layout: Layout, options: ReadOptions, edges: Layout | None) -> tuple[_Roles, str | None]:
    def is_numeric(index: int) -> bool:
        return column_kinds.is_numeric(layout.kinds[index])

    own, titles = _titles(layout, False), _titles(layout, True)
    found = layout.columns or headers.vertex_columns(own, is_numeric) or {"id": 0}
    roles = {role: [index] for role, index in found.items() if index < len(own)}
    side, name = options.vertex_side
    ends = {end: _alike(titles, edges, end) for end in SIDES} if edges else {}
    if name:
        roles["id"] = _chosen(titles, name, "--vertex-id")
    elif edges and (options.bipartite or len(edges.roles.get("source", ())) > 1):
        roles["id"] = next(filter(None, ends.values()), roles["id"])
    elif edges and any(own) and not headers.vertex_columns(own, is_numeric):
        roles["id"] = _like_the_ends(own, edges) or roles["id"]
    if set(roles.get("value", ())) & set(roles["id"]) or roles["id"] != [found["id"]]:
        value = find_title(own, "value")
        roles = {"id": roles["id"]} | ({} if value is None or value in roles["id"] else {"value": [value]})
    if options.bipartite and not side:
        side = next((end for end, indexes in ends.items() if indexes == roles["id"]), None)
    return roles, side


def _alike(titles: Sequence[str], edges: Layout, end: str) -> list[int]:
    """The columns that have the titles of one end of the edges, if all are here."""
    theirs = [*edges.titles, *edges.folders]
    found = [find_title(titles, theirs[index]) for index in edges.roles.get(end, ())]
    return [] if None in found else [index for index in found if index is not None]


def _like_the_ends(titles: Sequence[str], edges: Layout) -> list[int]:
    """The one column whose title is in those of both ends, as `account` is in `from_account` and `to_account`."""
    theirs = [*edges.titles, *edges.folders]
    ends = [headers.plain(theirs[edges.roles[end][0]]) for end in SIDES if end in edges.roles]
    plain = map(headers.plain, titles)
    found = [
        index for index, title in enumerate(plain) if ends and len(title) > 2 and all(title in end for end in ends)
    ]
    return found if len(found) == 1 else []


def _check_types(layout: Layout, roles: _Roles) -> None:
    titles = [*layout.titles, *layout.folders]
    for role, indexes in roles.items():
        for index in indexes:
            if index >= len(layout.kinds):
                raise ValueError(f"there is no column {index + 1}")
            if layout.kinds[index].endswith("[]") and role != "value" and (len(indexes) > 1 or role == "id"):
                raise ValueError(f"column {titles[index] or index + 1!r} holds lists, and cannot be part of an id")
