"""What a sweep or a combiner is compiled for, and where it finds and leaves things."""

from __future__ import annotations

import inspect
import json
from typing import Any

import numpy as np

from giraphy.compiler.attributes import Attribute
from giraphy.compiler.datatypes import tags
from giraphy.compiler.datatypes.codec import weight_records
from giraphy.compiler.datatypes.reducers import Reducer
from giraphy.compiler.datatypes.shapes import Shape
from giraphy.compiler.datatypes.words import Layout
from giraphy.compiler.schema import Phase, Schema
from giraphy.compiler.survey import Methods, Survey

Channel = dict[int, Shape]  # a shape for each of a layout's slots, by its first word


class Guesses:
    """The forms that the slots of values, edges, messages and aggregators have been seen or found to take."""

    def __init__(self, plain: dict[str, Any] | None = None) -> None:
        self._channels: dict[str, Channel] = {}
        self.absorb(plain or {})

    def channel(self, name: str, layout: Layout) -> Channel:
        channel = self._channels.setdefault(name, {})
        for at, leaf in layout.leaves:
            if leaf.kind == "object":
                channel.setdefault(at, Shape())
        return channel

    def plain(self) -> dict[str, Any]:
        found = {
            name: {str(at): shape.plain() for at, shape in each.items() if shape.forms}
            for name, each in self._channels.items()
        }
        return {name: found[name] for name in sorted(found) if found[name]}

    def absorb(self, plain: dict[str, Any]) -> None:
        for name, shapes in plain.items():
            for at, forms in shapes.items():
                self._channels.setdefault(name, {}).setdefault(int(at), Shape()).absorb(forms)

    def observe(self, name: str, layout: Layout, values: list[Any]) -> None:
        def walk(layout: Layout, at: int, values: list[Any]) -> None:
            if layout.kind == "object":
                channel[at].observe(values, layout.classes)
            for place, (start, field) in enumerate(layout.placed):
                walk(field, at + start, [value[place] for value in values])

        if values and (channel := self.channel(name, layout)):
            walk(layout, 0, values)


def messages_channel(layout: Layout) -> str:
    return f"messages {layout}"


class Combining:
    def __init__(self, reducer: Reducer, channel: Channel, improving: bool = False) -> None:
        self.reducer, self.channel, self.improving = reducer, channel, improving


class Tally(Combining):
    """An aggregator. Its flag and record are at `start` among the tallies; if it is logged, after its number."""

    def __init__(self, name: str, number: int, start: int, widest: int, reducer: Reducer, channel: Channel) -> None:
        super().__init__(reducer, channel)
        self.name, self.number, self.start = name, number, start
        self.padding = (0,) * (widest - reducer.layout.width)


class Blueprint:
    def __init__(self, schema: Schema, phase: Phase, attributes: dict[str, Attribute], guesses: dict[str, Any]) -> None:
        self.schema, self.phase, self.attributes = schema, phase, attributes
        self.guesses = known = Guesses(guesses)
        self.value, self.edge, self.receives, self.sends = schema.value, schema.edge, phase.receives, phase.sends
        self.values, self.edges = known.channel("value", self.value), known.channel("edge", self.edge)
        self.received = known.channel(messages_channel(self.receives), self.receives)
        self.sent = Guesses().channel("", self.sends)
        self.method = inspect.getattr_static(schema.cls, phase.name)
        self.program: Any = None  # what `self` is to the translator
        self.lanes, self.compensates = schema.lanes, phase.name == "compensate"
        self.combines, self.in_waves = phase.combiner is not None, phase.in_waves
        self.improving = None  # the combiner, where a message that does not better the last to its slot is dropped
        if phase.combiner and phase.in_waves and phase.delivery == "improving":
            self.improving = Combining(phase.combiner, {}, True)
        self.zero_value = (0,) * self.value.width
        self.default_edge = tuple(weight_records(self.edge, np.ones(1))[0].tolist())
        for shape in self.values.values():
            shape.add(tags.NONE)
        for at, shape in self.edges.items():
            shape.add(tags.FLOAT if self.default_edge[at + 1] == -tags.FLOAT else tags.NONE)
        reducers = {name: each.reducer for name, each in schema.aggregators.items()}
        self.widest_tally = max((reducer.layout.width for reducer in reducers.values()), default=0)
        tallies, self.tally_words = [], 0
        for number, (name, reducer) in enumerate(reducers.items()):
            channel = known.channel(f"aggregator {name}", reducer.layout)
            tallies.append(Tally(name, number, self.tally_words, self.widest_tally, reducer, channel))
            self.tally_words += 1 + reducer.layout.width
            known.observe(
                f"aggregator {name}", reducer.layout, [schema.aggregators[name].initial or reducer.identity()]
            )
        self.tallies = tuple(tallies)

    @property
    def narrow_kind(self) -> int:
        return self.sent[0].word_kind if self.sends.kind == "object" else 0

    def progress(self) -> str:
        """Let what is sent be received, and give all that is known of the shapes."""
        sent = {str(at): shape.plain() for at, shape in self.sent.items()}
        self.guesses.absorb({messages_channel(self.sends): sent})
        return json.dumps([sent, self.guesses.plain()])

    def foresee(self, names: bool) -> bool:
        """Go by the declarations for the slots that the code itself never fills. True if that adds anything."""
        before = self.progress()
        channels = [(self.value, self.values), (self.edge, self.edges), (self.receives, self.received)]
        for layout, channel in (*channels, *((tally.reducer.layout, tally.channel) for tally in self.tallies)):
            for at, leaf in layout.leaves:
                if at in channel and (channel[at].is_blank or channel is self.edges):
                    channel[at].foresee(leaf.hint, names)
        return self.progress() != before

    def survey(self) -> Survey:
        schema, phase = self.schema, self.phase
        reducers = {name: (each.reducer.layout, each.reducer.operation) for name, each in schema.aggregators.items()}
        forms = {name: tuple(vars(each).values()) for name, each in self.attributes.items()}
        manner = self.compensates, self.combines, self.in_waves, self.improving and self.improving.reducer.operation
        types = schema.value, schema.edge, schema.lanes, phase.receives, phase.sends, manner
        return Survey(
            [self.method, Methods(schema.cls), types, reducers, forms, self.progress(), list(schema.classes.values())]
        )
