"""From a job's description to the model that the engine runs."""

from __future__ import annotations

import dataclasses
from contextlib import suppress
from pathlib import Path

from giraphy.api.bsp import BSP
from giraphy.api.computation import Computation
from giraphy.bundles.lookup import load_from_bundle
from giraphy.job import Job
from giraphy.patterns.query import Query
from giraphy.rounds import Channel, Model, Settings
from hdfs_io.locations import locate


def settings_of(job: Job, bundle: Path) -> Settings:
    settings = Settings(
        partitions=job.partitions,
        workers=job.workers,
        mode=job.mode,
        max_supersteps=job.max_supersteps,
        seed=job.seed,
        trace_vertex=job.trace_vertex,
        output_edges=job.output.get("edges", False),
    )
    if isinstance(load_from_bundle(bundle), BSP) or job.input is None:
        return settings
    from hdfs_io.inputs import InputPlan
    from hdfs_io.locality import ranges_of

    plan = InputPlan.from_json(job.input)
    return dataclasses.replace(
        settings,
        names=plan.names,
        weighted=plan.weighted,
        undirected=job.undirected or plan.undirected,
        selection=plan.selection,
        ranges=ranges_of(plan.placement, job.partitions),
    )


def warm_up(job: Job) -> None:
    """Import what a graph's worker will need, while the other tasks start. None of the user's code runs."""
    if not (job.input and job.input.get("splits")):
        return
    with suppress(Exception):  # it is told when it happens again
        from giraphy.pregel.vertex_model import VertexModel
        from hdfs_io.inputs import InputPlan
        from hdfs_io.portions import import_readers

        VertexModel.warm_up()
        plan = InputPlan.from_json(job.input)
        if plan.prepared:
            from hdfs_io.prepared.reading import import_cell_reader

            import_cell_reader(plan.layouts, plan.selection, plan.prepared)
        else:
            import_readers(plan.layouts, plan.selection)
        locate(plan.splits[0].pieces[0].uri, job.hdfs_client)


def build_model(job: Job, bundle: Path, settings: Settings, channel: Channel) -> Model:
    program = load_from_bundle(bundle)
    settings = dataclasses.replace(settings, files=str(bundle / "files"))
    if isinstance(program, Computation):
        from giraphy.pregel.vertex_model import VertexModel

        return VertexModel(program, settings)
    if isinstance(program, Query):
        from giraphy.patterns.pattern_model import PatternModel

        return PatternModel(program, settings, job)
    from giraphy.peers.peer_model import PeerModel

    return PeerModel(program, settings, channel, job.input, job.hdfs_client)
