"""Whether any row of a folder or a row group can meet a condition, told from what is known without reading it."""

from __future__ import annotations

import datetime
import decimal
import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from hdfs_io.buffers import from_text
from hdfs_io.chunks import BadLine
from hdfs_io.sql.evaluation import COMPARISONS, Value, compare, evaluate, truth
from hdfs_io.sql.trees import Tree, columns_in

if TYPE_CHECKING:
    from hdfs_io.batches import Bounds

_MIRRORED = {"=": "=", "!=": "!=", "<": ">", "<=": ">=", ">": "<", ">=": "<="}
_OPPOSITE = {"=": "!=", "!=": "=", "<": ">=", "<=": ">", ">": "<=", ">=": "<"}
_KINDS = {bool: "bool", int: "number", str: "text", datetime.date: "timestamp", datetime.time: "time"}
_MARGIN = 1e-6  # a float of 32 bits is compared by its digits, and stands in statistics by its bits
_MOST_LISTED = 64


def may_be(wanted: bool, tree: Tree, constants: Mapping[str, Value], bounds: Mapping[str, Bounds]) -> bool:
    """False only if the condition is certainly not `wanted` on any row."""
    operation, *operands = tree
    try:
        if constants.keys() >= set(columns_in(tree)):
            return truth(tree, constants).data[0].as_py() is wanted
        if operation == "not":
            return may_be(not wanted, operands[0], constants, bounds)
        if operation == "in" and len(operands) <= _MOST_LISTED:
            operation, operands = "or", [["=", operands[0], item] for item in operands[1:]]
        if operation in ("and", "or"):
            every = (operation == "and") == wanted
            return (all if every else any)(may_be(wanted, operand, constants, bounds) for operand in operands)
        if operation == "is null" and (known := _bounds_of(operands[0], bounds)):
            hides_nulls = isinstance(known.least, float) or known.least is None  # NaN is null too
            return (known.has_nulls is not False or hides_nulls) if wanted else known.has_values is not False
        if operation in COMPARISONS:
            operation = operation if wanted else _OPPOSITE[operation]
            left, right = operands
            for column, other, relation in ((left, right, operation), (right, left, _MIRRORED[operation])):
                if constants.keys() >= set(columns_in(other)):
                    if (value := evaluate(other, constants)).data.null_count:
                        return False
                    if known := _bounds_of(column, bounds):
                        return _may_compare(relation, known, value)
    except BadLine:
        pass  # whoever reads the rows says which
    return True


def _bounds_of(tree: Tree, bounds: Mapping[str, Bounds]) -> Bounds | None:
    return bounds.get(tree[1]) if tree[0] == "column" else None


def _may_compare(relation: str, known: Bounds, value: Value) -> bool:
    if known.has_values is False:
        return False
    least, most = _as_value(known.least, -1), _as_value(known.most, 1)
    if not (least and most) or least.kind == "text" and (value.kind != "text" or value.untyped):
        return True  # text that is read as numbers has another order

    def meets(bound: Value, relation: str) -> bool:
        return compare(relation, bound, value).data[0].as_py() is not False

    if relation == "=":
        return meets(least, "<=") and meets(most, ">=")
    return meets(least, relation) or meets(most, relation)


def _as_value(bound: Any, outwards: int) -> Value | None:
    if isinstance(bound, float | decimal.Decimal):
        if not math.isfinite(bound):
            return None
        return Value(from_text([repr(float(bound) + outwards * _MARGIN * abs(float(bound)))]), True).to("float")
    kind = next((kind for cls, kind in _KINDS.items() if isinstance(bound, cls)), None)
    return None if kind is None else Value(from_text([str(bound)]), True).to(kind)
