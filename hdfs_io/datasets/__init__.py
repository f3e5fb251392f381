"""Inputs that are not graphs: lines of text, or a table in CSV, Parquet or ORC, dealt out in shares of equal size."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict
from typing import Any

from hdfs_io.datasets.columns import inspect_table
from hdfs_io.errors import InputError
from hdfs_io.layout import Layout, ReadOptions
from hdfs_io.listed import Listed
from hdfs_io.listing import list_files
from hdfs_io.streams import read_head


def plan_table(uris: Sequence[str], options: ReadOptions | None = None, hdfs_client: str = "native") -> dict[str, Any]:
    """The files and how to read them, as JSON. It suits any number of shares."""
    options = options or ReadOptions()
    if options.vertices or options.parser or options.format not in (None, "csv", "parquet", "orc"):
        raise InputError("this program reads lines or a table: --vertices, --parser and graph formats do not apply")
    try:
        found = [file for uri in uris for file in list_files(uri, hdfs_client) if file[1].size]
        head = read_head(found[0][0], options, takes_orc=True) if found else None
    except OSError as error:
        raise InputError(f"cannot read {error.filename or 'the input'}: {error.strerror or error}") from None
    for location, status in found:
        if isinstance(status, Listed) and status.layout and not _is_plain(status.layout):
            raise InputError(f"{location} is part of {status.layout.remarks}, which only vertex programs can read")
    description = "lines of text" if head else "nothing"
    if head:
        with suppress(InputError):  # only the program knows whether it has to be a table
            description = inspect_table(head, options).remarks
    given = sorted((name, value) for name, value in asdict(options).items() if value != getattr(ReadOptions, name))
    identity = [(location.name, status.size, status.modified) for location, status in found], given
    return {
        "files": [[location.uri, status.size] for location, status in found],
        "options": asdict(options),
        "size": sum(status.size for _, status in found),
        "fingerprint": hashlib.sha256(json.dumps(identity).encode()).hexdigest(),
        "description": description + (f" in {len(found):,} files" if len(found) > 1 else ""),
    }


def _is_plain(layout: Layout) -> bool:
    """Whether a file of a Delta or Iceberg table has no deleted rows and no renamed columns."""
    return layout.format == "parquet" and not any(value for key, value in layout.details.items() if key != "field_ids")
