"""A partition of a search, round by round.

It starts from its own vertices and goes depth first, so it holds one batch for each step. In a round it answers what
others have asked, and then works until it has done its share, must wait for answers, or is finished.
"""

from __future__ import annotations

import threading
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from giraphy import memory
from giraphy.patterns import fetching, shards
from giraphy.patterns.batches import Batch, under, within
from giraphy.patterns.budget import Budget
from giraphy.patterns.loading import Loader
from giraphy.patterns.operations import Frame, Operations, work_done
from giraphy.patterns.query import Query
from giraphy.patterns.steering import Summary
from giraphy.patterns.steps import Emit, Fetch, Pick, Plan, Search
from giraphy.patterns.tools import as_value, cells
from giraphy.patterns.view import View
from giraphy.pregel.storage.key_index import NO_LONGS
from giraphy.rounds import Block, Inbox, Outcome, Round, Snapshot
from hdfs_io.locations import locate
from hdfs_io.sql.trees import columns_in

if TYPE_CHECKING:
    from giraphy.patterns.results import Results

_STEP_WORK, _ROW_WORK, _WRITTEN_WORK = 40_000, 6, 60  # in entries read


@dataclass
class Shared:
    """What the partitions of one worker have in common."""

    query: Query
    plan: Plan
    loader: Loader
    partitions: int
    checkpoints: tuple[str, str]  # the directory's URI, and the client that reaches it
    whole: View | None = None
    lock: threading.Lock = field(default_factory=threading.Lock)


