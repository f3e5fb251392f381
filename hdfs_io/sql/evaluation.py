"""A condition on whole columns, in SQL's logic of true, false and null. What cannot be evaluated is BadLine."""

from __future__ import annotations

import functools
import re
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hdfs_io.buffers import from_numpy, from_text, literal, to_numpy
from hdfs_io.chunks import BadLine
from hdfs_io.conversion import converted, is_null, is_true, nulled, plain
from hdfs_io.kinds import kind_of
from hdfs_io.sql.trees import Tree

COMPARISONS = {"=": "equal", "!=": "not_equal", "<": "less", "<=": "less_equal", ">": "greater", ">=": "greater_equal"}
_ARITHMETIC = {"+": "add_checked", "-": "subtract_checked", "*": "multiply_checked"}
_OF_TEXT = {"lower": "utf8_lower", "upper": "utf8_upper", "length": "utf8_length", "trim": "utf8_trim_whitespace"}
_DATE = re.compile(r"\d{4}-\d\d?-\d\d?([ T]\d.*)?")
_TIME = re.compile(r"\d\d?:\d\d(:\d\d(\.\d+)?)?")
_PLAIN_NUMBER = r"^-?(0|[1-9]\d*)(\.\d+)?([eE][-+]?\d+)?$"


class Value(NamedTuple):
    data: pa.Array
    constant: bool = False  # one item stands for every row
    untyped: bool = False  # cells of text, which are numbers or dates where they meet one
    decimal: str | None = None  # their decimal mark

    @property
    def kind(self) -> str:
        kind = "null" if pa.types.is_null(self.data.type) else kind_of(self.data.type)
        kind = "interval" if pa.types.is_duration(self.data.type) else kind
        return {"int": "number", "float": "number", "date": "timestamp", "binary": "text"}.get(kind, kind)

    def to(self, kind: str) -> Value:
        return Value(converted(self.data, kind, self.decimal), self.constant)


def holds(tree: Tree, columns: Mapping[str, Value], length: int) -> np.ndarray:
    """Where the condition is true."""
    truths = is_true(truth(tree, columns).data)
    return truths if len(truths) == length else np.repeat(truths, length)


def truth(tree: Tree, columns: Mapping[str, Value]) -> Value:
    value = evaluate(tree, columns)
    if value.kind not in ("bool", "null") and tree[0] != "column":
        raise BadLine("that is a value, and no condition: compare it with something")
    return value.to("bool")


def evaluate(tree: Tree, columns: Mapping[str, Value]) -> Value:
    operation, *operands = tree
    if operation == "column":
        value = columns[operands[0]]
        return value._replace(data=plain(value.data))
    if operation == "literal":
        return _literal(*operands)
    if operation in ("and", "or"):
        return _connected(operation, operands, columns)
    if operation == "not":
        return _call("invert", truth(operands[0], columns))
    if operation == "in":
        return _is_in(evaluate(operands[0], columns), operands[1:], columns)
    values = [evaluate(each, columns) if isinstance(each, list) else each for each in operands]
    try:
        return _operate(operation, *values)
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError, pa.ArrowTypeError) as error:
        cause = "overflows 64 bits" if "overflow" in str(error) else f"does not apply to {values[0].data.type}"
        raise BadLine(f"{operation.upper()} {cause}") from None


@functools.lru_cache(1024)
def _literal(kind: str, text: str) -> Value:
    if kind == "null":
        return Value(pa.nulls(1), True)
    if kind == "interval":
        return Value(from_numpy(np.array([int(text) * 10**6])).view(pa.duration("us")), True)
    return Value(from_text([text]), True, decimal=".").to(kind)._replace(decimal=".")


def _call(function: str | Callable[..., Any], *values: Value, **options: Any) -> Value:
    constant = all(value.constant for value in values)
    arguments = [value.data[0] if value.constant and not constant else value.data for value in values]
    return Value((getattr(pc, function) if isinstance(function, str) else function)(*arguments, **options), constant)


def _connected(operation: str, operands: list[Tree], columns: Mapping[str, Value]) -> Value:
    """A cell that cannot be evaluated does no harm in a row that is decided already."""
    result = truth(operands[0], columns)
    for operand in operands[1:]:
        try:
            following = truth(operand, columns)
        except BadLine:
            decided = is_true(result.data if operation == "or" else pc.invert(result.data))
            if result.constant and decided.all():
                return result
            if not decided.any():
                raise
            rest = {n: v if v.constant else v._replace(data=nulled(v.data, decided)) for n, v in columns.items()}
            following = truth(operand, rest)
        result = _call(f"{operation}_kleene", result, following)
    return result


