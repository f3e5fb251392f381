"""Checkpoints that earlier releases wrote, which every later one must resume. Never write an archive anew.

For a new format, `python -m tests.stored.test_checkpoint_formats` adds its archive.
"""

import os
import shutil
import tempfile
from pathlib import Path

import networkx as nx
import pytest

import giraphy
from giraphy.engine.checkpoints.stored_form import FORMAT_VERSION

STORED = Path(__file__).parent
MODIFIED = 1_700_000_000  # an input's time is part of its fingerprint
EDGES = [(step * 7 % 31, (step + 1) * 7 % 31, 1.0 + step % 4) for step in range(30)] + [(3, 5, 2.5), (40, 41, 1.0)]
GRAPH = nx.DiGraph((source, target, {"weight": weight}) for source, target, weight in EDGES)

USERS_PROGRAMS = """
from typing import NamedTuple
from giraphy import BSP, Computation, Sum

class Parcel(NamedTuple):
    sender: int
    size: float

class Grow(Computation):
    value_type, message_type = float, Parcel
    aggregators = {"turns": Sum(int, persistent=True)}

    def compute(self, vertex, messages):
        vertex.aggregate("turns", int(vertex.id == 0))
        vertex.value += sum(parcel.size for parcel in messages)
        if vertex.superstep == 0:
            vertex.add_edge(vertex.id, vertex.id, 10.0)
        elif vertex.superstep == 6:
            vertex.value += vertex.aggregated("turns")
            return vertex.vote_to_halt()
        for edge in vertex.edges:
            vertex.send(edge.target, Parcel(vertex.id, edge.value))

class Relay(BSP):
    state = ("total",)

    def bsp(self, peer):
        self.total = 0
        for step in peer.loop(6):
            peer.send(1 - peer.index, step * (peer.index + 1))
            peer.sync()
            self.total += peer.messages[0]
        peer.write(peer.index, self.total)
"""

CASES = {
    "pagerank": (
        "pagerank",
        "numbers.txt",
        lambda: pytest.approx(nx.pagerank(GRAPH, tol=1e-12, max_iter=999, weight=None)),
    ),
    "wcc": ("wcc", "names.txt", None),
    "mutation": (
        "users.py:Grow",
        "numbers.txt",
        lambda: {v: 6 * size + 56 for v, size in GRAPH.in_degree(weight="weight")},
    ),
    "peers": ("users.py:Relay", None, lambda: {0: 30, 1: 15}),
}


def run(case, directory, **options):
    program, graph, _ = CASES[case]
    if graph:
        os.utime(graph := directory / graph, (MODIFIED, MODIFIED))
    program = str(directory / program) if ":" in program else program
    return giraphy.run(program, graph, partitions=2, checkpoint_dir=directory / case, **options)


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_a_stored_checkpoint_resumes(version, case, tmp_path):
    shutil.unpack_archive(STORED / f"checkpoints-{version}.zip", tmp_path)
    result = run(case, tmp_path, resume=True)
    assert result.report["supersteps"][0]["superstep"] == 3
    values = result.to_dict()
    if expected := CASES[case][2]:
        assert values == expected()
    else:
        parts = {frozenset(f"v{vertex}" for vertex in part) for part in nx.weakly_connected_components(GRAPH)}
        assert {frozenset(v for v in values if values[v] == label) for label in values.values()} == parts


if __name__ == "__main__":
    with tempfile.TemporaryDirectory(prefix="stored-") as name:
        place = Path(name)
        (place / "users.py").write_text(USERS_PROGRAMS)
        (place / "numbers.txt").write_text("".join(f"{s} {t} {weight}\n" for s, t, weight in EDGES))
        (place / "names.txt").write_text("".join(f"v{s} v{t}\n" for s, t, _ in EDGES))
        for each in CASES:
            run(each, place, checkpoint_every=3, max_supersteps=5)
        shutil.rmtree(place / "__pycache__", ignore_errors=True)
        shutil.make_archive(str(STORED / f"checkpoints-{FORMAT_VERSION}"), "zip", place)
