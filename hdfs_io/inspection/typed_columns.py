"""Parquet, whose schema says what each column holds. Imported only for such a file, since it needs Arrow."""

from __future__ import annotations

import pyarrow as pa

from hdfs_io.errors import InputError
from hdfs_io.inspection.headers import chosen_columns, edge_columns, vertex_columns
from hdfs_io.layout import Layout, ReadOptions
from hdfs_io.locations import Location
from hdfs_io.parsers.parquet import open_parquet


def inspect_parquet(location: Location, options: ReadOptions, vertices: bool) -> Layout:
    with open_parquet(location) as file:
        schema = file.schema_arrow
    titles = [name for name in schema.names if not name.startswith("__index_level_")]
    types = [getattr(kind, "value_type", kind) if pa.types.is_dictionary(kind) else kind for kind in schema.types]
    numeric = [pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind) for kind in types]
    try:
        if vertices:
            columns = vertex_columns(titles, numeric.__getitem__) or {"id": 0}
        elif options.columns:
            columns = chosen_columns(titles, options.columns)
        else:
            columns = edge_columns(titles, numeric.__getitem__, known_only=False)
    except ValueError as error:
        raise InputError(f"{location}: {error}") from None
    columns.pop("type", None)
    return Layout(
        "parquet",
        "",
        columns=columns,
        names=not all(numeric[columns[role]] for role in ("source", "target", "id") if role in columns),
        weighted="weight" in columns,
        remarks="columns " + ", ".join(repr(titles[index]) for index in columns.values()),
    )
