"""A phase, its types and the forms of the attributes that it reads: all that a sweep is compiled from."""

from __future__ import annotations

import inspect
from dataclasses import dataclass

from giraphy.compiler.attributes import Attribute
from giraphy.compiler.schema import Phase, Schema
from giraphy.compiler.survey import Methods, Survey


@dataclass
class Blueprint:
    """What one phase's sweep is compiled for, and where it finds and leaves things."""

    schema: Schema
    phase: Phase
    attributes: dict[str, Attribute]

    def __post_init__(self) -> None:
        self.aggregators = {
            name: each.reducer for name, each in self.schema.aggregators.items() if not each.reducer.layout.has_objects
        }
        # Each aggregator has a flag and a record, at the same place among the constants and among the tallies.
        self.aggregate_at, self.tally_words = _placed(
            {name: 1 + r.layout.width for name, r in self.aggregators.items()}, 0
        )
        self.attribute_at, _ = _placed({name: each.width for name, each in self.attributes.items()}, self.tally_words)

    def survey(self) -> Survey:
        schema, phase = self.schema, self.phase
        reducers = {name: (each.reducer.layout, each.reducer.operation) for name, each in schema.aggregators.items()}
        forms = {name: tuple(vars(each).values()) for name, each in self.attributes.items()}
        types = schema.value, schema.edge, schema.lanes, phase.receives, phase.sends, phase.name == "compensate"
        method = inspect.getattr_static(schema.cls, phase.name)
        return Survey(
            [method, Methods(schema.cls), types, phase.combiner and phase.combiner.operation, reducers, forms]
        )


def _placed(widths: dict[str, int], start: int) -> tuple[dict[str, int], int]:
    places = {}
    for name, width in widths.items():
        places[name], start = start, start + width
    return places, start
