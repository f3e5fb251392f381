"""The standard library's functions of text that change nothing, each of which is one call into Python."""

from __future__ import annotations

import pkgutil
from typing import Any

from giraphy.compiler import escapes
from giraphy.compiler.datatypes.ids import Name
from giraphy.compiler.language.registry import stands_for
from giraphy.compiler.library import flat
from giraphy.compiler.library.dicts import pairs_of
from giraphy.compiler.library.names import has_names

_RESULTS: dict[str, dict[Any, str]] = {
    "difflib": {list[str]: "get_close_matches"},
    "fnmatch": {bool: "fnmatch fnmatchcase"},
    "html": {str: "escape unescape"},
    "re": {str: "escape"},
    "string": {str: "capwords"},
    "textwrap": {str: "dedent fill indent shorten", list[str]: "wrap"},
    "unicodedata": {
        str: "bidirectional category decomposition east_asian_width lookup name normalize",
        int: "combining decimal digit mirrored",
        float: "numeric",
        bool: "is_normalized",
    },
    "urllib.parse": {str: "quote quote_plus unquote unquote_plus urljoin"},
}
_WITH_NAMES: dict[Any, Any] = {str: str | Name, list[str]: list[str | Name]}  # some give back their very argument


def _left_to_python(name: str, result: Any) -> Any:
    with_names = _WITH_NAMES.get(result, result)

    def asking(*arguments: Any, **options: Any) -> Any:
        fitting = with_names if has_names() else result
        return flat.in_python(escapes.function_result, fitting, name, arguments, pairs_of(options))

    return asking


for _module, _groups in _RESULTS.items():
    for _result, _titles in _groups.items():
        for _name in (f"{_module}:{title}" for title in _titles.split()):
            stands_for(pkgutil.resolve_name(_name))(_left_to_python(_name, _result))
