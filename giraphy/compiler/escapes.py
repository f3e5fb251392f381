"""What Python does for machine code, at once or when a vertex has finished. Units know these by their names."""

from __future__ import annotations

import cmath
import difflib
import hashlib
import pkgutil
import re
from datetime import UTC, datetime
from typing import Any


def printed(values: tuple[Any, ...], options: tuple[tuple[str, Any], ...]) -> None:
    print(*values, **dict(options))


def method_result(owner: Any, name: str, arguments: tuple[Any, ...], options: tuple[tuple[str, Any], ...]) -> Any:
    return getattr(owner, name)(*arguments, **dict(options))


def parsed_int(text: str, base: int) -> int | None:
    try:
        return int(text, base)
    except ValueError:
        return None


def parsed_float(text: str) -> float | None:
    try:
        return float(text)
    except ValueError:
        return None


def complex_function(name: str, z: complex) -> complex:
    return getattr(cmath, name)(z)


def digest(algorithm: str, content: bytes, options: tuple[tuple[str, Any], ...], as_hex: bool) -> bytes | str:
    state = getattr(hashlib, algorithm)(**dict(options))
    state.update(content)
    return state.hexdigest() if as_hex else state.digest()


def moment_at(timestamp: float, in_utc: bool) -> datetime:
    return datetime.fromtimestamp(timestamp, UTC if in_utc else None)


def function_result(name: str, arguments: tuple[Any, ...], options: tuple[tuple[str, Any], ...]) -> Any:
    return pkgutil.resolve_name(name)(*arguments, **dict(options))


def pattern_result(pattern: str, flags: int, name: str, arguments: tuple[Any, ...]) -> Any:
    """An attribute, or what a method returns, with each match as its marks."""
    member = getattr(re.compile(pattern, flags), name)
    if not callable(member):
        return dict(member) if name == "groupindex" else int(member)
    if name == "finditer":
        return list(map(_marks, member(*arguments)))
    return _marks(member(*arguments)) if name in ("search", "match", "fullmatch") else member(*arguments)


def _marks(match: re.Match[str] | None) -> list[int]:
    return [*(mark for span in match.regs for mark in span), match.lastindex or -1] if match else []


def matcher_result(one: Any, other: Any, autojunk: bool, name: str, arguments: tuple[Any, ...]) -> Any:
    """With plain tuples for named ones."""
    result = getattr(difflib.SequenceMatcher(None, one, other, autojunk), name)(*arguments)
    if isinstance(result, list):
        return list(map(tuple, result))
    return tuple(result) if isinstance(result, tuple) else result
