"""The master's part: from one round's summary to the next round.

A job runs sift and screen if it drops vertices, then build, link, and compute for each superstep, followed by settle if
the set of vertices or edges may change. It ends with finish if there are hooks, with ask, answer and learn if the
output needs names, with measure and count, which find the result's `distribution`, and with write.

A round's context is stored in checkpoints, so its keys keep their meanings, and a new one needs a default.
"""

from __future__ import annotations

import copy
import sys
from collections.abc import Callable, Collection
from typing import Any, NoReturn

import numpy as np

from giraphy.api.computation import Computation
from giraphy.api.program import suggest
from giraphy.compiler.datatypes.words import Layout
from giraphy.compiler.schema import Schema
from giraphy.errors import InputError, ProgramError
from giraphy.pregel import distribution
from giraphy.pregel.failures import blaming
from giraphy.pregel.pacing import Window
from giraphy.pregel.running.copies import Overseer, State
from giraphy.pregel.running.overflows import aggregator_overflow
from giraphy.pregel.running.sweeps import aggregated, beyond_64_bits
from giraphy.pregel.summary import Summary, add_counters, merge_aggregates
from giraphy.rounds import Round, Settings
from hdfs_io.findings import told

LIGHT_WORK = 4000  # vertices and messages that take less time than waking a thread for them
LIGHT_SECONDS = 0.002  # the same, for a superstep whose time can be told from the last one's
CONTENDED_SECONDS = 0.0006  # for each partition: with less, threads lose more in passing the GIL than they gain
_NOTHING = Summary()
_HALTED_EARLY = (
    "was halted with messages unread. With its message_delivery they may wait through a superstep in which nothing "
    "changes, so the result may be unfinished: halt only when master.messages is 0"
)
_STAYS_IN_LOCKSTEP = (
    "gets its messages in lockstep: any other delivery needs sum, min or max for a combiner, and a declared "
    "message_type of numbers or ids"
)
_UNREADABLE = 10**sys.int_info.default_max_str_digits  # Python's json refuses so long a number
_START: dict[str, Any] = {
    "version": 1,
    "superstep": 0,  # the next to run
    "phase": "compute",  # the method that the master chose
    "sent_by": "compute",  # the method whose messages are under way
    "state": {},  # pickles of the attributes that master_compute changed
    "aggregated": {},
    "counters": {},
    "vertices": 0,
    "edges": 0,
    "read": 0,  # edges, as the input has them
    "gone": 0,  # vertices that were removed or never made, and may have edges to them
    "mutated": False,
    "ran": 0,
    "awake": 0,
    "sent": 0,
    "wake_all": False,
    "window": None,  # the fields of a pacing.Window, if the next superstep is in waves
    "traffic": None,  # messages that a superstep in waves sent: `sent` then counts those still under way
    "wanted": (),  # keys that the master asks about
    "lost": None,  # the partitions that optimistic recovery is making again
    "compiled": True,
    "stopped_at_limit": False,
    "warned": (),  # the warnings that are given only once
    "extents": {},  # of the result's numbers
    "bins": {},  # the edges that were chosen for them
    "result": {},  # what the report says of it
}


class Master(Overseer):
    def __init__(self, schema: Schema, settings: Settings, context: dict[str, Any], program: Computation) -> None:
        super().__init__(schema, settings, context)
        self.phase, self.active, self.messages = context["phase"], context["awake"], context["sent"]
        self.has_names, self.undirected = settings.names, settings.undirected
        self._program, self._halted = program, False

    def set_aggregated(self, name: str, value: Any) -> None:
        reducer = self._schema.aggregator(name).reducer
        value = copy.deepcopy(reducer.fit(value, self.has_names, f"aggregator {name!r}"))
        self._context["aggregated"] = self._context["aggregated"] | {name: value}

    def broadcast(self, name: str, value: Any) -> None:
        setattr(self._program, name, value)

    def wake_all(self) -> None:
        self._context["wake_all"] = True

    def halt(self) -> None:
        self._halted = True

    def warn(self, text: str) -> None:
        self.log(f"warning: {text}")

    def fail(self, text: str) -> NoReturn:
        raise ProgramError(f"{self._schema.title}: {text}")


