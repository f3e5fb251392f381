"""What a column holds, as a word in a Layout.

A typed column is int, float, bool, text, date, time, timestamp, binary, struct or other. Cells of text that have no
type of their own are `int?`, `whole?` (`7.0`), `float?` or `text?`, by the look of the first rows. `[]` after any of
these is a list of them.
"""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import TYPE_CHECKING

from hdfs_io.layout import FLOATED_INTEGER, ReadOptions, is_integer_id

if TYPE_CHECKING:
    import pyarrow as pa

NULL_MARKS = ("", "\\N")
NULL_WORDS = ("NULL", "null", "NaN", "None", "n/a", "N/A", "NA", "nan", "Null", "<NA>")  # null only among numbers
TOTALS = ("total", "totals", "total:", "grand total", "subtotal", "sum", "summe", "gesamt")  # as a last row is called
SOURCE_TITLES, TARGET_TITLES = ("source", "src", "from"), ("target", "dst", "to", "dest", "destination")
IMPRECISE_INTEGER = r"^-?(\d{16,}\.0+|\d(\.\d+)?([eE]\+|E)(1[5-9]|[2-9]\d))$"  # a float that has lost an id's digits
NUMBER = r"^[-+]?((\d+\.?\d*|\.\d+)([eE][-+]?\d+)?|[iI]nf(inity)?)$"


def kind_of_cells(cells: Iterable[str | None], options: ReadOptions) -> str:
    """From a sample of a column of text."""
    nulls = {*NULL_MARKS, *NULL_WORDS, *options.null}
    filled = [cell for cell in cells if cell is not None and cell not in nulls]
    if all(map(is_integer_id, filled)):
        return "int?"
    if all(re.match(IMPRECISE_INTEGER, cell) or _is_whole(cell) for cell in filled):
        return "whole?"
    return "float?" if all(re.match(NUMBER, cell.replace(",", ".")) for cell in filled) else "text?"


def _is_whole(cell: str) -> bool:
    return bool(re.fullmatch(FLOATED_INTEGER, cell)) and float(cell).is_integer()


def kind_of(type: pa.DataType) -> str:
    import pyarrow as pa

    types = pa.types
    if types.is_dictionary(type):
        return kind_of(type.value_type)
    if isinstance(type, pa.BaseExtensionType):
        return kind_of(type.storage_type)
    if types.is_map(type):
        return kind_of(type.key_type) + "[]"
    if types.is_list(type) or types.is_large_list(type) or types.is_fixed_size_list(type):
        return kind_of(type.value_type) + "[]"
    tests = {
        "int": (types.is_integer, types.is_null),
        "float": (types.is_floating, types.is_decimal),
        "bool": (types.is_boolean,),
        "text": (types.is_string, types.is_large_string, types.is_string_view),
        "date": (types.is_date,),
        "time": (types.is_time,),
        "timestamp": (types.is_timestamp,),
        "binary": (types.is_binary, types.is_large_binary, types.is_fixed_size_binary, types.is_binary_view),
        "struct": (types.is_struct,),
    }
    return next((kind for kind, checks in tests.items() if any(check(type) for check in checks)), "other")


def is_numeric(kind: str) -> bool:
    return kind.removesuffix("[]").removesuffix("?") in ("int", "whole", "float")
