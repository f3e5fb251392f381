"""A partition of a vertex program, round by round."""

from __future__ import annotations

import functools
import time
from typing import TYPE_CHECKING, Any

import numpy as np

from giraphy import memory
from giraphy.compiler.abi import ACTIVE
from giraphy.compiler.datatypes.codec import Codec
from giraphy.compiler.datatypes.ids import BareKeys
from giraphy.compiler.schema import Phase
from giraphy.errors import ProgramError
from giraphy.pregel import loading, sifting
from giraphy.pregel.messaging.boxes import Combiner, built_in_combiner
from giraphy.pregel.messaging.frame import Frame
from giraphy.pregel.messaging.inbox import Batch, Mailroom, MissingVertex, in_one_form
from giraphy.pregel.messaging.naming import attach_names
from giraphy.pregel.messaging.outbox import Outbox
from giraphy.pregel.messaging.routing import Router
from giraphy.pregel.messaging.waves import Waves
from giraphy.pregel.mutation import REQUESTS, Mutation
from giraphy.pregel.pacing import Progress, Window
from giraphy.pregel.running.overflows import combiner_overflow
from giraphy.pregel.running.quiescing import sweep_in_waves
from giraphy.pregel.running.stages import Stages
from giraphy.pregel.running.sweeps import Executor, Stage, Swept
from giraphy.pregel.storage import snapshots
from giraphy.pregel.storage.graph import Graph
from giraphy.pregel.storage.key_index import NO_INTS
from giraphy.pregel.storage.parcels import pack, unpack
from giraphy.pregel.summary import Summary
from giraphy.rounds import Block, Inbox, Outcome, Round, Snapshot

if TYPE_CHECKING:
    from giraphy.pregel.storage.name_table import NameTable

Blocks = dict[int, Block]


