"""From the text of a condition to its tree, through SQLGlot. Only what the tasks can evaluate gets through."""

from __future__ import annotations

import re
from typing import Any

from sqlglot import exp
from sqlglot.dialects.dialect import Dialect
from sqlglot.errors import ParseError, SqlglotError
from sqlglot.tokens import Tokenizer, TokenType

from hdfs_io.errors import InputError
from hdfs_io.sql.trees import Tree

_OPERATORS = {"EQ": "=", "NEQ": "!=", "LT": "<", "LTE": "<=", "GT": ">", "GTE": ">=", "NullSafeEQ": "same"}
_OPERATORS |= {"Add": "+", "Sub": "-", "Mul": "*", "Div": "/", "Mod": "%", "DPipe": "||"}
_FUNCTIONS = {"Not": "not", "Lower": "lower", "Upper": "upper", "Length": "length", "Abs": "abs", "Trim": "trim"}
_FUNCTIONS |= {"Year": "year", "Month": "month", "Day": "day", "Hour": "hour"}
_CASTS = {"int": exp.DataType.INTEGER_TYPES, "number": exp.DataType.REAL_TYPES, "text": exp.DataType.TEXT_TYPES}
_INTERVALS = {"SECOND": 1, "MINUTE": 60, "HOUR": 3600, "DAY": 86_400, "WEEK": 604_800}
_KNOWN = (
    "comparisons, arithmetic, AND, OR, NOT, IN, BETWEEN, LIKE, ILIKE, IS NULL, CAST, COALESCE, "
    "LOWER, UPPER, TRIM, LENGTH, ABS, DATE, YEAR, MONTH, DAY and HOUR"
)


class _Tokens(Tokenizer):
    IDENTIFIERS = ['"', "`"]  # the standard's quotes, and Hive's


class _Unsupported(Exception):
    pass


def parse(text: str, flag: str) -> Tree:
    """Raises InputError, which names the flag."""
    try:
        dialect = Dialect()
        tokens = _Tokens(dialect).tokenize(text)
        for before, token in zip([None, *tokens], tokens, strict=False):
            if token.token_type == TokenType.FROM and not (before and before.token_type == TokenType.DISTINCT):
                token.token_type = TokenType.VAR  # many a table of edges has this title
        statements = [each for each in dialect.parser().parse(tokens, text) if each is not None]
        if len(statements) != 1:
            raise InputError(f"{flag} takes one condition, as in \"kind = 'wire' and amount > 100\", not {text!r:.200}")
        return _tree(statements[0])
    except ParseError as error:
        near = error.errors[0].get("highlight") if error.errors else None
        raise InputError(f"{flag} {text!r:.200} is not SQL" + (f": look near {near!r}" if near else "")) from None
    except SqlglotError:
        raise InputError(f"{flag} {text!r:.200} is not SQL: is a quote left open?") from None
    except _Unsupported as error:
        raise InputError(f"{flag} cannot evaluate {str(error)!r}: it knows {_KNOWN}") from None
    except RecursionError:
        raise InputError(f"{flag} is nested too deeply") from None


def parse_list(text: str, flag: str) -> list[tuple[str, Tree]]:
    """Expressions between commas, each with its title: what follows AS, or else its text. `a.*` is a column."""
    try:
        tokens = _Tokens(Dialect()).tokenize(text)
    except SqlglotError:
        raise InputError(f"{flag} {text!r:.200} is not SQL: is a quote left open?") from None
    items: list[list[Any]] = [[]]
    depth = 0
    for token in tokens:
        depth += (token.token_type == TokenType.L_PAREN) - (token.token_type == TokenType.R_PAREN)
        if token.token_type == TokenType.COMMA and not depth:
            items.append([])
        else:
            items[-1].append(token)
    if not all(items):
        raise InputError(f"{flag} takes columns between commas, as in 'a, b.country AS place', not {text!r:.200}")
    columns = []
    for item in items:
        title = item[-1].text if len(item) > 2 and item[-2].token_type == TokenType.ALIAS else None
        spelt = text[item[0].start : item[-3 if title else -1].end + 1]
        tree = ["column", spelt] if re.fullmatch(r"(\w+\.)?\*", spelt) else parse(spelt, flag)
        columns.append((title or (tree[1] if tree[0] == "column" else " ".join(spelt.split())), tree))
    return columns


