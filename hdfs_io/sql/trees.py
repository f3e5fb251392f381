"""A condition as JSON: `[operation, *operands]`.

The leaves are `["column", name]`, where a qualified name keeps its dot, and `["literal", kind, text]`.
"""

from __future__ import annotations

from typing import Any, TypeAlias

Tree: TypeAlias = list[Any]


def columns_in(tree: Tree | None) -> list[str]:
    if tree is None or tree[0] == "column":
        return tree[1:] if tree else []
    return list(dict.fromkeys(name for part in tree[1:] if isinstance(part, list) for name in columns_in(part)))
