"""What Python does for machine code, at once or when a vertex has finished. Units know these by their names."""

from __future__ import annotations

import cmath
import hashlib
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