def _tree(node: Any) -> Tree:
    tree = _positive(node)
    return ["not", tree] if node.args.get("negate") else tree


def _positive(node: Any) -> Tree:
    name, given = type(node).__name__, {key for key, value in node.args.items() if value}
    if name in _OPERATORS:
        return [_OPERATORS[name], _tree(node.this), _tree(node.expression)]
    if name in _FUNCTIONS and given == {"this"}:
        return [_FUNCTIONS[name], _tree(node.this)]
    match node:
        case exp.Paren():
            return _tree(node.this)
        case exp.Column() if isinstance(node.this, exp.Identifier):
            return ["column", ".".join(part.name for part in node.parts)]
        case exp.Literal():
            return ["literal", "text" if node.is_string else "number", node.this]
        case exp.Boolean():
            return ["literal", "bool", str(node.this)]
        case exp.Null():
            return ["literal", "null", ""]
        case exp.Neg() if isinstance(node.this, exp.Literal) and not node.this.is_string:
            return ["literal", "number", f"-{node.this.this}"]
        case exp.Neg():
            return ["-", ["literal", "number", "0"], _tree(node.this)]
        case exp.And() | exp.Or():
            return [name.lower(), *map(_tree, node.flatten())]
        case exp.NullSafeNEQ():
            return ["not", ["same", _tree(node.this), _tree(node.expression)]]
        case exp.Is() if isinstance(node.expression, exp.Null):
            return ["is null", _tree(node.this)]
        case exp.Is() if isinstance(node.expression, exp.Boolean):
            return ["same", _tree(node.this), _tree(node.expression)]
        case exp.Between() if "symmetric" not in given:
            tested = _tree(node.this)
            return ["and", [">=", tested, _tree(node.args["low"])], ["<=", tested, _tree(node.args["high"])]]
        case exp.In() if node.expressions:
            return ["in", _tree(node.this), *map(_tree, node.expressions)]
        case exp.Like() | exp.ILike():
            return _like(node, "\\")
        case exp.Escape() if isinstance(node.this, exp.Like | exp.ILike) and len(node.expression.name) == 1:
            tree = _like(node.this, node.expression.name)
            return ["not", tree] if node.this.args.get("negate") else tree
        case exp.Coalesce():
            return ["coalesce", *map(_tree, [node.this, *node.expressions])]
        case exp.Cast() if name == "Cast":
            return ["cast", _tree(node.this), _cast_kind(node)]
        case exp.Date() if given == {"this"}:
            return ["cast", _tree(node.this), "date"]
        case exp.Interval() if node.this and re.fullmatch(r"-?\d{1,6}", node.this.name):
            if unit := _INTERVALS.get(node.text("unit").upper().removesuffix("S")):
                return ["literal", "interval", str(int(node.this.name) * unit)]
    raise _Unsupported(node.sql())


def _like(node: Any, escape: str) -> Tree:
    """With the pattern as a regular expression for RE2, which takes linear time whatever it is."""
    if not node.expression.is_string:
        raise _Unsupported(node.sql())
    parts = re.findall(rf"{re.escape(escape)}.|.", node.expression.name, re.S)
    pattern = "".join({"%": ".*", "_": "."}.get(part) or f"\\x{{{ord(part[-1]):x}}}" for part in parts)
    return ["matches", _tree(node.this), f"(?s{'i' * isinstance(node, exp.ILike)})^{pattern}$"]


def _cast_kind(node: Any) -> str:
    wanted = node.to.this
    kind = next((kind for kind, types in _CASTS.items() if wanted in types), None)
    kind = kind or {"BOOLEAN": "bool", "DATE": "date", "TIME": "time", "DATETIME": "timestamp"}.get(wanted.name)
    if not (kind or wanted.name.startswith("TIMESTAMP")):
        raise _Unsupported(node.sql())
    return kind or "timestamp"
