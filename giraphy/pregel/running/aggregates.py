"""What one partition or worker gives the aggregators in a superstep."""

from __future__ import annotations

import copy
from typing import Any

from giraphy.compiler.schema import Schema


class Aggregates:
    def __init__(self, schema: Schema, names: bool) -> None:
        self._schema, self._names = schema, names
        self._shortcuts = {name: each.reducer.shortcut for name, each in schema.aggregators.items()}
        self.values: dict[str, Any] = {}

    def add(self, name: str, value: Any) -> None:
        values = self.values
        if name in values:
            exact, operation = self._shortcuts[name]
            if type(value) is exact:
                values[name] = operation(values[name], value)
                return
        reducer, role = self._schema.aggregator(name).reducer, f"aggregator {name!r}"
        value = reducer.fit(value, self._names, role)
        if reducer.layout.addresses:
            value = copy.deepcopy(value)
        values[name] = reducer.fit(reducer(values[name], value), self._names, role) if name in values else value