class VertexPartition:
    def __init__(
        self, index: int, stages: Stages, router: Router, traced: int | None, snapshot: Snapshot | None
    ) -> None:
        self.index, self._schema, self._traced = index, stages.schema, traced
        self._stages, self._router = stages, router
        self._selection = stages.settings.selection
        self._kept: np.ndarray | None = None  # the columns of --keep
        self.names: NameTable | None = None
        if stages.settings.names:
            from giraphy.pregel.storage.name_table import NameTable

            self.names = NameTable()
        self._id = (self.names or BareKeys).id
        self.graph = Graph(stages.schema, router.partitions)
        self.frame = Frame(self.graph, self.names)
        self.mail = Mailroom(self.graph, self.frame, self.names)
        self.outbox = Outbox(index, self.graph, self.frame, router, self.names)
        self._held: list[Batch] = []  # messages that came in a settle round, for the superstep after it
        self._held_from = 0  # the place among the schema's steps of the one that sent them
        self._built_in: dict[tuple[str, int], Combiner | None] = {}  # by phase and word kind
        self._waves: Waves | None = None
        self._fields: Any = None  # of the result, from measure to count, if they were slow to get
        if snapshot is not None:
            self._restore(snapshot)

    def advance(self, round: Round, inbox: Inbox) -> Outcome:
        if self.names is not None and inbox:
            self.names.learn([block for _, block in inbox])
        try:
            return _ROUNDS[round.phase](self, round, inbox)
        except MissingVertex as missing:
            raise ProgramError(
                f"{self._schema.title} sent a message to {self._id(missing.key)!r} in superstep "
                f"{round.context['superstep'] - 1}, and there is no such vertex"
            ) from None

    def _sift(self, round: Round, inbox: Inbox) -> Outcome:
        return Outcome(sifting.sift(self.index, inbox, self._router, self.names), None)

    def _screen(self, round: Round, inbox: Inbox) -> Outcome:
        return Outcome(sifting.screen(self.index, inbox, self._schema, self._selection, self.names), None)

    def _build(self, round: Round, inbox: Inbox) -> Outcome:
        lost = round.context["lost"]
        if lost is not None and self.index not in lost:
            self._held, self._waves = [], None
            return Outcome(loading.offer_links(self.graph, lost, self.names), None)
        blocks = [block for _, block in inbox]
        if memory.is_large():  # in a small process, faulting the pages in again can be a third of a search
            memory.trim()  # the last partition's blocks are free
        if self._selection.vertex_where:
            blocks = sifting.remaining(self.index, inbox, self._schema)
        read, findings, self._kept = loading.build(self.graph, blocks, self._router, self.names)
        summary = Summary(read=read, findings=tuple(findings))
        return Outcome(loading.offer_links(self.graph, range(self._router.partitions), self.names), summary)

    def _link(self, round: Round, inbox: Inbox) -> Outcome:
        graph = self.graph
        loading.link(graph, inbox)
        graph.link_addresses(changed=True)
        if round.context["lost"] is None or self.index in round.context["lost"]:
            loading.finish_values(graph, self._selection, self.names)
        self.mail.list_awake()
        summary = Summary(
            awake=self.mail.awake_count,
            vertices=graph.size - graph.gone,
            edges=int(graph.degrees[:: self._schema.lanes].sum()),
            gone=graph.gone,
            found={key: self._id(key) for key in round.context["wanted"] if graph.find(key) is not None},
            interpreted=self._stages.executors.reason,
        )
        if graph.is_heavy() and graph.room is None:
            graph.shed_room()
            memory.trim()
        return Outcome({}, summary)

    def _compute(self, round: Round, inbox: Inbox) -> Outcome:
        context, mail = round.context, self.mail
        window = Window(*context["window"]) if context.get("window") else None
        if self._waves and not self._waves.continues(window):
            self._held, self._waves = self._waves.release() + self._held, None
        if context["wake_all"]:
            mail.list_awake(wake_all=True)
        elif not (inbox or mail.awake_count or self._held):
            if not (window and self._waves and self._waves.waiting):
                return Outcome({}, None, resting=True)
            if (waves := self._waves).lowest > window.limit:
                return Outcome({}, Summary(progress=Progress(waves.waiting, waves.waiting, 0, 0, waves.lowest)))
        stage, started = self._stages.of(self.index, round), time.thread_time()
        sender = self._schema.steps[context["sent_by"]]
        batches, self._held = self._held + mail.open(sender, inbox, round.superstep, pulls=bool(window)), []
        cells = self.frame.cells
        cells[0], cells[1], cells[2], cells[3] = stage.numbers
        if window:
            batches = [batch if len(batch.positions) else batch.addressed(sender) for batch in batches]
            blocks, summary = self._in_waves(stage, window, batches, inbox)
        else:
            blocks, summary = self._in_lockstep(stage, sender, batches, self.index in (context["lost"] or ()))
        self.frame.clear_scratch()
        self.graph.collect_garbage()
        if self.names is not None:
            attach_names(blocks, self.index, self.names, self._schema, stage.phase)
        records, self.outbox.records = self.outbox.records, None
        summary = Summary(*summary[:9], time.thread_time() - started, 1, *summary[11:])
        return Outcome(blocks, summary, records, self._is_resting())

    def _is_resting(self) -> bool:
        return not (self.mail.awake_count or self._held or (self._waves and self._waves.waiting))

    def _in_lockstep(self, stage: Stage, sender: Phase, batches: list[Batch], lost: bool) -> tuple[Blocks, Summary]:
        mail, combiner_of = self.mail, functools.partial(self._combiner, stage.executor)
        mail.deliver(sender, combiner_of, batches)
        ran, traced = mail.awake_count, self._trace_before(stage)
        self.outbox.open(stage.phase, combiner_of)
        swept = stage.executor.sweep(self, stage, lost)
        blocks = self.outbox.close(swept.logs, swept.kind)
        if mail.beyond and not mail.kind:  # an undeclared int has never wrapped
            swept = swept._replace(warnings=(*swept.warnings, combiner_overflow(self._schema, sender)))
        mail.messages = mail.box.words
        return blocks, self._summary(stage, ran, swept, self._trace_after(*traced) if traced else ())

    def _in_waves(self, stage: Stage, window: Window, batches: list[Batch], inbox: Inbox) -> tuple[Blocks, Summary]:
        graph, schema, awake = self.graph, self._schema, self.mail.awake_count
        if self._waves is None or not self._waves.continues(window):  # opening the mail may have made vertices
            batches = (self._waves.release() if self._waves else []) + batches
            self._waves = Waves(self.index, graph, self.frame, stage.phase, window.since, self.names is not None)
        symmetric = self._router.mirrors and schema.lanes == 1 and not schema.may_mutate
        self._waves.begin(window, self.mail, batches, inbox, symmetric)
        swept = sweep_in_waves(self, stage, self._waves)
        ran, offers = self._waves.end(self.mail)
        if len(unsummed := self.frame.take("keyed")):
            swept.logs["keyed"] = np.concatenate([swept.logs.get("keyed", unsummed[:0]), unsummed])
        combiner_of = functools.partial(self._combiner, stage.executor)
        blocks, leaving = self.outbox.close_waves(stage.phase, combiner_of, self._waves.box, swept.logs)
        for partition, words in offers.items():
            blocks.setdefault(partition, {})["offers"] = words
        return blocks, self._summary(stage, awake + ran, swept, (), self._waves.progress(leaving + len(offers)))

    def _summary(
        self, stage: Stage, ran: int, swept: Swept, notes: tuple[str, ...], progress: Progress | None = None
    ) -> Summary:
        keyed = "keyed" in swept.logs
        counts = ran, self.mail.awake_count, swept.sent, keyed, len(swept.logs) - keyed, 0, 0, 0, 0, 0.0, 0
        told = notes, stage.executor.reason, swept.warnings
        return Summary(*counts, swept.aggregates, swept.counters, None, *told, progress=progress)

    def _combiner(self, executor: Executor, phase: Phase) -> Combiner | None:
        if (reducer := phase.combiner) is None:
            return None
        if (key := (phase.name, phase.kind)) not in self._built_in:
            self._built_in[key] = built_in_combiner(reducer, self.names is not None)
        return self._built_in[key] or executor.combiner(phase, self)

    def _settle(self, round: Round, inbox: Inbox) -> Outcome:
        """Apply mutations, and make the vertices that messages call for, so that the next totals are exact."""
        graph, sent_by = self.graph, round.context["sent_by"]
        size, gone, edges, held = graph.size, graph.gone, 0, []
        if requests := [block for _, block in inbox if not block.keys().isdisjoint(REQUESTS)]:
            held, self._waves = self._waves.release() if self._waves else [], None
            program = self._stages.of(self.index, round).program
            mutation = Mutation(graph, self.mail, program, self.names, round.superstep)
            mutation.apply(requests)
            edges = mutation.edges_gained
        self._held = self.mail.open(self._schema.steps[sent_by], inbox, round.superstep, held)
        self._held_from = list(self._schema.steps).index(sent_by)
        gone = graph.gone - gone
        summary = Summary(awake=self.mail.awake_count, vertices=graph.size - size - gone, edges=edges, gone=gone)
        return Outcome({}, summary, resting=self._is_resting())

    def _ask(self, round: Round, inbox: Inbox) -> Outcome:
        """Ask the owners for the names of the ids that the output will hold."""
        from giraphy.pregel.storage.export import keys_held

        assert self.names is not None
        router, keys = self._router, keys_held(self.graph)
        keys = keys[~self.names.knows(keys)]
        if router.needs_text:  # the owner is not known without the name
            return Outcome({owner: {"asked": keys} for owner in range(router.partitions) if len(keys)}, None)
        return Outcome({owner: {"asked": keys[places]} for owner, places in router.deal(keys, self.names)}, None)

    def _answer(self, round: Round, inbox: Inbox) -> Outcome:
        assert self.names is not None
        found = {key: id for key in round.context["wanted"] if isinstance(id := self.names.id(key), str)}
        return Outcome({sender: self.names.block(block["asked"]) for sender, block in inbox}, Summary(found=found))

    def _measure(self, round: Round, inbox: Inbox) -> Outcome:
        from giraphy.pregel import measuring

        fields = measuring.Fields(self.graph, self.names, self._stages.settings.output_edges)
        self._fields = fields if fields.decoded else None
        return measuring.measure(fields, self.names, self._router.partitions)

    def _count(self, round: Round, inbox: Inbox) -> Outcome:
        from giraphy.pregel import measuring

        fields = self._fields or measuring.Fields(self.graph, self.names, self._stages.settings.output_edges)
        self._fields = None
        return measuring.count(fields, self.names, round.context["bins"], inbox)

    def _rest(self, round: Round, inbox: Inbox) -> Outcome:
        return Outcome({}, None)

    def _trace_before(self, stage: Stage) -> tuple[int, str] | None:
        key = self._traced
        if key is None or (vertex := self.graph.find(key)) is None or self.graph.status[vertex] != ACTIVE:
            return None
        messages = self.mail.reader(stage.phase.receives)(vertex, self.mail.box.counts.item(vertex))
        shown = ", ".join([*map(repr, messages[:20]), *([f"... {len(messages)} in all"] if len(messages) > 20 else [])])
        line = (
            f"superstep {stage.numbers[0]}, vertex {self._id(key)!r}: messages [{shown}], value {self.value(vertex)!r}"
        )
        return vertex, line

    def _trace_after(self, vertex: int, line: str) -> tuple[str, ...]:
        return (f"{line} -> {self.value(vertex)!r}{'' if self.graph.status[vertex] == ACTIVE else ', halted'}",)

    def value(self, vertex: int) -> Any:
        return Codec(self._schema.value, "", self.names, self.graph.arena).read(self.graph.values, vertex)

    def snapshot(self) -> Snapshot:
        snapshot = snapshots.save(self.graph)
        if self._kept is not None:
            snapshot.topology["kept"] = self._kept
        if self.names is not None:
            snapshot.state |= self.names.block()
        if self._waves:
            snapshot.state |= self._waves.save()
        sender = list(self._schema.steps.values())[self._held_from]
        phase, held = in_one_form(sender, self._held)
        if held := [batch.addressed(sender) for batch in held]:
            snapshot.state["held_from"] = np.array([self._held_from])
            snapshot.state["held_kind"] = np.array([phase.kind])
            snapshot.state["held_for"] = np.concatenate([batch.positions for batch in held])
            snapshot.state |= pack("held", np.concatenate([batch.messages for batch in held]), phase.sends)
        return snapshot

    def _restore(self, snapshot: Snapshot) -> None:
        snapshots.load(self.graph, snapshot)
        self.mail.list_awake()
        state, self._kept = snapshot.state, snapshot.topology.get("kept")
        if self.names is not None:
            self.names.learn([state])
        if "waves_numbers" in state:
            self._waves = Waves.restore(self.index, self.graph, self.frame, self.names is not None, state)
        if len(state.get("held_for", ())):
            self._held_from = int(state["held_from"][0])
            kind = int(state.get("held_kind", [0])[0])
            layout = list(self._schema.steps.values())[self._held_from].narrowed(kind).sends
            self._held = [Batch(state["held_for"], NO_INTS, unpack("held", state, layout), state, kind=kind)]

    def table(self, edges: bool) -> Any:
        from giraphy.pregel.storage.export import edge_table, present, vertex_table

        table = (edge_table if edges else vertex_table)(self.graph, self.names)
        if edges or not self._selection.keep:
            return table
        from giraphy.pregel.storage.attributes import with_kept

        return with_kept(table, self.graph.index.keys[present(self.graph)], self._kept, self._selection.keep)


_ROUNDS = {
    "sift": VertexPartition._sift,
    "screen": VertexPartition._screen,
    "build": VertexPartition._build,
    "link": VertexPartition._link,
    "compute": VertexPartition._compute,
    "settle": VertexPartition._settle,
    "finish": VertexPartition._rest,
    "ask": VertexPartition._ask,
    "answer": VertexPartition._answer,
    "learn": VertexPartition._rest,
    "measure": VertexPartition._measure,
    "count": VertexPartition._count,
}
