"""Runs a program on files in this process. Between any two rounds each partition goes through its stored form."""

import json
from dataclasses import replace

import pyarrow as pa
import pyarrow.parquet as pq

from giraphy import Computation
from giraphy.engine.checkpoints import stored_form
from giraphy.pregel.vertex_model import VertexModel
from giraphy.rounds import Settings
from giraphy.submit.fetching import combine
from giraphy.submit.needs import needs_of
from giraphy.testing import Simulation
from hdfs_io.errors import NamesFound
from hdfs_io.findings import told
from hdfs_io.inputs import InputPlan, ReadOptions, plan_input, read_split
from tests.hdfs_io.reading import cut_at


class Idle(Computation):
    value_type = int

    def compute(self, vertex, messages):
        vertex.vote_to_halt()


def idle(**settings):
    return type("Idle", (Idle,), settings)()


class Loaded(Simulation):
    def __init__(self, path, program=None, partitions=3, undirected=False, offsets=(), **options):
        program = program or Idle()
        if "vertices" in options:
            options["vertices"] = str(options["vertices"])
        plan = cut_at(plan_input([str(path)], ReadOptions(**options, wanted=needs_of(program, False))), offsets)
        self.plan = plan = InputPlan.from_json(json.loads(json.dumps(plan.to_json())))
        settings = Settings(partitions, 1, "interpreted", plan.names, undirected=undirected, selection=plan.selection)
        try:
            self._load(program, settings)
        except NamesFound:
            self._load(program, replace(settings, names=True))
        self.notes = [f"warning: {line}" for line in told(plan.findings)]
        self._run_to_superstep()

    def _load(self, program, settings):
        self._model = model = VertexModel(program, settings)
        model.prepare()
        self._parts, self._inboxes = [model.create(index) for index in range(model.partitions)], {}
        batches = [
            rows for split in range(len(self.plan.splits)) for rows in read_split(self.plan, split, settings.names)
        ]
        for sender, rows in enumerate(batches):
            for owner, block in model.route(rows).items():
                self._inboxes.setdefault(owner, []).append((sender, block))
        self._round = model.plan(None, None)

    def _advance(self):
        for index, part in enumerate(self._parts):
            arrays = stored_form.flatten(part.snapshot(), self._inboxes.get(index, []))
            snapshot, self._inboxes[index] = stored_form.unflatten({name: each.copy() for name, each in arrays.items()})
            self._parts[index] = self._model.restore(index, snapshot)
        super()._advance()

    @property
    def pairs(self):
        return sorted(edge[:2] for edge in self.edges)

    @property
    def ids(self):
        return sorted(self.values)

    @property
    def edges_read(self):
        return self._model.figures(self._round)["edges"]

    def output(self):
        self.run()
        return combine(part.table(False) for part in self._parts)


def parquet(path, row_group_size=None, **columns):
    path.parent.mkdir(parents=True, exist_ok=True)
    pq.write_table(pa.table(columns), path, row_group_size=row_group_size)
    return path


def text(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(content)
    return path
