"""What Python does for machine code once a vertex has finished. Units know these by their names."""

from __future__ import annotations

from typing import Any


def printed(values: tuple[Any, ...], options: tuple[tuple[str, Any], ...]) -> None:
    print(*values, **dict(options))
