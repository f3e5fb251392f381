"""Running a vertex program in the caller's process and thread, a superstep at a time, so that pdb and pytest work."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np

from giraphy.api.computation import Computation
from giraphy.compiler.datatypes.codec import Codec
from giraphy.compiler.datatypes.ids import BareKeys, Name
from giraphy.compiler.datatypes.words import Layout
from giraphy.peers.in_process import run_peers
from giraphy.pregel.running.sweeps import aggregated
from giraphy.pregel.vertex_model import VertexModel
from giraphy.rounds import Block, Settings, gathered
from hdfs_io.rows import Rows
from hdfs_io.selection import Selection

__all__ = ["Simulation", "run_peers"]


class Simulation:
    """A job on a literal graph, with the same partitions, messages and executors as a real one.

        simulation = Simulation(ShortestPaths(source=1), [(1, 2, 0.5), (2, 3, 2.0)])
        simulation.step()
        assert simulation.values == {1: 0.0, 2: math.inf, 3: math.inf}
        assert simulation.run() == {1: 0.0, 2: 0.5, 3: 2.5}

    `edges` are (source, target) or (source, target, weight). `vertices` are ids, or a mapping from ids to the numbers
    or text that an input would give them. In the place of a weight or a value, a dict of columns fills the fields of
    `edge_type` or `value_type`. If any id is a `str`, all are names. It is interpreted unless `mode` says otherwise,
    since a debugger cannot enter compiled code. `files` is the directory of the side files.
    """

    def __init__(
        self,
        program: Computation,
        edges: Iterable[Sequence[Any]] = (),
        vertices: Iterable[Any] | Mapping[Any, Any] = (),
        *,
        mode: str = "interpreted",
        partitions: int = 3,
        workers: int = 1,
        undirected: bool = False,
        seed: int = 0,
        max_supersteps: int | None = None,
        trace_vertex: Any = None,
        files: str | Path = ".",
    ) -> None:
        program.check_parameters()
        edges, vertices = list(edges), vertices if isinstance(vertices, Mapping) else dict.fromkeys(vertices)
        rows, names = _rows(edges, vertices)
        rows, selection = _with_columns(program, rows, names, edges, vertices)
        traced = None if trace_vertex is None else str(trace_vertex)
        weighted = rows.weights is not None
        settings = Settings(
            partitions,
            workers,
            mode,
            names,
            weighted,
            undirected,
            max_supersteps,
            seed,
            traced,
            str(files),
            selection=selection,
        )
        self._model = model = VertexModel(program, settings)
        model.prepare()
        self._parts: list[Any] = [model.create(index) for index in range(partitions + model.contexts)]
        self._inboxes = {owner: [(0, block)] for owner, block in model.route(rows).items()}
        self._round = model.plan(None, None)
        self.notes: list[str] = []
        """The lines that a real job would have printed so far: traces, warnings, why it is interpreted."""
        self._run_to_superstep()

    def step(self) -> bool:
        """Run one superstep in lockstep, and apply its mutations. False, with nothing done, once the job is over."""
        if self.finished:
            return False
        self._round.context["window"] = None
        self._advance()
        self._run_to_superstep()
        return True

    def run(self) -> dict[Any, Any]:
        """Run to the end, and return what the job would write: `values`, or the fields of them named by `output`."""
        while not self.finished:
            self._advance()
        chosen = self._model.schema.output
        if chosen is None:
            return self.values
        if lines := self._model.schema.output_lines:
            return {id: _cut(getattr(value, str(chosen)), getattr(value, lines)) for id, value in self.values.items()}
        if isinstance(chosen, str):
            return {id: getattr(value, chosen, None) for id, value in self.values.items()}
        return {id: tuple(getattr(value, field, None) for field in chosen) for id, value in self.values.items()}

    @property
    def finished(self) -> bool:
        return self._round.final

    @property
    def superstep(self) -> int:
        """How many have run, which is the number of the next."""
        return self._round.superstep

    @property
    def compiled(self) -> bool:
        return self._model.figures(self._round)["compiled"]

    @property
    def values(self) -> dict[Any, Any]:
        """Each vertex's value, by id."""
        from giraphy.pregel.storage.export import present

        pairs: list[tuple[Any, Any]] = []
        for part in self._parts[: self._model.partitions]:
            vertices = present(part.graph)
            values = self._decode(part, self._model.schema.value, part.graph.values[vertices])
            pairs += zip(map(self._id, part.graph.index.keys[vertices].tolist()), values, strict=True)
        return dict(sorted(pairs, key=lambda pair: _order(pair[0])))

    @property
    def edges(self) -> list[tuple[Any, Any, Any]]:
        """(source, target, value), by source, and then in the vertex's own order."""
        from giraphy.pregel.storage.export import edge_records

        edges: list[tuple[Any, Any, Any]] = []
        for part in self._parts[: self._model.partitions]:
            *ends, records = edge_records(part.graph)
            sources, targets = (map(self._id, keys.tolist()) for keys in ends)
            edges += zip(sources, targets, self._decode(part, self._model.schema.edge, records), strict=True)
        return sorted(edges, key=lambda edge: _order(edge[0]))

    @property
    def aggregators(self) -> dict[str, Any]:
        """As vertices would read them in the next superstep."""
        schema, values = self._model.schema, self._round.context["aggregated"]
        return {name: aggregated(schema, values, name) for name in schema.aggregators}

    @property
    def counters(self) -> dict[str, int]:
        return self._model.figures(self._round)["counters"]

    def _id(self, key: int) -> Any:
        return str(id) if isinstance(id := self._name(key), Name) else key

    def _name(self, key: int) -> Any:
        ids = ((part.names or BareKeys).id(key) for part in self._parts[: self._model.partitions])
        return next((id for id in ids if isinstance(id, Name)), key)

    def _decode(self, part: Any, layout: Layout, records: np.ndarray) -> list[Any]:
        def named(layout: Layout, value: Any) -> Any:
            if layout.kind == "tuple":
                return layout.make(map(named, layout.fields, value))
            if layout.dtype == "id":
                return [named(Layout("id"), self._name(key)) for key in value.tolist()]
            return (str(value) if isinstance(value, Name) else None) if layout.kind == "id" else value

        everyones_names: Any = part.names and SimpleNamespace(id=self._name)
        values = Codec(layout, "", everyones_names, part.graph.arena).read_all(records)
        return [named(layout, value) for value in values] if part.names and layout.has_ids else values

    def _run_to_superstep(self) -> None:
        while not (self._round.is_superstep or self._round.final):
            self._advance()

    def _advance(self) -> None:
        model, round, inboxes = self._model, self._round, self._inboxes
        for index in range(model.partitions, len(self._parts)):
            self._parts[index].begin(round, inboxes.get(index, []))
        outcomes = [part.advance(round, inboxes.get(index, [])) for index, part in enumerate(self._parts)]
        delivered: dict[int, list[tuple[int, Block]]] = {}
        if records := [outcome.records for outcome in outcomes if outcome.records is not None]:
            delivered = {receiver: [(-1, block)] for receiver, block in gathered(records).items()}
        for sender, outcome in enumerate(outcomes):
            for receiver, block in outcome.blocks.items():
                delivered.setdefault(receiver, []).append((sender, block))
        summaries = [outcome.summary for outcome in outcomes]
        while len(summaries) > 1:  # the engine's tree, so that sums of floats come out as they do there
            merged = list(map(model.merge, summaries[::2], summaries[1::2]))
            summaries = merged + summaries[2 * len(merged) :]
        self._inboxes, self._round = delivered, model.plan(round, summaries[0])
        self.notes += self._round.notes