class Planner:
    def __init__(
        self, program: Computation, schema: Schema, settings: Settings, ids: list[tuple[str, Any, Any]]
    ) -> None:
        """`ids` are those of `copies.bind`, which must be in the graph."""
        self._schema, self._settings, self._ids = schema, settings, ids
        self._state = State(program, schema, "master_compute") if schema.overrides("master_compute") else None
        self._can_compensate = program.can_compensate
        declared = schema.aggregators.items()
        self._initial = {name: each.initial for name, each in declared if each.initial is not None}
        self._persistent = [name for name, each in declared if each.persistent]

    def plan(self, previous: Round | None, summary: Summary | None) -> Round:
        if previous is None:
            wanted = tuple(int(id) for _, _, id in self._ids if id is not None)
            first = "sift" if self._settings.selection.vertex_where else "build"
            return _round(first, _START | {"wanted": wanted, "aggregated": self._initial}, [])
        context, summary = _START | previous.context, summary or _NOTHING
        notes = list(summary.notes)
        if summary.counters:
            context["counters"] = add_counters(context["counters"], summary.counters)
        if summary.interpreted is not None and context["compiled"]:
            context["compiled"] = False
            notes += [f"{self._schema.title} runs interpreted: {summary.interpreted}"] if summary.interpreted else []
        self._warn_once(context, summary.warnings, notes)
        phase = getattr(self, f"_after_{previous.phase}")(context, summary, notes)
        round = _round(phase, context, notes)
        if phase == previous.phase == "compute" and not context["wake_all"]:
            before = previous.context["awake"] + previous.context["sent"]
            growth = max(1, (context["awake"] + context["sent"]) / max(1, before))
            is_brief = summary.seconds * growth < max(LIGHT_SECONDS, CONTENDED_SECONDS * summary.busy)
            round.light = is_brief or (round.light and not context["window"])  # few messages may start long waves
        return round

    def plan_repair(self, interrupted: Round, lost: Collection[int]) -> Round | None:
        context = _START | interrupted.context
        never_ran = context["superstep"] == 0 or context["lost"] is not None
        beyond_repair = context["mutated"] or self._schema.has_hooks or self._settings.max_supersteps is not None
        beyond_repair |= self._settings.selection.vertex_where is not None  # the survivors forget whom they dropped
        if never_ran or beyond_repair or interrupted.phase == "settle" or not self._can_compensate():
            return None
        return _round("build", context | {"lost": tuple(sorted(lost)), "wanted": (), "window": None}, [])

    def _warn_once(self, context: dict[str, Any], warnings: Collection[str], notes: list[str]) -> None:
        for text in warnings:
            if text not in context["warned"]:
                context["warned"] += (text,)
                notes.append(f"warning: {text}")

    def _aggregate(self, context: dict[str, Any], start: dict[str, Any], summary: Summary, notes: list[str]) -> None:
        context["aggregated"] = merge_aggregates(self._schema, start, summary.aggregates) or {}
        large = beyond_64_bits(self._schema, context["aggregated"])
        self._warn_once(context, [aggregator_overflow(self._schema, name) for name in large], notes)

    def _after_sift(self, context: dict[str, Any], summary: Summary, notes: list[str]) -> str:
        return "screen"

    def _after_screen(self, context: dict[str, Any], summary: Summary, notes: list[str]) -> str:
        return "build"

    def _after_build(self, context: dict[str, Any], summary: Summary, notes: list[str]) -> str:
        if context["lost"] is None:
            context["read"] = summary.read
            self._warn_once(context, told(summary.findings), notes)
            selection = self._settings.selection
            flags = ["--where"] * bool(selection.where) + ["--vertex-where"] * bool(selection.vertex_where)
            if flags and not summary.read:
                notes.append(f"warning: no edge is left after {' and '.join(flags)}")
        return "link"

    def _after_link(self, context: dict[str, Any], summary: Summary, notes: list[str]) -> str:
        context.update(vertices=summary.vertices, edges=summary.edges, gone=summary.gone, awake=summary.awake)
        if context["lost"] is not None:
            context.update(wake_all=True, sent=0, awake=summary.vertices)
            return "compute"
        for name, given, id in self._ids:
            if id is None or int(id) not in (summary.found or ()):
                if name != "--trace-vertex":
                    raise InputError(f"{name} {given!r} is not a vertex of the graph")
                notes.append(f"warning: {name} {given} is not a vertex of the graph as it was loaded")
        context["wanted"] = ()
        return self._next_superstep(context, notes)

    def _after_compute(self, context: dict[str, Any], summary: Summary, notes: list[str]) -> str:
        if self._schema.aggregators:
            carried = {name: context["aggregated"][name] for name in self._persistent if name in context["aggregated"]}
            self._aggregate(context, self._initial | carried, summary, notes)
        context["sent_by"] = context["phase"] if context["lost"] is None else "compensate"
        context.update(ran=summary.ran, awake=summary.awake, sent=summary.sent, wake_all=False, lost=None)
        context["superstep"], context["traffic"], window = context["superstep"] + 1, None, context["window"]
        if window and (progress := summary.progress):
            context.update(traffic=summary.sent, sent=progress.under_way)
            window = Window(*window).following(progress)
            window = tuple(window._replace(since=context["superstep"]) if summary.requests else window)
        context["window"] = window if context["sent"] else None
        creates = self._schema.on_missing_vertex == "create" and (summary.keyed or (summary.sent and context["gone"]))
        if summary.requests or creates:
            context["mutated"] |= bool(summary.requests)
            return "settle"
        return self._next_superstep(context, notes)

    def _after_settle(self, context: dict[str, Any], summary: Summary, notes: list[str]) -> str:
        context["awake"] = summary.awake
        context["mutated"] |= bool(summary.vertices)
        context["vertices"] += summary.vertices
        context["edges"] += summary.edges
        context["gone"] += summary.gone
        return self._next_superstep(context, notes)

    def _next_superstep(self, context: dict[str, Any], notes: list[str]) -> str:
        state = context["state"]
        halted = self._state is not None and self._run_master(self._state, context, notes)
        busy = context["awake"] or context["sent"] or (context["wake_all"] and context["vertices"])
        if halted and context["window"]:
            notes.append(f"warning: {self._schema.title} {_HALTED_EARLY}")
        if busy and not halted:
            if (limit := self._settings.max_supersteps) is None or context["superstep"] < limit:
                self._check_types(context)
                self._choose_window(context, context["state"] != state, notes)
                return "compute"
            context["stopped_at_limit"] = True
            notes.append(f"warning: stopped at the limit of {limit} supersteps, with work left to do")
        return "finish" if self._schema.has_hooks else self._after_finish(context, _NOTHING, notes)

    def _choose_window(self, context: dict[str, Any], changed: bool, notes: list[str]) -> None:
        """Partitions forget what they have been sent whenever the master may have begun something new."""
        sender, phase = self._schema.steps[context["sent_by"]], self._schema.steps[context["phase"]]
        if phase.delivery != "lockstep" and not phase.in_waves:
            self._warn_once(context, [f"{self._schema.title}.{phase.name} {_STAYS_IN_LOCKSTEP}"], notes)
        stepping = self._settings.max_supersteps is not None or self._settings.trace_vertex is not None
        foreign = context["sent"] and (sender.combiner, sender.delivery) != (phase.combiner, phase.delivery)
        if not phase.in_waves or stepping or foreign or context["superstep"] == 0:
            context["window"] = None
        elif not context["window"]:
            context["window"] = tuple(Window(context["superstep"]))
        elif changed or context["wake_all"] or sender is not phase:
            context["window"] = tuple(Window(*context["window"])._replace(since=context["superstep"]))

    def _run_master(self, state: State, context: dict[str, Any], notes: list[str]) -> bool:
        with blaming(self._schema, f".master_compute failed before superstep {context['superstep']}"):
            program = state.fresh(context["state"])
            master = Master(self._schema, self._settings, context, program)
            program.master_compute(master)
            phase = getattr(master.phase, "__name__", master.phase)
            if phase not in self._schema.phases:
                raise ValueError(f"{phase!r} is no method marked @phase.{suggest(str(phase), self._schema.phases)}")
            context["phase"], context["state"] = phase, state.changes(program)
            if lost := [name for name, data in context["state"].items() if data is None]:
                raise TypeError(f"self.{lost[0]} cannot be pickled, and all that the master keeps is broadcast")
        context["counters"] = add_counters(context["counters"], master._counters) or {}
        notes += master._notes
        return master._halted

    def _check_types(self, context: dict[str, Any]) -> None:
        sender, receiver = self._schema.steps[context["sent_by"]], self._schema.steps[context["phase"]]
        if context["sent"] and sender.sends is not receiver.receives and sender.sends != receiver.receives:
            raise ProgramError(
                f"{self._schema.title}.{receiver.name} receives {receiver.receives}, but in superstep "
                f"{context['superstep'] - 1} {sender.name} sent {sender.sends}"
            )

    def _after_finish(self, context: dict[str, Any], summary: Summary, notes: list[str]) -> str:
        self._aggregate(context, context["aggregated"], summary, notes)
        if not self._settings.names:
            return "measure"
        held: list[Any] = []
        self._map_ids(context["aggregated"], held.append)
        wanted = {int(id) for id in held if not isinstance(id, str)}
        context["wanted"] = tuple(sorted(wanted))
        may_hold_ids = any(layout.has_ids or layout.has_objects for layout in (self._schema.value, self._schema.edge))
        return "ask" if wanted or context["mutated"] or may_hold_ids else "measure"

    def _after_ask(self, context: dict[str, Any], summary: Summary, notes: list[str]) -> str:
        return "answer"

    def _after_answer(self, context: dict[str, Any], summary: Summary, notes: list[str]) -> str:
        found = summary.found or {}
        context["aggregated"] = self._map_ids(context["aggregated"], lambda id: found.get(int(id), id))
        return "learn"

    def _after_learn(self, context: dict[str, Any], summary: Summary, notes: list[str]) -> str:
        return "measure"

    def _after_measure(self, context: dict[str, Any], summary: Summary, notes: list[str]) -> str:
        context["extents"] = summary.measures or {}
        context["bins"] = {field: distribution.edges_of(extent) for field, extent in context["extents"].items()}
        return "count"

    def _after_count(self, context: dict[str, Any], summary: Summary, notes: list[str]) -> str:
        counted, groups = summary.measures or {}, self._schema.output_groups
        context["result"] = {"distributions": distribution.describe(context["extents"], counted)}
        if groups and not self._settings.output_edges:
            context["result"]["groups"] = distribution.name_groups(groups, counted)
        return "write"

    def _map_ids(self, values: dict[str, Any], change: Callable[[Any], Any]) -> dict[str, Any]:
        def mapped(layout: Layout, value: Any) -> Any:
            if layout.kind == "tuple":
                return layout.make(map(mapped, layout.fields, value))
            if layout.dtype == "id":
                return np.array([change(id) for id in value.tolist()], object)
            return change(value) if layout.kind == "id" else value

        return {name: mapped(self._schema.aggregators[name].reducer.layout, value) for name, value in values.items()}

    def figures(self, round: Round) -> dict[str, Any]:
        context = _START | round.context
        values = {name: aggregated(self._schema, context["aggregated"], name) for name in self._schema.aggregators}
        return {
            "compiled": context["compiled"] and self._settings.mode != "interpreted",
            "vertices": context["vertices"],
            "edges": context["edges"] if context["mutated"] else context["read"],
            "awake": context["awake"],
            "aggregators": _as_json(values),
            "scratch": [name for name, each in self._schema.aggregators.items() if each.scratch],
            **context["result"],
            "counters": dict(sorted(context["counters"].items())),
            "stopped_at_limit": context["stopped_at_limit"],
        }


