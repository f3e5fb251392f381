"""The interpreted executor: ordinary objects that fill the same logs as compiled code does."""

from __future__ import annotations

import numpy as np

from giraphy.compiler.abi import HALTED
from giraphy.compiler.schema import Phase
from giraphy.pregel.failures import program_error
from giraphy.pregel.messaging.boxes import Combiner, PythonCombiner, built_in_combiner
from giraphy.pregel.running.sweeps import Stage, Swept, Workspace
from giraphy.pregel.running.vertex import UNREAD, Edges, Vertex


class Interpreter:
    def __init__(self, reason: str) -> None:
        self.reason: str | None = reason

    def combiner(self, phase: Phase, partition: Workspace) -> Combiner | None:
        if phase.combiner is None:
            return None
        schema, names = partition.graph.schema, partition.names
        return built_in_combiner(phase.combiner, names is not None) or PythonCombiner(schema, phase.combiner, names)

    def sweep(self, partition: Workspace, stage: Stage, lost: bool) -> Swept:
        mail, sweep = partition.mail, Sweep(partition, stage, lost)
        awake = sweep.visit(mail.awake[: mail.awake_count].tolist())
        mail.awake_count = 0
        mail.add_awake(np.array(awake, np.int32))
        logs, kind = sweep.take_logs(narrow=True)
        return Swept(sweep.sent, logs, sweep.aggregates.values, sweep.counters, kind)


class Sweep:
    """Runs any of a partition's awake vertices, once its mail has been delivered. It lasts for one superstep."""

    def __init__(self, partition: Workspace, stage: Stage, lost: bool) -> None:
        graph, phase = partition.graph, stage.phase
        self._partition, self._stage = partition, stage
        self._vertex = vertex = Vertex(partition, stage)
        self._method = getattr(stage.program, phase.name)
        self._messages_of = (lambda *_: lost) if phase.name == "compensate" else partition.mail.reader(phase.receives)
        self._write_value = vertex._values.writer(graph.values)
        self.aggregates, self.counters = vertex._aggregates, vertex._counters
        self.mark, self.go_back = vertex._logs.mark, vertex._logs.go_back
        self.sent = 0  # by all visits so far

    def visit(self, numbers: list[int]) -> list[int]:
        """Run these vertices, take away their mail, and return those that stay awake.

        One that raises keeps its mail, its status, its value and its edges' values, but for a declared array that it
        changed in place. What it sent, aggregated and counted is not taken back.
        """
        graph, vertex, method, messages_of = self._partition.graph, self._vertex, self._method, self._messages_of
        counts, status, write_value = self._partition.mail.box.counts.data, graph.status.data, self._write_value
        open_edges, undo, awake = vertex._open, vertex._undo, []
        vertex._edges, vertex._in_edges, vertex._sent = Edges(vertex, 0), Edges(vertex, 1), 0
        vertex._find_edge_values()
        try:
            for number in numbers:
                vertex._number, vertex._value = number, UNREAD
                vertex._draws, vertex._last_key = 0, None
                method(vertex, messages_of(number, counts[number]))
                if open_edges:
                    vertex._store_edges()
                if vertex._changed:
                    write_value(number, vertex._value)
                    vertex._changed = False
                if undo:
                    undo.clear()
                counts[number] = 0
                if vertex._halted:
                    status[number], vertex._halted = HALTED, False
                else:
                    awake.append(number)
        except (Exception, SystemExit) as error:
            vertex._forget_call()
            raise program_error(graph.schema, self._stage.failed_at(vertex.id), error) from error
        finally:
            self.sent += vertex._sent
            vertex._edges = vertex._in_edges = None  # a cycle would keep the logs until the collector came
        return awake

    def take_logs(self, narrow: bool) -> tuple[dict[str, np.ndarray], int]:
        """The words logged since the last call, and the word kind of the messages if they are bare, or else 0.

        They are bare if `narrow`, and they are objects that all have one word kind.
        """
        return self._vertex._logs.take(narrow)
