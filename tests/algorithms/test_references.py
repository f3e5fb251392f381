"""Published outputs and independently computed figures for public graphs."""

import math
from collections import Counter

import pytest
from pytest import approx

from giraphy import ProgramError
from giraphy.algorithms.bfs import BreadthFirstSearch
from giraphy.algorithms.cdlp import LabelPropagation
from giraphy.algorithms.lcc import LocalClustering
from giraphy.algorithms.mst import MinimumSpanningForest
from giraphy.algorithms.pagerank import PageRank
from giraphy.algorithms.scc import StrongComponents
from giraphy.algorithms.sssp import ShortestPaths
from giraphy.algorithms.triangles import Triangles
from giraphy.algorithms.wcc import WeakComponents
from hdfs_io.inputs import ReadOptions, plan_input, read_split
from tests.algorithms.graphs import simulate
from tests.support import shared_file


class Input:
    def __init__(self, path):
        plan = plan_input([str(path)], ReadOptions(), 1, "native")
        self.edges, self.vertices, self.undirected = [], [], plan.undirected or "undirected" in path.name
        for index in range(len(plan.splits)):
            for rows in read_split(plan, index, plan.names, "native"):
                weights = [] if rows.weights is None else [rows.weights.tolist()]
                self.edges += zip(rows.sources.tolist(), rows.targets.tolist(), *weights, strict=True)
                self.vertices += [] if rows.vertices is None else rows.vertices.tolist()

    def run(self, program):
        return simulate(program, self.edges, self.vertices, undirected=self.undirected, partitions=2)


@pytest.mark.parametrize("algorithm", ["BFS", "CDLP", "LCC", "PR", "SSSP", "WCC"])
@pytest.mark.parametrize("kind, source", [("directed", 1), ("undirected", 2)])
def test_graphalytics(kind, source, algorithm):
    program = {
        "BFS": BreadthFirstSearch(source=source),
        "CDLP": LabelPropagation(iterations=2),
        "LCC": LocalClustering(),
        "PR": PageRank(damping=0.85, iterations=2),
        "SSSP": ShortestPaths(source=source),
        "WCC": WeakComponents(),
    }[algorithm]
    found = Input(shared_file(f"data/graphalytics/example-{kind}.e")).run(program).run()
    lines = shared_file(f"data/graphalytics/example-{kind}-{algorithm}").read_text().splitlines()
    expected = {int(id): math.inf if text == str(2**63 - 1) else float(text) for id, text in map(str.split, lines)}
    # The benchmark allows a relative 1e-4, and any labels for components.
    assert found == (approx(expected, rel=1e-12, abs=0) if algorithm in ("LCC", "PR", "SSSP") else expected)


def published(name):
    """The file's rows in the three tables of the data's README, as one dict by column."""
    figures, titles = {}, []
    for line in shared_file("data/README.md").read_text().partition("### Published figures")[0].splitlines():
        cells = [cell.strip().replace("`", "") for cell in line.strip("|").split("|")]
        if cells[0] == "file":
            titles = cells
        elif cells[0] == name:
            figures |= {
                f"{title} by weight" if title in figures else title: c for title, c in zip(titles, cells, strict=True)
            }
    return figures


def number(text):
    return float(text.replace(",", ""))


def count_and_largest(labels):
    sizes = Counter(labels.values())
    return f"{len(sizes):,} ({max(sizes.values()):,})"


def reach(distances):
    finite = [distance for distance in distances.values() if distance < math.inf]
    return [len(finite), math.fsum(finite), max(finite)]


@pytest.mark.parametrize(
    "file",
    [
        "real/tiny_graph.txt",
        "real/wiki-Vote.txt.gz",
        "real/soc-Slashdot0902.txt.gz",
        "real/rome99.gr",
        "real/bremen_dist.gr.gz",
        "real/ak-4102.max",
        "real/west0067.mtx",
        "real/jagmesh7.mtx",
        "real/power.graph",
        "real/out.moreno_crime_crime",
        "real/marsden-edges.csv",
        "graphalytics/example-directed.e",
        "graphalytics/example-undirected.e",
    ],
)
def test_known_figures(file):
    path = shared_file(f"data/{file}")
    known, given = published(path.name), Input(path)
    run, to_id = given.run, str if "marsden" in file else int

    pairs = [edge[:2] for edge in given.edges]
    counts = len(pairs), sum(a == b for a, b in pairs), len(pairs) - len(set(pairs))
    assert counts == tuple(number(known[title]) for title in ("edges", "self loops", "repeated edges"))
    assert len({frozenset(pair) for pair in pairs if pair[0] != pair[1]}) == number(known["simple edges"])

    weak = run(WeakComponents()).run()
    assert len(weak) == number(known["vertices"])
    assert count_and_largest(weak) == known["weak components (largest)"]
    strong = run(StrongComponents()).run()
    if known["read as"] == "undirected":
        assert strong == weak
    else:
        assert count_and_largest(strong) == known["strong components (largest)"]

    triangles = run(Triangles())
    assert triangles.aggregators["triangles"] == sum(triangles.run().values()) / 3 == number(known["triangles"])

    ranks = run(PageRank()).run()
    top = [known[place].removesuffix(" (tie)").rpartition(": ") for place in ("PageRank 1st", "2nd", "3rd")]
    expected = approx([float(rank) for _, _, rank in top], rel=1e-6)
    assert [ranks[to_id(id)] for id, _, _ in top] == expected
    assert sorted(ranks.values(), reverse=True)[:3] == expected

    depths = run(BreadthFirstSearch(source=to_id(known["BFS source"]))).run()
    assert reach(depths) == [number(known[title]) for title in ("reached", "sum of depths", "max depth")]

    if known.get("source") == "negative cycle":
        with pytest.raises(ProgramError, match="negative cycle"):
            run(ShortestPaths(source=1))
    elif "source" in known:
        expected = [number(known[title]) for title in ("reached by weight", "sum of distances", "max distance")]
        assert reach(run(ShortestPaths(source=to_id(known["source"]))).run()) == approx(expected, rel=1e-12)

    if "spanning forest" in known:
        forest = run(MinimumSpanningForest())
        assert forest.aggregators["weight"] == approx(number(known["spanning forest"]), rel=1e-9)
        assert math.fsum(weight for *_, weight in forest.edges) == approx(forest.aggregators["weight"], rel=1e-9)


def test_bremen_with_its_repeated_arcs_merged():
    given = Input(shared_file("data/real/bremen_dist.gr.gz"))
    given.edges = list({edge[:2] for edge in given.edges})
    top = dict(Counter(given.run(PageRank()).run()).most_common(3))
    assert top == approx({26264: 8.309731e-05, 446: 8.144228e-05, 3258: 7.552579e-05}, rel=1e-6)
