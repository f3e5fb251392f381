"""A logical worker: its own copy of the program, the hooks that run on it, and its messages."""

from __future__ import annotations

import pickle
from typing import Any

import numpy as np

from giraphy.api.computation import Computation
from giraphy.compiler.datatypes.codec import dumps
from giraphy.compiler.schema import HOOKS, Schema
from giraphy.pregel.failures import blaming
from giraphy.pregel.running.aggregates import Aggregates
from giraphy.pregel.running.copies import Overseer, State
from giraphy.pregel.summary import Summary
from giraphy.rounds import Inbox, Outcome, Round, Settings, Snapshot


class Worker(Overseer):
    def __init__(
        self, schema: Schema, settings: Settings, context: dict[str, Any], index: int, messages: list[bytes]
    ) -> None:
        super().__init__(schema, settings, context)
        self.index, self.num_workers = index, settings.workers
        self.messages = [pickle.loads(message) for message in messages]
        self._aggregates = Aggregates(schema, settings.names)
        self._outgoing: dict[int, list[bytes]] = {}

    def send(self, index: int, message: Any) -> None:
        if not 0 <= index < self.num_workers:
            raise IndexError(f"there is no worker {index}: the job has {self.num_workers}")
        self._outgoing.setdefault(index, []).append(dumps(message))

    def aggregate(self, name: str, value: Any) -> None:
        self._aggregates.add(name, value)


class WorkerContext:
    def __init__(
        self, index: int, program: Computation, schema: Schema, settings: Settings, snapshot: Snapshot | None
    ) -> None:
        self._index, self._schema, self._settings = index, schema, settings
        self._state = State(program, schema, *HOOKS, *schema.steps)
        saved: dict[str, Any] = {"attributes": {}, "from_master": {}, "messages": [], "started": False}
        if snapshot is not None:
            saved = pickle.loads(snapshot.state["worker"].tobytes())
        self._attributes = {name: data for name, data in saved["attributes"].items() if data is not None}
        self._must_reopen = {name for name in saved["attributes"] if name not in self._attributes}
        self.program = self._state.fresh(self._attributes)
        self._from_master: dict[str, bytes] = saved["from_master"]
        self._messages: list[bytes] = saved["messages"]
        self._started: bool = saved["started"]
        self._worker: Worker | None = None

    def begin(self, round: Round, inbox: Inbox) -> None:
        self._messages += [message for _, block in inbox for message in pickle.loads(block["pickles"].tobytes())]
        if round.phase not in ("compute", "finish"):
            return
        if self._must_reopen:
            self._run("before_application", Worker(self._schema, self._settings, round.context, self._index, []))
            vars(self.program).update({name: pickle.loads(data) for name, data in self._attributes.items()})
            self._must_reopen = set()
        for name, data in round.context["state"].items():
            if self._from_master.get(name) != data:
                vars(self.program)[name] = pickle.loads(data)
        self._from_master = round.context["state"]
        self._worker = Worker(self._schema, self._settings, round.context, self._index, self._messages)
        self._messages = []
        if not self._started:
            self._started = True
            self._run("before_application", self._worker)
        self._run("before_superstep" if round.phase == "compute" else "after_application", self._worker)

    def advance(self, round: Round, inbox: Inbox) -> Outcome:
        worker, self._worker = self._worker, None
        if worker is None:
            return Outcome({}, None)
        if round.phase == "compute":
            self._run("after_superstep", worker)
        blocks = {
            self._settings.partitions + index: {"pickles": _bytes(messages)}
            for index, messages in worker._outgoing.items()
        }
        summary = Summary(aggregates=worker._aggregates.values, counters=worker._counters, notes=tuple(worker._notes))
        return Outcome(blocks, summary)

    def _run(self, hook: str, worker: Worker) -> None:
        with blaming(self._schema, f".{hook} failed on worker {self._index} in superstep {worker.superstep}"):
            getattr(self.program, hook)(worker)

    def snapshot(self) -> Snapshot:
        attributes = self._state.changes(self.program) | dict.fromkeys(self._must_reopen)
        saved = {"from_master": self._from_master, "messages": self._messages, "started": self._started}
        return Snapshot({"worker": _bytes({"attributes": attributes, **saved})})

    def table(self, edges: bool) -> Any:
        raise TypeError("a worker's hooks write no output")


def _bytes(value: Any) -> np.ndarray:
    return np.frombuffer(pickle.dumps(value, 5), np.uint8)
