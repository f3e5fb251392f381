"""The way into the compiler: machine code from the cache, or else built. Only building imports Numba."""

from __future__ import annotations

import linecache
import os
from traceback import FrameSummary
from typing import Any

from giraphy.api.source_text import free_variables
from giraphy.compiler.machine.cache import Code, source_digest
from giraphy.compiler.machine.linking import load
from giraphy.compiler.schema import Schema
from giraphy.compiler.survey import Survey


class Compilation:
    """Some of the user's functions as machine code, or else the reason why not."""

    def __init__(self, schema: Schema, names: bool, builder: str, subject: Any, survey: Survey) -> None:
        """`builder` names the function of `compiler.build` that takes `subject`."""
        self._sources, self._functions = schema.cls._sources, list(survey.functions)

        def build() -> Code:
            from giraphy.compiler import build

            return build.attempt(getattr(build, builder), subject, survey, self._text_of)

        # Some Python compiles only once its text is rewritten, so a refusal may hold only where there is no text.
        texts = [bool(self._text_of(function)) for function in self._functions]
        self.unit = load(f"{builder} {survey.digest} {texts} {source_digest()}", build)
        self.reason: str | None = None
        refusal = self.unit.facts.get("refusal")
        if names and (where := self.unit.facts.get("needs_text")):
            refusal = *where, "in a graph of names, compiled code has an id's key and not its text"
        if refusal:
            function, line, self.reason = refusal
            if function >= 0:
                place = self.frame(function, line)
                quoted = f", in `{place.line}`" if place.line else ""
                self.reason = f"{os.path.basename(place.filename)}:{line}: {self.reason}{quoted}"

    def _text_of(self, function: Any) -> str:
        filename = function.__code__.co_filename
        return self._sources.get(filename) or "".join(linecache.getlines(filename, function.__globals__))

    def frame(self, function: int, line: int) -> FrameSummary:
        code, lines = self._functions[function].__code__, self._text_of(self._functions[function]).split("\n")
        return FrameSummary(code.co_filename, line, code.co_name, line="".join(lines[line - 1 : line]))

    def escape(self, site: int, values: list[Any]) -> BaseException | None:
        function, expression = self.unit.facts["sites"][site]
        holes = {f"_{number}": value for number, value in enumerate(values)}
        result = eval(expression, free_variables(self._functions[function]) | holes)
        return result() if isinstance(result, type) else result
