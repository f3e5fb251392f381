"""What `giraphy.run` returns."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from giraphy.errors import explaining_shortage
from giraphy.page.report_file import report_of
from giraphy.submit.progress import summarize

if TYPE_CHECKING:
    import pandas as pd
    import pyarrow as pa

    from giraphy.submit.pipeline import Ended

_ROWS_SHOWN = 10


class Result:
    """A finished job: its output, in order of id, and its report."""

    report: dict[str, Any]
    """What `--report` writes: `compiled`, `vertices`, `edges`, `supersteps`, `aggregators`, `counters` and more."""

    output: str | None
    """The URI of the output directory, if the job was given one."""

    def __init__(self, ended: Ended, read_now: bool) -> None:
        self._ended = ended
        self._table: pa.Table | None = None
        self.report = report_of(ended.record)
        self.output = None if read_now else ended.job.output["uri"]
        if read_now:
            self._stored()

    @explaining_shortage()
    def to_dict(self) -> dict[Any, Any]:
        """{id: value}, or {(source, target): value} for edges. Other records are keyed by their first column."""
        from giraphy.submit.fetching import key_columns

        table = self._stored()
        width = len(key_columns(table)) or 1
        columns = [self._objects(table, name) for name in table.column_names]
        return dict(zip(_rows(columns[:width]), _rows(columns[width:]), strict=False)) if columns else {}

    @explaining_shortage()
    def to_arrow(self) -> pa.Table:
        """The columns `id` and `value`. Python objects that Arrow has no type for come as their `str`."""
        import pyarrow as pa

        table = self._stored()
        for name in self._object_columns():
            values = self._objects(table, name)
            try:
                column = pa.array(values)
            except MemoryError:
                raise
            except (pa.ArrowException, OverflowError):
                column = pa.array(list(map(str, values)))
            table = table.set_column(table.column_names.index(name), name, column)
        return table

    @explaining_shortage()
    def to_pandas(self) -> pd.DataFrame:
        """A frame with the columns `id` and `value`."""
        import pandas as pd
        import pyarrow as pa

        from giraphy.submit.values import is_compound, written_type

        table, as_objects = self._stored(), self._object_columns()
        if is_compound(written_type(self._ended.program, "target" in table.column_names)):
            as_objects.append("value")
        return pd.DataFrame(
            {
                field.name: pd.Series(self._objects(table, field.name))
                if field.name in as_objects or pa.types.is_nested(field.type)
                else table[field.name].to_pandas()
                for field in table.schema
            }
        )

    def __repr__(self) -> str:
        done = (
            summarize(self.report, self._ended.seconds) if self.report["state"] == "succeeded" else self.report["state"]
        )
        return f"<Result of {self.report['name']}, {done}>"

    def _repr_html_(self) -> str:
        from giraphy.page.document import render_summary

        if self._table is None:  # it is in the output directory, and may be huge
            return render_summary(self.report, [], [], 0)
        head = self._table.slice(0, _ROWS_SHOWN)
        rows = list(zip(*(self._objects(head, name) for name in head.column_names), strict=True))
        return render_summary(self.report, head.column_names, rows, self._table.num_rows)

    def _stored(self) -> pa.Table:
        if self._table is None:
            from giraphy.submit.fetching import combine, parts

            self._table = combine(parts(self._ended))
        return self._table

    def _object_columns(self) -> list[str]:
        """Those that may hold more than Arrow shows: pickles, or the stand-ins for an in-memory graph's ids."""
        import pyarrow as pa

        from hdfs_io.printing import is_pickled

        relabelled = bool(self._ended.labels)
        schema = self._stored().schema
        return [f.name for f in schema if is_pickled(f) or relabelled and not pa.types.is_primitive(f.type)]

    def _objects(self, table: pa.Table, name: str) -> list[Any]:
        from giraphy.submit.values import relabelled, restored, written_type
        from hdfs_io.buffers import whole
        from hdfs_io.printing import is_pickled, objects

        field = table.field(name)
        values = objects(whole(table[name]), field)
        if name == "value" and not is_pickled(field):
            values = restored(values, field.type, written_type(self._ended.program, "target" in table.column_names))
        labels = self._ended.labels
        return [relabelled(value, labels) for value in values] if labels else values


def _rows(columns: list[list[Any]]) -> Any:
    return columns[0] if len(columns) == 1 else zip(*columns, strict=True)