def _operate(operation: str, first: Value, *others: Any) -> Value:
    if operation in COMPARISONS:
        return compare(operation, first, others[0])
    if operation == "is null":
        return _call("is_null", first, nan_is_null=True)
    if operation == "same":
        both_null = _call("and_", _operate("is null", first), _operate("is null", others[0]))
        equal = compare("=", first, others[0])
        return _call("or_", both_null, Value(from_numpy(is_true(equal.data)), equal.constant))
    if operation in (*_ARITHMETIC, "/", "%"):
        return _calculate(operation, first, others[0])
    if operation == "coalesce":
        values = [first, *others]
        result = _call("coalesce", *_alike(values))
        return result._replace(untyped=result.kind == "text" and first.untyped, decimal=first.decimal)
    if operation == "if":
        return _call("if_else", first, *others)
    if operation == "cast":
        return _cast(first, others[0])
    if operation == "matches":
        return _call("match_substring_regex", first.to("text"), pattern=others[0])
    if operation == "||":
        return _call(lambda *parts: pc.binary_join_element_wise(*parts, literal("")), *_all([first, *others], "text"))
    if operation == "abs":
        return _call("abs_checked", first.to("number"))
    return _call(_OF_TEXT.get(operation, operation), first.to("text" if operation in _OF_TEXT else "timestamp"))


def _all(values: list[Value], kind: str) -> list[Value]:
    return [value.to(kind) for value in values]


def _alike(values: list[Value]) -> list[Value]:
    """All of one type. Text takes that of the others."""
    kinds = {value.kind for value in values} - {"null", "text"} or {"text"}
    kinds = {"number"} if kinds == {"number", "bool"} else kinds
    if len(kinds) > 1 or not kinds <= {"number", "text", "bool", "timestamp", "time"}:
        raise BadLine("cannot compare " + " with ".join(str(value.data.type) for value in values[:2]))
    values = _all(values, kinds.pop())
    return _all(values, "float") if any(value.data.type == pa.float64() for value in values) else values


def _meant(cells: Value, other: Value) -> str | None:
    """Whether a literal in quotes says that the cells are dates or times."""
    if not (cells.untyped and other.kind == "text" and other.constant and not other.untyped):
        return None
    text = other.data[0].as_py() or ""
    return "timestamp" if _DATE.fullmatch(text) else "time" if _TIME.fullmatch(text) else None


def compare(operation: str, left: Value, right: Value) -> Value:
    function = COMPARISONS[operation]
    if kind := _meant(left, right) or _meant(right, left):
        return _call(function, left.to(kind), right.to(kind))
    result = _call(function, *_alike([left, right]))
    cells = left.untyped + right.untyped
    if not left.kind == right.kind == "text" or cells < (2 if operation in ("=", "!=") else 1):
        return result
    # Cells that both are numbers compare as numbers. Digits of equal length are in order already, however many.
    sides = [value._replace(data=_pointed(value)) for value in (left, right)]
    numeric, digits = (
        _call("and_", *(_call("match_substring_regex", side, pattern=pattern) for side in sides))
        for pattern in (_PLAIN_NUMBER, r"^\d+$")
    )
    exact = _call("and_", digits, _call("equal", *(_call("binary_length", side) for side in sides)))
    numbers = [
        Value(nulled(side.data, ~is_true(pc.match_substring_regex(side.data, _PLAIN_NUMBER))), side.constant)
        for side in sides
    ]
    return _call("if_else", _call("and_not", numeric, exact), _call(function, *_all(numbers, "float")), result)


def _pointed(value: Value) -> pa.Array:
    text = value.to("text").data
    return pc.replace_substring(text, ",", ".") if value.decimal == "," else text


def _is_in(tested: Value, operands: list[Tree], columns: Mapping[str, Value]) -> Value:
    kinds = {tuple(operand[:2]) for operand in operands}
    if kinds in ({("literal", "text")}, {("literal", "number")}):
        listed = Value(from_text([operand[2] for operand in operands]), decimal=".").to(operands[0][1])
        if not _meant(tested, _literal(*operands[0][1:])):
            tested, listed = _alike([tested, listed])
            return tested._replace(data=nulled(pc.is_in(tested.data, listed.data), is_null(tested.data)))
    equalities = (compare("=", tested, evaluate(operand, columns)) for operand in operands)
    return functools.reduce(lambda left, right: _call("or_kleene", left, right), equalities)


def _calculate(operation: str, left: Value, right: Value) -> Value:
    if operation in "+-" and "interval" in (left.kind, right.kind):
        return _call(_ARITHMETIC[operation], *(v if v.kind == "interval" else v.to("timestamp") for v in (left, right)))
    left, right = _alike(_all([left, right], "number"))
    if operation in _ARITHMETIC:
        return _call(_ARITHMETIC[operation], left, right)
    right = right._replace(data=nulled(right.data, to_numpy(right.data) == 0))  # as in Hive, that gives null
    if operation == "/":
        return _call("divide", left.to("float"), right.to("float"))
    with np.errstate(all="ignore"):
        remainders = from_numpy(np.fmod(to_numpy(left.data), to_numpy(right.data)))
    return Value(nulled(remainders, is_null(left.data) | is_null(right.data)), left.constant and right.constant)


def _cast(value: Value, kind: str) -> Value:
    if kind == "date":
        return _call("floor_temporal", value.to("timestamp"), unit="day").to("date")
    if kind == "int" and (value := value.to("number")).data.type == pa.float64():
        value = _call("trunc", value)
    return value.to(kind)
