"""Reads a whole input into plain lists, as the engine would."""

import json
from dataclasses import dataclass, field, replace

from hdfs_io.errors import NamesFound
from hdfs_io.findings import told
from hdfs_io.inputs import InputPlan, ReadOptions, Split, plan_input, read_split


@dataclass
class Graph:
    plan: InputPlan
    edges: list = field(default_factory=list)  # (source, target, weight or None)
    vertices: list = field(default_factory=list)  # (id, value or None)
    warnings: list = field(default_factory=list)  # of the inspection, and then of the tasks


def _listed(column, length=0):
    if column is None:
        return [None] * length
    return column.tolist() if hasattr(column, "dtype") else column.to_pylist()


def read_plan(plan, client="native", mapper=map):
    plan = InputPlan.from_json(json.loads(json.dumps(plan.to_json())))

    def batches(names):
        return list(mapper(lambda index: list(read_split(plan, index, names, client)), range(len(plan.splits))))

    try:
        splits = batches(plan.names)
    except NamesFound:
        splits = batches(True)
    graph = Graph(plan)
    graph.warnings = told(plan.findings) + told(each for split in splits for rows in split for each in rows.findings)
    for rows in (rows for split in splits for rows in split):
        sources, vertices = _listed(rows.sources), _listed(rows.vertices)
        graph.edges += zip(sources, _listed(rows.targets), _listed(rows.weights, len(sources)), strict=True)
        graph.vertices += zip(vertices, _listed(rows.values, len(vertices)), strict=True)
    return graph


def cut_at(plan, offsets):
    """The plan with each file that can be split cut at these offsets."""
    splits = []
    for file in (piece for split in plan.splits for piece in split.pieces):
        inner = {offset % file.size for offset in offsets} if plan.layouts[file.layout].splittable else set()
        bounds = sorted({0, *inner, file.size})
        splits += [Split((file._replace(start=a, end=b),)) for a, b in zip(bounds, bounds[1:], strict=False)]
    return replace(plan, splits=tuple(splits))


def read(path, offsets=(), **options):
    return read_plan(cut_at(plan_input([str(path)], ReadOptions(**options)), offsets))