def _round(phase: str, context: dict[str, Any], notes: list[str]) -> Round:
    computing, repairing = phase == "compute", context["lost"] is not None
    work = context["vertices"] if context["wake_all"] else context["awake"] + context["sent"]
    return Round(
        phase,
        context["superstep"] - (phase == "settle"),
        context,
        is_superstep=computing,
        can_checkpoint=computing and not repairing,
        light=phase in ("finish", "learn") or (phase in ("compute", "settle") and work + context["ran"] < LIGHT_WORK),
        sparse=phase == "settle" or (computing and not context["wake_all"]),
        final=phase == "write",
        active=context["ran"],
        messages=context["sent"] if context["traffic"] is None else context["traffic"],
        notes=tuple(notes),
    )


def _as_json(value: Any) -> Any:
    if isinstance(value, (np.ndarray, np.generic)):
        return _as_json(value.tolist())
    if isinstance(value, tuple) and hasattr(value, "_asdict"):
        return _as_json(value._asdict())
    if isinstance(value, dict):
        return {str(name): _as_json(item) for name, item in value.items()}
    if isinstance(value, (list, tuple, set, frozenset)):
        return [_as_json(item) for item in value]
    if isinstance(value, int) and abs(value) >= _UNREADABLE:
        from decimal import Decimal

        return str(Decimal(value))
    return value if value is None or isinstance(value, (int, float)) else str(value)
