"""What to tell the user of a function or a class that does not compile."""

from __future__ import annotations

import random
from typing import Any

from giraphy.compiler.language.registry import HOOKS, hook, primitive
from giraphy.compiler.language.values import Value

_INSTEAD = {
    "re": "use search, match, fullmatch, findall, finditer, split or sub",
    "difflib": "use SequenceMatcher or get_close_matches",
    "json": "store the list or the dict itself, which needs no encoding",
    "pickle": "store the list or the dict itself, which needs no encoding",
    "time": "time the job from master_compute, or read its report",
    "logging": "use print, vertex.count, or master.log",
    "hashlib": "call a digest of a fixed size by its name, as in hashlib.sha256(data)",
    "zlib": "store the bytes as they are: of zlib, only crc32 and adler32 compile",
    "decimal": "use floats, or ints that count the smallest unit",
    "fractions": "use floats, or a pair of ints",
    "functools": "keep what is worked out in a dict that you pass along, or call the plain function",
    "open": "read the file once in before_application, into an attribute of self",
    "id": "compare the values themselves, or use `is`",
    "numpy.random": "use np.random.default_rng(seed), with ints as the seed",
    "numpy": "write it as a loop over the array",
}
_SHARED_GENERATOR = (
    "all vertices share this random.Random, so a draw depends on their order: "
    "use vertex.random(), or make a random.Random(seed) in this call"
)
_OTHERWISE = "write it in plain Python, or move it to master_compute or a hook"


@hook("advice")
def advice(callee: Any) -> str:
    module = (getattr(callee, "__module__", None) or type(callee).__module__).lstrip("_")
    name = getattr(callee, "__qualname__", None) or type(callee).__name__
    if isinstance(owner := getattr(callee, "__self__", None), random.Random) and owner is not random._inst:
        return _SHARED_GENERATOR
    title = name if module in ("builtins", "io") else f"{module}.{name}"
    instead = next((_INSTEAD[key] for key in _INSTEAD if f"{title}.".startswith(f"{key}.")), _OTHERWISE)
    return f"{title} does not compile: {instead}"


@hook("unknown function")
@primitive
def _unknown(t: Any, callee: Value, *arguments: Value, **keywords: Value) -> Value:
    if result := HOOKS["NumPy function"](t, callee.const, arguments, keywords):
        return result
    return t.refuse(advice(callee.const)) if callable(callee.const) else t.mistyped()
