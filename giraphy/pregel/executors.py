"""Choosing the executor."""

from typing import Any

from giraphy.pregel.interpreted import Interpreter


class Executors:
    reason = ""

    def __init__(self, schema: Any, settings: Any) -> None:
        self._interpreter = Interpreter(self.reason)

    def prepare(self, program: Any) -> None:
        """The interpreter needs nothing."""

    def choose(self, program: Any, phase: Any, may_have_changed: bool) -> Interpreter:
        return self._interpreter
