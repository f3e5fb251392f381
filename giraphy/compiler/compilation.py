"""The way into the compiler: machine code from the cache, or else built. Only building imports the translator."""

from __future__ import annotations

import functools
import os
from collections.abc import Mapping
from typing import Any

from giraphy.api.source_text import text_of
from giraphy.compiler.datatypes.classes import Classes
from giraphy.compiler.datatypes.ids import Name
from giraphy.compiler.machine.cache import Code, source_digest
from giraphy.compiler.machine.linking import Unit, load
from giraphy.compiler.seeding import seeding_of
from giraphy.compiler.survey import Survey


class Compilation:
    """Some of the user's functions as machine code, or else the reason why not."""

    def __init__(
        self,
        builder: str,
        subject: Any,
        survey: Survey,
        sources: Mapping[str, str] | None = None,
        classes: Classes | None = None,
        names: bool = False,
        wraps: bool = False,
    ) -> None:
        """`builder` names the function of `compiler.build` that takes `subject`. With `wraps`, integers do."""
        self.survey, self._sources, self._functions = survey, sources or {}, list(survey.functions)
        setting: dict[str, Any] = {"names": names, "key_order": names and Name.key_order, "wraps": wraps}
        setting["seeding"] = seeding_of(self._functions, self._text_of)

        def build() -> Code:
            from giraphy.compiler import build

            return build.attempt(builder, subject, survey, self._text_of, classes=classes or Classes(), **setting)

        texts = [bool(self._text_of(function)) for function in self._functions]
        self.unit = load(f"{builder} {survey.digest} {setting} {texts} {source_digest()}", build)
        refusal = self.unit.facts.get("refusal")
        self.reason: str | None = refusal and self.explained(*refusal)

    def _text_of(self, function: Any) -> str:
        return self._sources.get(function.__code__.co_filename) or text_of(function)

    def explained(self, function: int, line: int, reason: str) -> str:
        """The reason, with the place in one of the user's functions that it is about."""
        if function < 0:
            return reason
        filename, lines = self._functions[function].__code__.co_filename, self._text_of(self._functions[function])
        text = "".join(lines.split("\n")[line - 1 : line]).strip()
        cause, colon, advice = reason.partition(": ")
        return f"{os.path.basename(filename)}:{line}: {cause}{f', in `{text}`' if text else ''}{colon}{advice}"


@functools.cache
def collector() -> Unit:
    return Compilation("collector", None, Survey([])).unit
