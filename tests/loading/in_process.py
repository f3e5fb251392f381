"""Jobs on files, and `giraphy prepare`, with the real plans, readers, rounds and writers but no tasks."""

import json
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import pyarrow as pa

from giraphy.engine import model_choice
from giraphy.job import Job
from giraphy.pregel.intake.built import write_built
from giraphy.pregel.vertex_model import VertexModel
from giraphy.submit import pipeline, preparing
from giraphy.submit.options import Options
from giraphy.submit.user_paths import Places
from giraphy.testing import Simulation
from hdfs_io.errors import NamesFound
from hdfs_io.findings import told
from hdfs_io.inputs import InputPlan, ReadOptions, split_portions
from hdfs_io.locations import locate
from hdfs_io.portions import merged
from launcher.local import LocalRunner


def job_of(program, inputs, options):
    uris, reading, _, _ = pipeline._inputs(program, inputs, options, Places(LocalRunner(), "native"), locate("/unused"))
    fields = options.job | pipeline._plan(program, uris, ReadOptions(**reading), options, None, {})
    return Job("", "", "", output={}, directory="", **json.loads(json.dumps(fields | {"mode": "interpreted"})))


class Run(Simulation):
    def __init__(self, program, path, options=None, **keywords):
        self.job = job_of(program, [str(path)], options or Options.sort(keywords))
        self.plan = InputPlan.from_json(self.job.input)
        with mock.patch.object(model_choice, "load_from_bundle", lambda bundle: program):
            settings = model_choice.settings_of(self.job, Path())
        try:
            self._load(program, settings)
        except NamesFound:
            self._load(program, replace(settings, names=True))
        self.notes = [f"warning: {line}" for line in told(self.plan.findings)]
        self._run_to_superstep()

    def _load(self, program, settings):
        self._model = model = VertexModel(program, settings)
        self._parts, self._inboxes = [model.create(index) for index in range(model.partitions)], {}
        intake = model.intake(self.plan.size, True)
        for split in range(len(self.plan.splits)):
            portions = split_portions(self.plan, split, settings.names, "native", intake.scan)
            for rows in merged(portion.read() for portion in portions):
                for owner, block in intake.route(rows).items():
                    self._inboxes.setdefault(owner, []).append((0, block))
        self._round = model.plan(None, None)

    def outcome(self):
        """All that a user could see, with each partition's rows in their order."""
        self.run()
        tables = [part.table(edges).to_pylist() for part in self._parts for edges in (False, True)]
        figures = self._model.figures(self._round)
        return repr(tables), figures["vertices"], figures["edges"], sorted(self.notes)


@contextmanager
def _submit(program, inputs, output, parameters, options, progress):
    records = []
    if output is None:
        job = job_of(program, inputs, options)
        peer = SimpleNamespace(index=0, num_peers=1, warn=progress.warn, write=lambda key, text: records.append(text))
        sent = []
        peer.broadcast, peer.sync = sent.append, lambda: setattr(peer, "messages", sent and [sent.pop()])
        program.bsp(peer)
    else:
        job = (run := Run(program, inputs[0], options)).job
        locate(output).mkdirs()
        for index, part in enumerate(run._parts):
            write_built(None, locate(output), index, partial(lambda part, edges: part.snapshot(), part))
    yield SimpleNamespace(job=job, records=records, raise_unless_succeeded=lambda: None)


def prepare(path, output, directions=(), **keywords):
    with mock.patch.multiple(preparing, submit=_submit, parts=lambda ended: [pa.table({"value": ended.records})]):
        preparing.prepare([str(path)], str(output), directions, Options.sort(keywords), True)
    return output
