"""One batch of a table as Rows."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hdfs_io.buffers import from_numpy, from_text, take, to_numpy
from hdfs_io.chunks import BadLine
from hdfs_io.conversion import among, converted, is_null, items_of, nulled, shown
from hdfs_io.findings import NULL_WEIGHTS, Finding
from hdfs_io.kinds import NULL_WORDS, kind_of
from hdfs_io.layout import SIDES
from hdfs_io.parsers import cells
from hdfs_io.rows import Rows
from hdfs_io.selection import Field, Selection
from hdfs_io.sql.evaluation import holds
from hdfs_io.tables import doubts, ids
from hdfs_io.tables.columns import Columns
from hdfs_io.tables.kept import kept_batch
from hdfs_io.tables.records import Records

_ROWS = " ({count:,} rows in all)"
_SKIPPED = "--nulls skip skipped {count:,} row{s} with a null"


class Stage:
    """Raises BadLine or NamesFound. `found` has the findings of the latest batch, each with the row to blame."""

    def __init__(self, columns: Columns, selection: Selection, names: bool) -> None:
        self.columns, self.names, self.layout = columns, names, columns.layout
        self._selection, self._roles = selection, columns.roles
        self._forms = doubts.UnicodeForms()
        self.found: list[tuple[int | None, Finding]] = []
        self.passed: np.ndarray | None = None  # the latest batch's rows that met the condition

    def rows(self, given: Mapping[int, pa.Array], length: int) -> Rows:
        self.found = []
        columns = self.columns
        records = Records(length, {index: columns.with_nulls(index, column) for index, column in given.items()})
        passed = None
        if columns.condition:
            with _about("--where" if self.layout.holds == "edges" else "--vertex-where"):
                passed = holds(columns.condition, columns.values(records.columns), length)
        self.passed = passed
        used = {index for indexes in self._roles.values() for index in indexes}
        used |= {*columns.kept.values(), *(index for _, index in columns.fields)}
        records.columns = {
            index: pa.repeat(columns.constants[index].data[0], length) if index in columns.constants else column
            for index, column in ((index, records.columns.get(index)) for index in used)
        }
        if self.layout.holds == "vertices":
            return self._vertices(records, passed)
        return self._edges(records if passed is None else records.picked(passed))

    def _edges(self, records: Records) -> Rows:
        alone = []  # ends that are vertices although their edge is not
        for role, other in (SIDES[::-1], SIDES):
            if len(self._roles[role]) == 1 and kind_of(records.columns[self._roles[role][0]].type).endswith("[]"):
                records, empty = self._spread_lists(records, self._roles[role][0])
                if not kind_of(empty.columns[self._roles[other][0]].type).endswith("[]"):
                    alone.append(self._ids(empty, other).drop_null())
        for role in SIDES:
            records.columns[role] = self._ids(records, role)
        self._doubt_names(records, SIDES)
        lacking = self._null_ids(records, SIDES) | self._weights(records) | self._fields(records)
        if lacking.any():
            alone += [take(records.columns[role], lacking).drop_null() for role in SIDES]
            records = self._without(records, lacking)
        if "type" in self._roles:
            records = self._obey_types(records)
        made = records.columns
        vertices = [each.cast(pa.string()) if self.names else each for each in alone if len(each)]
        return Rows(
            ids.finished(made["source"], self.names),
            ids.finished(made["target"], self.names),
            to_numpy(made["weight"]) if "weight" in made else None,
            ids.finished(pa.concat_arrays(vertices), self.names) if vertices else None,
            edge_columns=self._filled(records),
            kept=self._kept(records),
        )

    def _vertices(self, records: Records, passed: np.ndarray | None) -> Rows:
        records.columns["id"], dropped = self._ids(records, "id"), None
        if passed is not None:
            dropped = ids.finished(take(records.columns["id"], ~passed).drop_null(), self.names)
            records = records.picked(passed)
        self._doubt_names(records, ("id",))
        records = self._without(records, self._null_ids(records, ("id",)))
        if (lacking := self._fields(records)).any():
            total = "--nulls skip: {count:,} row{s} of vertices had a null, and that field starts as with no column"
            self.found.append((None, Finding("null fields", "", records.rows_behind(lacking), total)))
        made = records.columns
        return replace(
            ids.no_rows(self.names),
            vertices=ids.finished(made["id"], self.names),
            values=self._values(made[self._roles["value"][0]]) if "value" in self._roles else None,
            vertex_columns=self._filled(records),
            kept=self._kept(records),
            listed=True,
            dropped=dropped,
        )

    def fields_of(self, records: Records) -> dict[str, pa.Array]:
        self._fields(records)
        return self._filled(records)

    def _filled(self, records: Records) -> dict[str, pa.Array]:
        return {field.name: records.columns[field.name, "field"] for field, _ in self.columns.fields}

    def _kept(self, records: Records) -> pa.RecordBatch | None:
        kept = self.columns.kept.items()
        columns = {title: (records.columns[index], self.columns.is_untyped(index)) for title, index in kept}
        return kept_batch(columns) if columns else None

    def _without(self, records: Records, skipped: np.ndarray) -> Records:
        if skipped.any() and self._selection.skips_nulls:
            self.found.append((None, Finding("skipped", "", records.rows_behind(skipped), _SKIPPED)))
        return records.picked(~skipped)

    def _find(self, records: Records, where: np.ndarray, key: str, cause: str, refuses: bool = False) -> None:
        self.found.append((records.first(where), Finding(key, cause, records.rows_behind(where), _ROWS, refuses)))

    def _spread_lists(self, records: Records, index: int) -> tuple[Records, Records]:
        """A row for each item, and the rows that have none. A map's values, or a second list, are the weights."""
        lists = records.columns[index]
        counts, items = items_of(lists)
        replaced: dict[Any, pa.Array] = {index: items}
        if pa.types.is_map(lists.type):
            replaced[index], values = items.flatten()
            if "weight" not in self._roles and kind_of(values.type) in ("int", "float", "text"):
                replaced["listed weights"] = values
        for beside in self._roles.get("weight", ()):
            if kind_of(records.columns[beside].type).endswith("[]"):
                weight_counts, replaced[beside] = items_of(records.columns[beside])
                if (weight_counts != counts).any():
                    raise BadLine("the list of weights is not as long as the list of ids")
        replaced = {
            key: self.columns.with_nulls(index if isinstance(key, str) else key, c) for key, c in replaced.items()
        }
        return records.picked(np.repeat(np.arange(records.length), counts), replaced), records.picked(counts == 0)

    def _ids(self, records: Records, role: str) -> pa.Array:
        indexes, bipartite = self._roles[role], self._selection.bipartite
        joined = ids.composite([self._id_part(records, role, i, bipartite or len(indexes) > 1) for i in indexes])
        return ids.on_side(joined, self.layout.side if role == "id" else role) if bipartite else joined

    def _id_part(self, records: Records, role: str, index: int, apart: bool) -> pa.Array:
        """`apart`: the column is a space of its own, so it may be one of integers in a graph of names."""
        column, kind = records.columns[index], self.columns.kind(index).removesuffix("[]")
        among_integers = not self.names or apart and kind in ("int?", "whole?")
        if column.type == pa.string() and self.columns.is_untyped(index):
            floated = role in self.layout.details.get("floated", ()) or apart and kind == "whole?"
            part, words = ids.untyped_ids(column, self.names, floated, among_integers)
            if words is not None and words.any():
                records.columns[role, "spelt"] = column
        else:
            with _about(f"column {self.columns.title(index)}"):
                part = ids.typed_ids(column)
        part = self._in_one_form(part)
        unsettled = part.type == pa.string() and not among_integers and not self._selection.null
        if unsettled and (named := among(part, NULL_WORDS)).any():
            word = take(part, named)[0].as_py()
            cause = f"{word!r} is read as a name: give --null {word} if it stands for no id, or --null '' if not"
            self._find(records, named, "null words", cause)
        return part

    def _in_one_form(self, found: pa.Array) -> pa.Array:
        return doubts.composed(found) if self._selection.normalize == "nfc" and found.type == pa.string() else found

    def _doubt_names(self, records: Records, roles: tuple[str, ...]) -> None:
        ends = [records.columns[role] for role in roles]
        if self.names and records.length and all(end.type == pa.int64() for end in ends):
            self.found.append((None, doubts.INTEGERS))
        if not self.names or not records.length or any(end.type != pa.string() for end in ends):
            return
        found = [] if self._selection.normalize else list(self._forms.doubts(ends))
        indexes = [index for role in roles for index in self._roles[role]]
        if len(indexes) == len(roles) and not self._selection.bipartite:
            untyped = all(map(self.columns.is_untyped, indexes))
            found += doubts.names_among_integers(ends) if untyped and "Function" not in self.layout.parser else ()
            found += doubts.totals_and_titles(ends) if untyped and self.layout.reader else ()
        for where, finding in found:
            if where is not None and finding.key != "decomposed":  # which is not looked for after the first
                finding = finding._replace(amount=records.rows_behind(where), total=_ROWS)
            self.found.append((None if where is None else records.first(where), finding))

    def _null_ids(self, records: Records, roles: tuple[str, ...]) -> np.ndarray:
        lacking = np.zeros(records.length, bool)
        for role in roles:
            if not records.columns[role].null_count:
                continue
            lacking |= (nulls := is_null(records.columns[role]))
            if self._selection.skips_nulls:
                continue
            noun = "id" if role == "id" else f"{role} id"
            cure = "--nulls skip leaves out such rows" + ", and keeps their other end as a vertex" * (role != "id")
            spelt = records.columns.get((role, "spelt"))
            if spelt is None or (nulls & is_null(spelt)).any():
                raise BadLine(f"the {noun} is empty or null: {cure}")
            # Only the whole input tells whether the other ids are all integers.
            word = take(spelt, nulls)[0].as_py()
            self._find(records, nulls, "null id", f"the {noun} {word!r} is null among integers: {cure}", True)
        self.found.sort(key=lambda found: found[0] or 0)
        return lacking

    def _weights(self, records: Records) -> np.ndarray:
        """Where a row must be skipped for lack of one."""
        key = self._roles.get("weight", ["listed weights"])[0]
        if (column := records.columns.get(key)) is None:
            return np.zeros(records.length, bool)
        if not (kind_of(column.type) in ("int", "float", "bool", "text") or not len(column)):
            raise BadLine(f"the weight is {column.type}, and no number: --columns SOURCE,TARGET reads none")
        lacking = is_null(column)
        if column.type == pa.string():
            lacking = lacking | among(column, ("", *NULL_WORDS))
            weights = np.ones(records.length)
            filled = take(column, ~lacking) if lacking.any() else column
            weights[~lacking] = cells.floats(
                filled, self.layout.decimal, "weight", self.layout.details.get("weight_hint", "")
            )
        else:
            weights = to_numpy(column.cast(pa.float64(), safe=False))
        lacking = lacking | np.isnan(weights)
        records.columns["weight"] = from_numpy(np.where(lacking, 1.0, weights) if lacking.any() else weights)
        if not lacking.any() or self.columns.weights == "used" and self._selection.skips_nulls:
            return lacking
        if self.columns.weights == "used":
            first = take(column, lacking)
            state = "NaN" if shown(first).strip("'").lower() == "nan" else "empty or null"
            raise BadLine(f"the weight is {state}, and the program uses weights: --nulls skip leaves out such rows")
        if self.columns.weights == "written":
            self._find(records, lacking, NULL_WEIGHTS, "the weight is empty or null, and is written as 1")
        return np.zeros(records.length, bool)

    def _fields(self, records: Records) -> np.ndarray:
        """Where a field that cannot be None has a null."""
        lacking = np.zeros(records.length, bool)
        for field, index in self.columns.fields:
            title = self.columns.title(index)
            with _about(f"column {title}, for the field {field.name}"):
                column = records.columns[field.name, "field"] = self._field(field, index, records.columns[index])
            if column.null_count and not field.takes_null and self.layout.reader:
                if not self._selection.skips_nulls:
                    raise BadLine(
                        f"column {title} is empty or null, and the field {field.name} cannot be: "
                        "add `| None` to its type or give it a default, or give --nulls skip"
                    )
                lacking |= is_null(column)
        return lacking

    def _field(self, field: Field, index: int, column: pa.Array) -> pa.Array:
        if field.kind == "enum":
            return _members(converted(column, "text"), field)
        if field.kind != "id":
            return converted(column, field.kind, self.columns.decimal(index))
        if column.type == pa.string() and self.columns.is_untyped(index):
            column, _ = ids.untyped_ids(column, self.names, self.columns.kind(index) == "whole?", not self.names)
        column = self._in_one_form(ids.typed_ids(column))
        if self._selection.bipartite:
            column = ids.on_side(column, next((role for role in SIDES if self._roles.get(role) == [index]), None))
        if not self.names and column.type != pa.int64() and column.null_count < len(column):
            raise BadLine(f"{shown(column)} is a name, and the graph's ids are integers")
        return column.cast(pa.string() if self.names else pa.int64())

    def _values(self, column: pa.Array) -> pa.Array:
        kind = kind_of(column.type)
        if kind == "text" and self.columns.is_untyped(index := self._roles["value"][0]):
            sampled = {"int?": "int", "text?": "text"}.get(self.columns.kind(index), "float")
            if (sampled := self.layout.details.get("values", sampled)) != "text":
                column = nulled(column, among(column, [word for word in NULL_WORDS if word.lower() != "nan"]))
            return cells.values(column.drop_null(), ~is_null(column), sampled, self.layout.decimal)
        if kind in ("int", "bool", "float"):
            return column.cast(pa.float64()) if kind == "float" else converted(column, "int")
        with _about("the value"):
            return converted(column, "text")

    def _obey_types(self, records: Records) -> Records:
        """Gephi's column. A graph with both kinds is directed, with each undirected edge going both ways."""
        types = pc.ascii_lower(converted(records.columns[self._roles["type"][0]], "text"))
        undirected, directed = among(types, ("undirected", "mutual")), among(types, ("directed",))
        if not (undirected | directed).all():
            raise BadLine("the Type is neither Directed nor Undirected")
        if self.layout.undirected and directed.any():
            raise BadLine("a directed edge, where the first rows are all undirected: move it to the top of the file")
        if self.layout.undirected or not undirected.any():
            return records
        ends = [records.columns[role] for role in SIDES]
        ends = ends if ends[0].type == ends[1].type else [end.cast(pa.string()) for end in ends]
        edges = np.repeat(np.arange(records.length), 1 + (undirected & to_numpy(pc.not_equal(*ends))))
        reverse, both = np.diff(edges, prepend=-1) == 0, pa.concat_arrays(ends)
        sources, targets = (take(both, edges + records.length * flipped) for flipped in (reverse, ~reverse))
        return records.picked(edges, {"source": sources, "target": targets})


def _members(text: pa.Array, field: Field) -> pa.Array:
    """The number of the member that each cell spells: exactly, or else in another case."""
    spellings = [(spelling, number) for number, member in enumerate(field.choices) for spelling in member]
    listed = from_text([spelling for spelling, _ in spellings])
    places = pc.coalesce(pc.index_in(text, listed), pc.index_in(pc.utf8_lower(text), pc.utf8_lower(listed)))
    if places.null_count > text.null_count:
        raise BadLine(f"{shown(text)} is not one of {', '.join(member[0] for member in field.choices)}")
    return from_numpy(np.array([number for _, number in spellings], np.int64)).take(places)


@contextmanager
def _about(subject: str) -> Iterator[None]:
    try:
        yield
    except BadLine as error:
        raise BadLine(f"{subject}: {error}") from None
