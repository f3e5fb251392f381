"""Boiling one of Numba's long errors down to the user's line and a few words."""

from __future__ import annotations

import re
import traceback
from typing import Any

from numba.core.errors import TypingError

# Numba passes an inner error on as text within its own, so the innermost refusal travels between these marks.
_MARKED = re.compile(r"⟦(\d+):(\d+):(.*?)⟧")
_NOISE = ("Failed in ", "During: ", "Internal error at ", "- Resolution failure")
_PLAINER = (
    (r"\x1b\[[0-9;]*m|#[0-9a-f]{6,}|<iv=None>|reflected ", ""),
    (r"Literal\[\w+\]\((.*?)\)", r"\1"),
    (r"(?s)^.*?No implementation of function .*? >>> ([^\n]*).*", r"Numba cannot compile \1"),
    (r"Untyped global name ('\w+'):.*", r"Numba cannot compile \1"),
    (r"Cannot unify (.*) for '(\w+).*", r"the variable \2 holds both \1"),
)


def located(error: Exception, function: int, filename: str, first_line: int) -> TypingError:
    if found := _MARKED.search(str(error)):
        return TypingError(found[0])
    lines = re.findall(rf"at {re.escape(filename)} \((\d+)", str(error))
    location = getattr(error, "loc", None)
    if location is not None and location.filename == filename and location.line:
        lines.insert(0, location.line)
    # A failed assertion of Numba's has no place, but the passes on its stack know where they were.
    places: list[Any] = [
        getattr(frame.f_locals.get("self"), "loc", None) for frame, _ in traceback.walk_tb(error.__traceback__)
    ]
    lines += [place.line for place in places[::-1] if getattr(place, "filename", None) == filename and place.line]
    return TypingError(f"⟦{function}:{lines[0] if lines else first_line}:{_gist(error)}⟧")


def refusal_in(error: Exception) -> tuple[int, int, str]:
    """The number of the function, or -1, the line, and why."""
    found = _MARKED.search(str(error))
    return (int(found[1]), int(found[2]), found[3]) if found else (-1, 0, _gist(error))


def _gist(error: Exception) -> str:
    text = str(error)
    if "undeclared messages#" in text:
        return "message_type is not declared as a number, an array or a tuple of those"
    for pattern, plainer in _PLAINER:
        text = re.sub(pattern, plainer, text)
    lines = [line.strip() for line in text.splitlines() if line.strip() and not line.startswith(_NOISE)]
    return (lines[0] if lines else type(error).__name__)[:200].rstrip(".:")