def _cut(items: Any, lengths: np.ndarray) -> list[list[Any]]:
    rest = iter(items.tolist() if isinstance(items, np.ndarray) else items)
    return [[next(rest) for _ in range(length)] for length in lengths]


def _order(id: Any) -> tuple[bool, Any]:
    return isinstance(id, str), id


def _rows(edges: list[Sequence[Any]], vertices: Mapping[Any, Any]) -> tuple[Rows, bool]:
    columns: list[Any] = [[edge[0] for edge in edges], [edge[1] for edge in edges], list(vertices)]
    names = any(isinstance(id, str) for column in columns for id in column)
    values = None
    if names or any(value is not None for value in vertices.values()):
        import pyarrow as pa

        values = pa.array([each.get("value") if isinstance(each, Mapping) else each for each in vertices.values()])
    columns = [pa.array(map(str, ids), pa.large_string()) if names else np.array(ids, np.int64) for ids in columns]
    weights = [edge[2] if len(edge) > 2 else 1.0 for edge in edges]
    weights = [each.get("weight", 1.0) if isinstance(each, Mapping) else each for each in weights]
    weighted = any(len(edge) > 2 for edge in edges)
    return Rows(columns[0], columns[1], np.array(weights, float) if weighted else None, columns[2], values), names


def _with_columns(
    program: Computation, rows: Rows, names: bool, edges: list[Sequence[Any]], vertices: Mapping[Any, Any]
) -> tuple[Rows, Selection]:
    given = [[edge[-1] for edge in edges], list(vertices.values())]
    if not any(isinstance(each, Mapping) for records in given for each in records):
        return rows, Selection()
    from giraphy.submit import frames, needs
    from hdfs_io.tables.parsed import fields_from

    selection, made = Selection(**needs.needs_of(program, False)), []
    for holds, records in zip(("edges", "vertices"), given, strict=True):
        columns = frames.attribute_columns([each if isinstance(each, Mapping) else {} for each in records])
        in_use = frames.in_use(columns, [field.name for field in selection.fields(holds)])
        made.append(fields_from(in_use, holds, names, selection))
    return replace(rows, edge_columns=made[0], vertex_columns=made[1]), replace(
        selection, filled=["vertices"] * bool(made[1])
    )
