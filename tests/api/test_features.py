"""Each feature of vertex programs, in real processes and across a checkpoint and a resume."""

import math

import networkx as nx

from tests.api.features import Census, Gossip, Relay, WalkBack
from tests.support import ROOT, run_giraphy

NAMES = ["Pound, Ezra", "007", "7", "Dobrée", 'Tiens "Ferme', "a\tb", "=1+1", " padded "]


def test_tuples_arrays_edge_values_and_names(run_with_resume):
    edges = [(NAMES[step + 1], NAMES[step], step) for step in range(len(NAMES) - 1)] + [(NAMES[0], "beyond", 1)]
    values = run_with_resume(WalkBack(source=NAMES[0]), edges).to_dict()
    expected = {name: (NAMES[max(at - 1, 0)], True, list(range(1, 2 * at, 2))) for at, name in enumerate(NAMES)}
    expected["beyond"] = ("beyond", False, [])
    assert {id: (*value[:2], value.weights.tolist()) for id, value in values.items()} == expected


def test_aggregators_phases_and_broadcasts(run_with_resume):
    club = nx.karate_club_graph()
    result = run_with_resume(Census(), list(club.edges))
    degrees = dict(club.degree)
    assert result.to_dict() == {node: sum(map(degrees.get, club[node])) + 0.5 + 34 + 5 for node in club}
    aggregators = result.report["aggregators"]
    assert aggregators["visits"] == 1000 + 5 * 34
    assert aggregators["histogram"] == [6 * sum(each % 3 == bucket for each in degrees.values()) for bucket in range(3)]
    assert aggregators["best"] == {"degree": 17, "id": 33}
    assert [aggregators[name] for name in ("least", "doubling", "all", "any")] == [1, 64, False, True]
    assert aggregators["lcm"] == math.lcm(*degrees.values())


def test_worker_hooks_counters_side_files_and_a_partitioner(run_with_resume, tmp_path):
    (tmp_path / "start.txt").write_text("5")
    result = run_with_resume(Relay(), [(0, 1), (2, 3), (4, 5)], files=[tmp_path / "start.txt"])
    # The two workers hold 5 and 10, then 15 each, which doubles in each of five more supersteps.
    later = sum(15 * 2**step for step in range(6))
    assert result.to_dict() == {id: (10 if id % 2 else 5) + later for id in range(6)}
    assert result.report["counters"] == {"started": 2, "calls": 6 * 7, "held": 2 * 15 * 2**5}


def test_objects_are_copied_and_ranges_partition(run_with_resume, tmp_path):
    ring = nx.cycle_graph(20)
    result = run_with_resume(Gossip(), ring, mode="interpreted", output=tmp_path / "out", output_format="jsonl")
    heard = {id: set(value["heard"]) for id, value in result.to_dict().items()}
    assert heard == {node: set(nx.ego_graph(ring, node, 6)) for node in ring}
    assert [len(part.read_text().splitlines()) for part in sorted((tmp_path / "out").glob("part*"))] == [2] * 5 + [10]


def test_tracing_a_vertex(tmp_path):
    (tmp_path / "graph.txt").write_text("1 2 0.25\n2 3 1\n")
    program = ROOT / "examples/shortest_paths.py"
    done = run_giraphy("run", program, "-i", tmp_path / "graph.txt", "-p", "source=1", "--trace-vertex", 2, "-q")
    first, second = done.stderr.splitlines()
    assert "superstep 0" in first and "length=inf" in first
    assert "superstep 1" in second and second.count("Route(length=0.25, via=1)") == 2
