"""One part of a job's output, in any format."""

from __future__ import annotations

import json
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, dataclass, field
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any, BinaryIO

from hdfs_io.errors import InputError

if TYPE_CHECKING:
    import pyarrow as pa

    from hdfs_io.locations import Location

OUTPUT_FORMATS = ("text", "csv", "jsonl", "parquet", "orc")
BINARY_FORMATS = {"parquet": "Parquet", "orc": "ORC"}
CELLS = {b"giraphy": b"cells"}  # marks a field whose nulls are the input's, and so are empty in text
_BATCH_ROWS = 1 << 16
_BATCH_ROWS_OF_LINES = 1 << 10
_FORMULA = r"^'*[=+\-@\t\r]"
_NUMBER = r"^-(inf|[0-9.]+(e[+-][0-9]+)?)$"


@dataclass(frozen=True)
class OutputPlan:
    uri: str
    format: str = "text"  # one of OUTPUT_FORMATS, "arrow", or `module:function` like `write_partition`
    edges: bool = False
    options: dict[str, Any] = field(default_factory=dict)  # for that function. With `snapshots` it gets no tables

    def __post_init__(self) -> None:
        if self.format not in _WRITERS and ":" not in self.format:
            raise InputError(f"{self.format!r} is not an output format: choose from {', '.join(OUTPUT_FORMATS)}")

    def to_json(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_json(cls, fields: dict[str, Any]) -> OutputPlan:
        return cls(**fields)


def write_partition(plan: OutputPlan, directory: Location, index: int, table: Callable[[bool], pa.Table]) -> None:
    """`table(edges)` gives the partition's edges or its vertices: a format of a caller's own may need both.

    Output that need not fit in memory comes as an iterator of tables, and each becomes a file.
    """
    if plan.format in _WRITERS:
        made = table(plan.edges)
        for piece, each in enumerate(made if isinstance(made, Iterator) else [made]):
            write_part(plan, directory, index, each, piece)
    else:
        resolve_name(plan.format)(plan, directory, index, table)


def write_part(plan: OutputPlan, directory: Location, index: int, table: pa.Table, piece: int = 0) -> None:
    suffix = f"_{piece:05d}" * bool(piece) + f".{plan.format}" * (plan.format != "text")
    with (directory / f"part-{index:05d}{suffix}").create() as file:
        write_table(plan, file, table)


def write_table(plan: OutputPlan, file: BinaryIO, table: pa.Table, header: bool = True) -> None:
    """Write to an open file, such as standard output. Without `header`, the table continues an earlier one."""
    if plan.format == "csv":
        _write_csv(table, file, header)
    else:
        _WRITERS[plan.format](table, file)


def read_part(plan: OutputPlan, part: Location, names: bool, kept: Sequence[str] = ()) -> pa.Table:
    from hdfs_io.read_back import read_table

    if plan.format not in _WRITERS:
        raise InputError(f"output in the format {plan.format} cannot be read back: it is in {plan.uri}")
    return read_table(plan.format, part.read_bytes(), plan.edges, names, kept)


def _batches(table: pa.Table) -> Iterator[list[tuple[pa.Array, pa.Field]]]:
    for batch in table.to_batches(_BATCH_ROWS):
        if batch.num_rows:
            yield list(zip(batch.columns, batch.schema, strict=True))


def _write_delimited(table: pa.Table, file: BinaryIO, delimiter: str, protect: Callable[[pa.Array], pa.Array]) -> None:
    import pyarrow as pa

    from hdfs_io.printing import as_text, separated

    kept = table.column_names[2:] if table.column_names[:2] == ["id", "value"] else []
    kept += [field.name for field in table.schema if field.metadata == CELLS]
    for batch in _batches(table):
        texts = [(as_text(c, field, field.name in kept), pa.types.is_primitive(field.type)) for c, field in batch]
        file.write(separated([text if is_number else protect(text) for text, is_number in texts], delimiter))


def _write_text(table: pa.Table, file: BinaryIO) -> None:
    from hdfs_io.printing import as_lines, holds_lines, quote

    if table.num_columns > 1 and holds_lines(table.field(1)):
        for batch in table.to_batches(_BATCH_ROWS_OF_LINES):
            file.write(as_lines(batch.column(1)))
        return
    # Edges may be read again, and then a line that starts with `#` could be taken for a comment.
    first = '" #%`' if table.column_names[:2] == ["source", "target"] else '" '
    _write_delimited(table, file, "\t", lambda text: quote(text, rf"[\t\r\n]|^[{first}]| $"))


def _write_csv(table: pa.Table, file: BinaryIO, header: bool = True) -> None:
    from hdfs_io.buffers import from_text
    from hdfs_io.printing import concatenate, matches, quote, rewrite, separated

    def protect(text: pa.Array) -> pa.Array:
        # Text that already starts with apostrophes gets one more, so that taking one off restores every name.
        formulas = matches(text, _FORMULA) & ~matches(text, _NUMBER)
        return quote(rewrite(text, formulas, lambda part: concatenate("'", part)), r'[,;"\t\r\n]|^[ #%`]| $')

    if header and table.num_columns:
        file.write(separated([protect(from_text([name])) for name in table.column_names], ","))
    _write_delimited(table, file, ",", protect)


def _json_value(value: Any) -> Any:
    """JSON has no infinity: it becomes the string that JavaScript's `Number` and Python's `float` read."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, float) and not math.isfinite(value):
        return json.dumps(value)
    if hasattr(value, "_asdict"):
        value = value._asdict()
    if isinstance(value, dict):
        return {str(key): _json_value(item) for key, item in value.items()}
    return [_json_value(item) for item in value] if isinstance(value, list | tuple | set | frozenset) else value


def _json_text(column: pa.Array, field: pa.Field) -> pa.Array:
    import pyarrow as pa

    from hdfs_io.buffers import from_text
    from hdfs_io.printing import as_text, matches, objects

    if not column.null_count and (pa.types.is_integer(field.type) or pa.types.is_float64(field.type)):
        text = as_text(column, field)
        if not matches(text, "n").any():  # inf, nan
            return text
    encode = json.JSONEncoder(ensure_ascii=False, default=str).encode
    return from_text([encode(_json_value(value)) for value in objects(column, field)])


def _write_jsonl(table: pa.Table, file: BinaryIO) -> None:
    from hdfs_io.printing import lines

    for batch in _batches(table):
        parts = [part for column, f in batch for part in (", ", f"{json.dumps(f.name)}: ", _json_text(column, f))]
        file.write(lines("{", *parts[1:], "}"))


def _write_parquet(table: pa.Table, file: BinaryIO) -> None:
    import pyarrow.parquet as pq

    from hdfs_io.storable import storable

    pq.write_table(storable(table, "parquet"), file)


def _write_orc(table: pa.Table, file: BinaryIO) -> None:
    import pyarrow as pa
    import pyarrow.orc

    from hdfs_io.storable import storable

    # Arrow would close the file, even after an error, and so finish a part that is not whole.
    pyarrow.orc.write_table(storable(table, "orc"), buffer := pa.BufferOutputStream(), compression="snappy")
    file.write(buffer.getvalue())


def _write_arrow(table: pa.Table, file: BinaryIO) -> None:
    import pyarrow as pa

    with pa.ipc.new_file(file, table.schema) as writer:
        writer.write_table(table)


_WRITERS: dict[str, Callable[[pa.Table, BinaryIO], None]] = {
    "text": _write_text,
    "csv": _write_csv,
    "jsonl": _write_jsonl,
    "parquet": _write_parquet,
    "orc": _write_orc,
    "arrow": _write_arrow,
}
