"""The libraries that only some formats need, by the extra in setup.cfg that installs them."""

from __future__ import annotations

from importlib import import_module
from typing import Any

from hdfs_io.errors import InputError

EXTRAS = {
    "avro": ("fastavro",),
    "delta": ("pyroaring",),
    "iceberg": ("fastavro", "pyroaring"),
    "xlsx": ("defusedxml", "openpyxl"),
}
_SIGNS = {"avro": '"avro"', "delta": '"vector"', "xlsx": "!/"}  # in a plan's JSON. Only the client reads a table's log


def libraries_of(plan: str) -> set[str]:
    """Those that the tasks may need to read an input."""
    return {name for extra, sign in _SIGNS.items() if sign in plan for name in EXTRAS[extra]}


def require(extra: str, what: object) -> Any:
    """The last of the extra's libraries, once all of them are there."""
    try:
        return [import_module(name) for name in EXTRAS[extra]][-1]
    except ImportError as error:
        raise InputError(f"reading {what} needs {error.name}: pip install 'giraphy[{extra}]'") from None
