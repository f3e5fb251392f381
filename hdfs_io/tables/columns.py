"""Which of a file's columns a selection needs, and what for."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress

import pyarrow as pa

from hdfs_io.batches import Bounds, Use
from hdfs_io.buffers import from_text
from hdfs_io.chunks import BadLine
from hdfs_io.conversion import TYPES, among, is_null, nulled, plain
from hdfs_io.kinds import NULL_MARKS, NULL_WORDS, kind_of
from hdfs_io.layout import Layout, is_integer_id
from hdfs_io.selection import Selection, find_column, find_title
from hdfs_io.sql.evaluation import Value, truth
from hdfs_io.sql.pruning import may_be
from hdfs_io.sql.trees import Tree, columns_in

_RESERVED = ("id", "value")  # the output's own titles


def constant(text: str | None, null: tuple[str, ...] = ()) -> Value:
    """A folder's value."""
    absent = text is None or text in (*NULL_MARKS, *null)
    return Value(pa.nulls(1, pa.string()) if absent else from_text([text or ""]), True, True, ".")


class Columns:
    """Positions count the file's own columns, and then its folders. Raises ValueError for a title that is not there."""

    def __init__(self, layout: Layout, selection: Selection, constants: Mapping[str, str | None]) -> None:
        self.layout, self._null = layout, tuple(selection.null)
        self.roles = layout.roles or {role: [index] for role, index in layout.columns.items()}
        self.titles = [*layout.titles, *layout.folders]
        folders = enumerate(layout.folders, len(layout.titles))
        self.constants = {index: constant(constants[title], self._null) for index, title in folders}
        self.condition = selection.condition(layout.holds)
        flag = "--where" if layout.holds == "edges" else "--vertex-where"
        self.tested = {name: self._find(flag, name) for name in columns_in(self.condition)}
        found = ((field, find_title(self.titles, field.name)) for field in selection.fields(layout.holds))
        self.fields = [(field, index) for field, index in found if index is not None and field.kind != "other"]
        # The first field of an edge is its weight, unless it has a column of its own and the user has named no other.
        first = next((index for field, index in self.fields if field == selection.fields(layout.holds)[0]), None)
        self.weight_fields = [field.name for field, index in self.fields if [index] == self.roles.get("weight")]
        self.displaces_weight = first is not None and "weight" in self.roles and not self.weight_fields
        self.displaces_weight &= bool(self.fields) and self.fields[0][0].kind in ("int", "float")
        if self.displaces_weight and selection.names_weight:
            self.fields, first, self.displaces_weight = self.fields[1:], None, False
        self.weights = selection.weights if first is None or layout.holds != "edges" else "unused"
        kept = selection.keep if layout.holds == "vertices" else ()
        self.kept = {kept_title(name): self._find("--keep", name) for name in kept}
        for name in selection.carried(layout.holds):
            with suppress(ValueError):
                self.kept[name] = find_column(self.titles, self.roles, name)
        # A vertex that has no row is judged by its id alone. If it may pass, the rows that fail must all be known.
        ids = [name for name, index in self.tested.items() if index in self.roles.get("id", ())]
        self.prunes = bool(self.condition) and (layout.holds == "edges" or not unlisted_may_pass(self.condition, ids))

    def _find(self, flag: str, name: str) -> int:
        try:
            return find_column(self.titles, self.roles, name)
        except ValueError as error:
            headless = (
                "" if all(self.titles) else f": --{'vertex-' * (flag != '--where')}column-names gives them titles"
            )
            quotes = ". Text goes in 'single quotes'" * (
                flag != "--keep" and "Did you" not in str(error) and not headless
            )
            raise ValueError(f"{flag}: {error}{headless}{quotes}") from None

    def rehearse(self) -> None:
        """Evaluate the condition on no rows, so that one that suits no row of these types is refused at once."""
        if not self.condition:
            return
        types = {index: TYPES.get(self.kind(index), pa.null()) for index in self.tested.values()}
        empty = {index: pa.nulls(0, pa.string() if self.is_untyped(index) else type) for index, type in types.items()}
        values = self.values(empty) | {n: constant(None) for n, index in self.tested.items() if index in self.constants}
        try:
            truth(self.condition, values)
        except BadLine as error:
            raise ValueError(f"{'--where' if self.layout.holds == 'edges' else '--vertex-where'}: {error}") from None

    def title(self, index: int) -> str:
        return repr(self.titles[index]) if index < len(self.titles) and self.titles[index] else f"{index + 1}"

    def kind(self, index: int) -> str:
        return self.layout.kinds[index] if index < len(self.layout.kinds) else "other"

    def decimal(self, index: int) -> str | None:
        """The mark that the column's first rows prove, or else the one on which the other columns agree."""
        marks = self.layout.details.get("decimals_hint", ())
        if index in self.constants:
            return "."
        proven = {*marks[index : index + 1]} - {None} or {*marks} - {None}
        return proven.pop() if len(proven) == 1 else self.layout.decimal

    def is_untyped(self, index: int) -> bool:
        return "?" in self.kind(index)

    def uses(self) -> dict[int, Use]:
        """Of every position, folders too."""
        uses: dict[int, Use] = {}
        for role, indexes in self.roles.items():
            use: Use = "id" if role in ("source", "target", "id") else "number" if role == "weight" else "any"
            uses |= {index: use if uses.get(index, use) == use and not self._null else "any" for index in indexes}
        others = [*self.tested.values(), *self.kept.values(), *(index for _, index in self.fields)]
        return uses | dict.fromkeys(others, "any")

    def may_match(self, bounds: Mapping[int, Bounds]) -> bool:
        if not (self.prunes and self.condition):
            return True
        constants = {name: self.constants[index] for name, index in self.tested.items() if index in self.constants}
        known = {
            name: bounds[index]._replace(has_nulls=None) if self._null else bounds[index]
            for name, index in self.tested.items()
            if index in bounds and not self.is_untyped(index)
        }
        return may_be(True, self.condition, constants, known)

    def with_nulls(self, index: int, column: pa.Array) -> pa.Array:
        """Null wherever a cell is spelt as null, be the column one of names or of numbers."""
        column = plain(column)
        if column.type == pa.string():
            marks = (*NULL_MARKS, *self._null) if self.is_untyped(index) else [mark for mark in self._null if mark]
            return nulled(column, among(column, marks) & ~is_null(column)) if marks else column
        if kind_of(column.type) == "int" and (numbers := [mark for mark in self._null if is_integer_id(mark)]):
            return nulled(column, among(column.cast(pa.string()), numbers))
        return column

    def values(self, columns: Mapping[int, pa.Array]) -> dict[str, Value]:
        """For the condition, by its names."""
        values = {}
        for name, index in self.tested.items():
            if index in self.constants:
                values[name] = self.constants[index]
                continue
            column, untyped = columns[index], self.is_untyped(index)
            if column.type == pa.string() and self.kind(index) in ("int?", "whole?", "float?"):
                column = nulled(column, among(column, NULL_WORDS))
            values[name] = Value(column, False, untyped, self.decimal(index))
        return values


def kept_title(name: str) -> str:
    return f"input_{name}" if name.casefold() in _RESERVED else f"column{name}" if name.isdecimal() else name


def unlisted_may_pass(condition: Tree | None, ids: list[str]) -> bool:
    nulls = {name: constant(None) for name in columns_in(condition) if name not in ids}
    return condition is None or may_be(True, condition, nulls, {})
