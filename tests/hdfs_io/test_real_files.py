"""Published graphs, run with no flag but the algorithm's own, against the values that are listed beside them."""

import math
from collections import Counter

import pytest

import giraphy
from tests.support import shared_file

# tests/launcher/test_known_answers.py has the two large ones, from SNAP.
FILES = [
    "tiny_graph.txt",
    "rome99.gr",
    "bremen_dist.gr.gz",
    "ak-4102.max",
    "west0067.mtx",
    "jagmesh7.mtx",
    "power.graph",
    "out.moreno_crime_crime",
    "marsden-edges.csv",
]


def listed(name):
    """The file's cells in the README's tables, by heading. Of two tables with one heading, the later wins."""
    found, headings = {}, []
    for line in shared_file("data/README.md").read_text().partition("### Published figures")[0].splitlines():
        first, *cells = [cell.strip() for cell in line.strip("|").split("|")]
        if first == "file":
            headings = cells
        elif first == name and "negative cycle" not in cells:
            found |= dict(zip(headings, cells, strict=True))
    return found


def number(cell):
    return float(cell.strip("()").replace(",", ""))


@pytest.mark.parametrize("name", FILES)
def test_a_real_file_gives_its_listed_values(name):
    path, expected = shared_file(f"data/real/{name}"), listed(name)

    ranks = {str(id): rank for id, rank in giraphy.run("pagerank", path).to_dict().items()}
    top = [expected[place].removesuffix(" (tie)").rpartition(": ") for place in ("PageRank 1st", "2nd", "3rd")]
    assert len(ranks) == number(expected["vertices"])
    assert [ranks[id.strip("`")] for id, _, _ in top] == pytest.approx([float(rank) for _, _, rank in top], rel=1e-6)
    assert sorted(ranks.values())[-3] == pytest.approx(float(top[2][2]), rel=1e-6)

    sizes = Counter(giraphy.run("wcc", path).to_dict().values())
    assert [len(sizes), max(sizes.values())] == [*map(number, expected["weak components (largest)"].split())]

    program, total, largest = ("sssp", "distances", "distance") if "weights" in expected else ("bfs", "depths", "depth")
    found = giraphy.run(program, path, parameters={"source": expected["BFS source"].strip("`")}).to_dict()
    reached = [distance for distance in found.values() if distance < math.inf]
    figures = [expected["reached"], expected[f"sum of {total}"], expected[f"max {largest}"]]
    assert [len(reached), sum(reached), max(reached)] == [*map(number, figures)]