class PatternPartition:
    def __init__(self, index: int, shared: Shared, snapshot: Snapshot | None = None) -> None:
        self._index, self._shared = index, shared
        self._shard: Block = {}  # until there is a view of the whole graph
        self._whole: View | None = None
        self._own = NO_LONGS  # its first vertex, if it has any
        self._search = self._written = self._awaited = 0
        self._frames: list[Frame] = []
        self._answers: dict[int, Block] = {}
        self._queue: list[tuple[int, Block]] = []
        self._results: Results | None = None
        if snapshot:
            self._restore(snapshot)

    def advance(self, round: Round, inbox: Inbox) -> Outcome:
        loader, context = self._shared.loader, round.context
        if round.phase == "search":
            size = sum(each.nbytes for _, block in (*inbox, *self._answers.items()) for each in block.values())
            if size <= 2 * Budget(*context["budget"]).working:
                return self._search_on(context, inbox)
            with self._shared.lock:  # a hub's list has come, and there may be no room for two
                memory.release(size)
                return self._search_on(context, inbox)
        memory.release(sum(array.nbytes for _, block in inbox for array in block.values()))  # the last partition's
        if round.phase in ("gather", "judge"):
            blocks, findings = (loader.gather if round.phase == "gather" else loader.judge)(self._index, inbox)
            return Outcome(blocks, Summary(findings=tuple(findings)))
        if round.phase == "lay":
            blocks, edges = loader.lay(self._index, inbox)
            return Outcome(blocks, Summary(edges=edges))
        if round.phase == "link":
            return Outcome({}, self._link(inbox))
        if round.phase == "share":
            return Outcome(dict.fromkeys(range(self._shared.partitions), self._shard), Summary())
        if round.phase == "join":
            with self._shared.lock:
                self._shared.whole = self._shared.whole or View.of([block for _, block in inbox], [])[0]
            self._whole, self._shard = self._shared.whole, {}
        else:
            self._written, self._frames, self._answers, self._queue = context["quotas"][self._index], [], {}, []
        return Outcome({}, Summary())

    def _link(self, inbox: Inbox) -> Summary:
        plan = self._shared.plan
        shard = self._shard = shards.built(dict(inbox)[self._index], [block for _, block in inbox], plan.lanes)
        self._own, columns = shard["keys"][:1].copy(), None
        if listing := [search for search in plan.searches if search.lists]:
            from giraphy.patterns.results import Results, schema_of

            titles = [title for title, _ in self._shared.query.select]
            self._results = Results(schema_of(titles, list(map(self._sample, listing))))
            columns = [(each.name, str(each.type)) for each in self._results.schema]
        return Summary(
            vertices=len(shard["keys"]),
            size=sum(array.nbytes for array in shard.values()) + 16 * len(plan.lanes) * len(shard["keys"]),
            delegates=tuple(self._own.tolist()),
            widths=shards.widths(shard),
            columns=columns,
        )

    def _sample(self, search: Search) -> list[Any]:
        """The search's output for no rows, which has its types."""
        from giraphy.patterns.results import columns_of

        assert isinstance(emit := search.steps[-1], Emit)
        lanes, values = {step.edge: f"{step.lane}/" for step in search.steps if isinstance(step, Pick)}, {}
        for leaf in (leaf for tree in emit.columns for leaf in columns_in(tree)):
            name, _, title = leaf.partition(".")
            value = cells().unpacked(self._shard[f"{lanes.get(name, '')}cells"])[title] if title else as_value(NO_LONGS)
            values[leaf] = value._replace(data=value.data[:0])
        return columns_of(emit.columns, values, 0)

    def _serve(self, inbox: Inbox, allowance: int) -> tuple[dict[int, Block], int]:
        """A hub's owner is asked by all at once, so what passes the allowance waits for the next round."""
        self._queue += [(sender, request) for sender, block in inbox if (request := under(block, "request"))]
        self._answers |= {sender: answer for sender, block in inbox if (answer := under(block, "answer"))}
        blocks, size = {}, 0
        while self._queue and size <= allowance:
            sender, request = self._queue.pop(0)
            blocks[sender] = within("answer", shards.answer(self._shard, request))
            size += sum(array.nbytes for array in blocks[sender].values())
        return blocks, len(blocks)

    def _search_on(self, context: dict[str, Any], inbox: Inbox) -> Outcome:
        plan, budget, delegates = (
            self._shared.plan,
            Budget(*context["budget"]),
            np.array(context["delegates"], np.int64),
        )
        searches = plan.whole_searches if self._whole else plan.searches
        blocks, answered = self._serve(inbox, budget.working)
        operations = Operations(context["rows"], delegates, self._own)
        frames, counts, work, made = self._frames, [0] * len(searches), context["work"], 0
        room = context["room"]  # for rows of output, or None
        while self._search < len(searches) and work > 0 and len(self._answers) == self._awaited:
            search = searches[self._search]
            if search.lists and context["room"] == 0:
                frames.clear()
                self._search, self._awaited, self._answers = self._search + 1, 0, {}
                continue
            if not search.lists and not context["counts"] or search.lists and room == 0:
                break
            if not frames:
                frames.append(Frame(0, Batch(self._whole or View.of([], [delegates])[0], 1)))
            frame, batch = frames[-1], None
            step, keeps = search.steps[frame.step], search.keeps[frame.step]
            if not isinstance(step, Fetch):
                batch = operations.apply(step, frame, keeps)
            elif self._awaited:
                batch = fetching.fetched(
                    step, frame, [each for _, each in sorted(self._answers.items())], delegates, keeps
                )
                self._awaited, self._answers = 0, {}
            else:
                requests = fetching.requests(step, frame, self._shared.partitions, budget.fetch(search))
                for owner, request in requests.items():
                    blocks[owner] = blocks.get(owner, {}) | within("request", request)
                self._awaited = len(requests)
                break
            work -= _STEP_WORK + work_done(frame) + _ROW_WORK * batch.length
            made += batch.length
            if frame.is_done:
                frames.pop()
            if not isinstance(step, Emit):
                frames += [Frame(frame.step + 1, batch)] * bool(batch.length)
            elif not step.columns:
                counts[self._search] += batch.count()
            else:
                written = self._write(step, batch, room, budget, context["folder"])
                room, work = room and room - written, work - _WRITTEN_WORK * written
            self._search += not frames
        summary = Summary(made=made, answered=answered, counts=tuple(counts), written=(self._written,))
        is_listing = self._search < len(searches) and searches[self._search].lists
        return Outcome(blocks, summary._replace(busy=int(self._search < len(searches)), listing=int(is_listing)))

    def _write(self, step: Emit, batch: Batch, room: int | None, budget: Budget, folder: str) -> int:
        from giraphy.patterns.results import columns_of

        assert self._results
        leaves = {leaf for tree in step.columns for leaf in columns_in(tree)}
        if room is not None and room < batch.length:
            batch = batch.taken(np.arange(room), leaves)
        self._results.add(columns_of(step.columns, batch.values(leaves), batch.length))
        self._results.store_if_over(budget.piece, locate(*self._shared.checkpoints), folder)
        self._written += batch.length
        return batch.length

    def table(self, edges: bool) -> Any:
        if self._results is None:
            return iter(())
        return self._results.tables(locate(*self._shared.checkpoints), self._written)

    def snapshot(self) -> Snapshot:
        views = list({id(f.batch.view): f.batch.view for f in self._frames if f.batch.view is not self._whole}.values())
        places = [[f.step, -1 if self._whole else views.index(f.batch.view), *f.cursor] for f in self._frames]
        state = {"own": self._own, "numbers": np.array([self._search, self._written, self._awaited, len(views)])}
        state |= {"frames": np.array(places, np.int64), "answering": np.array([*self._answers], np.int64)}
        state["asking"] = np.array([sender for sender, _ in self._queue], np.int64)
        folders = {"results": self._results.block()} if self._results else {}
        folders |= {f"view{number}": view.block for number, view in enumerate(views)}
        folders |= {f"batch{number}": frame.batch.block() for number, frame in enumerate(self._frames)}
        folders |= {f"answer{sender}": block for sender, block in self._answers.items()}
        folders |= {f"request{sender}": block for sender, block in self._queue}
        for folder, block in folders.items():
            state |= within(folder, block)
        return Snapshot(
            state, self._whole.block if self._whole else self._shard, 2 if self._whole else min(1, len(self._shard))
        )

    def _restore(self, snapshot: Snapshot) -> None:
        state, shared = snapshot.state, self._shared
        if "spans" in snapshot.topology:
            with shared.lock:
                self._whole = shared.whole = shared.whole or View(snapshot.topology)
        else:
            self._shard = snapshot.topology
        self._own, (self._search, self._written, self._awaited, count) = state["own"], state["numbers"].tolist()
        views = [*(View(under(state, f"view{number}")) for number in range(count)), self._whole]
        for number, (step, view, *cursor) in enumerate(state["frames"].tolist()):
            self._frames.append(Frame(step, Batch.of(under(state, f"batch{number}"), views[view]), np.array(cursor)))
        self._answers = {sender: under(state, f"answer{sender}") for sender in state["answering"].tolist()}
        self._queue = [(sender, under(state, f"request{sender}")) for sender in state["asking"].tolist()]
        if results := under(state, "results"):
            from giraphy.patterns.results import Results

            self._results = Results.of(results)
