"""Holds the user's selection against the files: which cannot match, and whether the rest have its columns."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from hdfs_io.batches import InputFile
from hdfs_io.errors import InputError
from hdfs_io.findings import Finding
from hdfs_io.folders import constants_of, folders_of
from hdfs_io.inspection.binding import bind
from hdfs_io.layout import SIDES, Layout, ReadOptions
from hdfs_io.listed import Listed
from hdfs_io.locations import Location
from hdfs_io.selection import Selection, find_column, find_title
from hdfs_io.sql.trees import columns_in
from hdfs_io.stores import Status

if TYPE_CHECKING:
    from hdfs_io.tables.columns import Columns

_Listed = list[tuple[Location, Status]]
_NAME_THE_WEIGHT = "--columns SOURCE,TARGET,WEIGHT names the column to combine"
_FLAGS = {"edges": "--where", "vertices": "--vertex-where"}


class Chooser:
    def __init__(self, options: ReadOptions, selection: Selection, uris: Sequence[str] | str) -> None:
        self._options, self._selection = options, selection
        given = [each for paths in (uris, options.vertices or ()) for each in _as_list(paths)]
        self._above = {name.partition("=")[0].casefold() for uri in given for name in os.fspath(uri).split("/")}
        self._bound: list[InputFile] = []
        self._columns: dict[str, Columns] = {}  # of the first file of edges, and of vertices
        self._verdicts: dict[str, bool] = {}
        self._passed_over = {"edges": 0, "vertices": 0}

    def among(self, files: _Listed, holds: str, inspect: Callable[[_Listed], list[InputFile]]) -> list[InputFile]:
        """The files that may match, inspected and bound. The edges must come first."""
        likely = [file for file in files if self._may_match(holds, _stated(*file))]
        inspected = inspect(likely)
        if files and not likely:  # one is still asked whether the condition names its columns
            with suppress(InputError):
                inspected = inspect(likely := files[:1])
        if len(likely) < len(files) and any(map(self._hides_a_folder, inspected)):
            inspected = inspect(likely := files)
        self._passed_over[holds] += len(files) - len(likely)
        chosen, with_vertices = [], {file.location for file in inspected if file.layout.holds == "vertices"}
        for location, status, layout in sorted(inspected, key=lambda file: file.layout.holds != "edges"):
            if holds == "vertices":
                if layout.holds == "edges" and location in with_vertices:
                    continue  # the edges of a file that has both
                layout = replace(layout, holds=holds)
            edges = self._bound[0].layout if self._bound and layout.holds == "vertices" else None
            self._bound.append(file := InputFile(location, status, bind(location, layout, self._options, edges)))
            self._check(file)
            if self._may_match(layout.holds, constants_of(location, file.layout)):
                chosen.append(file)
            else:
                self._passed_over[layout.holds] += 1
        return chosen

    def recall(self, file: InputFile) -> None:
        """One that was chosen and bound when a graph was prepared."""
        self._bound.append(file)
        self._check(file)

    def _hides_a_folder(self, file: InputFile) -> bool:
        """Inside a table the two agree. But a folder in the path that the user gave may mean something else."""
        return any(title.casefold() in self._above for title in file.layout.titles if title)

    def _may_match(self, holds: str, constants: Mapping[str, str | None]) -> bool:
        if not (constants and (condition := self._selection.condition(holds))):
            return True
        from hdfs_io.sql.pruning import may_be
        from hdfs_io.tables.columns import constant, unlisted_may_pass

        titles, known = list(constants), {}
        for name in columns_in(condition):
            with suppress(ValueError):
                if (index := find_title(titles, name)) is not None:
                    known[name] = constants[titles[index]]
        if (key := repr((holds, known))) not in self._verdicts:
            values = {name: constant(text, tuple(self._selection.null)) for name, text in known.items()}
            unknown = [name for name in columns_in(condition) if name not in known]
            needed = holds == "vertices" and unlisted_may_pass(condition, unknown)
            self._verdicts[key] = needed or may_be(True, condition, values, {})
        return self._verdicts[key]

    def _check(self, file: InputFile) -> None:
        location, _, layout = file
        selection = self._selection
        if selection.bipartite and (layout.vertex_count or "ranges" in layout.details):
            raise InputError(f"{location} numbers its vertices itself, so --bipartite does not apply")
        asks = selection.condition(layout.holds) or selection.fields(layout.holds) or selection.keep
        if not asks or layout.parser.endswith("FunctionParser") or layout in (f.layout for f in self._bound[-2:-1]):
            return
        from hdfs_io.tables.columns import Columns
        from hdfs_io.tables.parsed import as_table

        if not layout.reader:
            titles = ["source", "target", "weight"] if layout.holds == "edges" else ["id", "value"]
            layout = as_table(layout, layout.holds, titles)
        try:
            (columns := Columns(layout, selection, constants_of(location, file.layout))).rehearse()
            self._columns.setdefault(layout.holds, columns)
        except ValueError as error:
            raise InputError(f"{location}: {error}") from None

    def _findings(self) -> list[Finding]:
        """Once all files have been seen. Raises InputError for a choice that nothing answers to."""
        selection = self._selection
        tables = {holds: [file for file in self._bound if file.layout.holds == holds] for holds in _FLAGS}
        if not tables["vertices"] and not self._options.parser:
            self._check_without_vertices()
        found = []
        for holds, files in tables.items():
            for field in selection.fields(holds):
                has = [find_title([*f.layout.titles, *f.layout.folders], field.name) is not None for f in files]
                if any(has) and field.kind == "other":
                    cause = f"the field {field.name} is not filled from its column: no column can give its type"
                    found.append(Finding(f"field {holds} {field.name}", cause))
                elif any(has) and not all(has):
                    lacking = files[has.index(False)].location
                    cause = f"{lacking} has no column for the field {field.name}, which other files have"
                    found.append(Finding(f"field {holds} {field.name}", cause))
        named = next((file for file in tables["vertices"] if file.layout.names and any(file.layout.titles)), None)
        if (
            named
            and tables["edges"]
            and not any(file.layout.names for file in tables["edges"])
            and not self._options.vertex_id
        ):
            title = [*named.layout.titles, *named.layout.folders][named.layout.roles["id"][0]]
            cause = f"the ids in {title!r} are text and those of the edges are integers: --vertex-id names their column"
            found.append(Finding("id kinds", f"{named.location}: {cause}"))
        widths = {len(file.layout.roles.get(role, ())) for file in self._bound for role in ("source", "id")} - {0}
        if len(widths) > 1 and not selection.bipartite:
            cause = "the ids of the edges and of the vertices have different numbers of columns: see --vertex-id A+B"
            found.append(Finding("id widths", cause))
        return found

    def settled(self, all_listed: bool = True) -> tuple[Selection, list[Finding]]:
        """The selection as the tasks get it."""
        self._passed_over["vertices"] += not all_listed
        selection, edges, vertices = self._selection, self._columns.get("edges"), self._columns.get("vertices")
        findings, merged = self._findings(), edges.weight_fields if edges else []
        first = selection.edge_fields[0] if selection.edge_fields else None
        if edges and first and edges.displaces_weight:
            weight = edges.title(edges.roles["weight"][0])
            cause = (
                f"the field {first.name} is filled from the column of that title, and not with the weight {weight}: "
                "--columns SOURCE,TARGET,WEIGHT gives it the weight, and --columns SOURCE,TARGET reads none"
            )
            findings.append(Finding("displaced weight", cause))
        if selection.merge and first and not merged and (not edges or any(field == first for field, _ in edges.fields)):
            if first.kind not in ("int", "float"):
                raise InputError(f"--merge combines weights, and no field holds one: {_NAME_THE_WEIGHT}")
            merged = [first.name]
            if sum(field.kind in ("int", "float") for field, _ in (edges.fields if edges else ())) > 1:
                cause = f"--merge combines the first field, {first.name}, and the others are the first edge's"
                findings.append(Finding("merged field", f"{cause}: {_NAME_THE_WEIGHT}"))
        listed = [file.layout for file in self._bound if file.layout.holds == "vertices"]
        id_titles = [name for name in columns_in(selection.vertex_where) if name.casefold() == "id"]
        if vertices:
            id_titles = [name for name, index in vertices.tested.items() if [index] == vertices.roles.get("id")]
        sides = {layout.side for layout in listed}
        free = next(iter(set(SIDES) - sides)) if len(sides) == 1 and None not in sides else None
        filled = ["vertices"] if any(_fills(layout, selection) for layout in listed) else []
        id_titles = [] if sides - {None} else id_titles
        facts: dict[str, Any] = {"filled": filled, "merged": merged, "id_titles": id_titles, "free_side": free}
        return replace(selection, **facts, all_listed=not self._passed_over["vertices"]), findings

    def _check_without_vertices(self) -> None:
        options = self._options
        if self._passed_over["vertices"]:
            return
        for flag, given in (("--keep", options.keep), ("--vertex-id", options.vertex_id)):
            if given:
                raise InputError(f"{flag} names columns of a table of vertices: give --vertices PATH")
        for name in columns_in(self._selection.vertex_where):
            try:
                find_column(["id", "value"], {}, name)
            except ValueError:
                raise InputError(f"--vertex-where names the column {name!r}: give its table with --vertices") from None

    def remark(self) -> str:
        counts = ((count, _FLAGS[holds]) for holds, count in self._passed_over.items() if count)
        return "".join(f"; {flag} rules out {count:,} file{'s' * (count > 1)}" for count, flag in counts)


def _stated(location: Location, status: Status) -> Mapping[str, str | None]:
    """A table's log overrules its folders: Iceberg spells a null `null` there, and a space `+`."""
    return status.layout.constants or {} if isinstance(status, Listed) and status.layout else folders_of(location)


def _fills(layout: Layout, selection: Selection) -> bool:
    fields = (field for field in selection.vertex_fields if field.kind != "other")
    return any(find_title([*layout.titles, *layout.folders], field.name) is not None for field in fields)


def _as_list(paths: Sequence[str] | str) -> Sequence[str]:
    return [paths] if isinstance(paths, str | os.PathLike) else paths
