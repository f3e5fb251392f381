"""What the report says of a result, against counting the output."""

import enum
import math
from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple
from urllib.parse import unquote

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import giraphy
from giraphy import Computation, FloatArray, IdArray, IntArray, Sum
from giraphy.page.document import render_page
from giraphy.testing import Simulation
from tests.support import run_giraphy


class Mood(enum.Enum):
    CALM = 1
    CROSS = 2


@dataclass
class Person:
    mood: Mood
    friends: set
    age: int | None


class Profile(NamedTuple):
    chosen: bool
    factors: FloatArray
    hidden: int


def figures(values, partitions=3, **settings):
    """The report's part for a program that gives vertex i `values[i]`."""

    class Given(Computation):
        def compute(self, vertex, messages):
            vertex.value = values[vertex.id]
            vertex.vote_to_halt()

    simulation = Simulation(type("Set", (Given,), settings)(), vertices=range(len(values)), partitions=partitions)
    simulation.run()
    return simulation._model.figures(simulation._round)


def bars(report):
    return {
        (each["field"], each["of"]): {bar.get("value", bar.get("from")): bar["count"] for bar in each["bars"]}
        for each in report["distributions"]
    }


SKEWED = st.floats(-30, 30).map(lambda power: 10**power) | st.integers(0, 40).map(lambda power: 2.0**power - 1)


@settings(max_examples=120, deadline=None, derandomize=True, database=None)
@given(st.one_of(*(st.lists(each, min_size=1, max_size=40) for each in (st.floats(), st.floats(-5, 5), SKEWED))))
def test_each_number_is_in_the_bar_that_says_so(values):
    report = figures(values, value_type=float)
    [found] = report["distributions"]
    assert sum(bar["count"] for bar in found["bars"]) == len(values) and len(found["bars"]) < 45
    for bar in found["bars"]:
        if "value" in bar:
            assert bar["count"] == sum(bar["value"] in (value, str(value)) for value in values)
        else:
            assert bar["count"] == sum(bar["from"] <= value < bar["below"] for value in values)
    assert "<rect" in render_page(report)


def test_undeclared_numbers_with_gaps():
    report = figures([3, 1.0, None, math.inf, 3, np.float32(2), 10**400])
    assert bars(report) == {("value", "values"): {1: 1, 2: 1, 3: 2, "None": 1, "inf": 2}}
    assert [report["distributions"][0][fact] for fact in ("least", "mean", "greatest")] == [1, 2.25, 3]


def test_each_written_field_is_drawn():
    people = [Person(Mood.CALM, {1, 2}, 30), Person(Mood.CROSS, set(), None), Person(Mood.CALM, {0, 1}, 31)]
    assert bars(figures(people)) == {
        ("mood", "values"): {"CALM": 2, "CROSS": 1},
        ("friends", "lengths"): {0: 1, 1: 0, 2: 2},
        ("age", "values"): {30: 1, 31: 1, "None": 1},
    }
    profiles = [Profile(True, np.array([1.0, 2.0]), 5), Profile(False, np.array([2.0]), 6)]
    assert bars(figures(profiles, value_type=Profile, output=("chosen", "factors"))) == {
        ("chosen", "values"): {"True": 1, "False": 1},
        ("factors", "items"): {1: 1, 2: 2},
    }


@pytest.mark.parametrize("label", [int, float, "<b>{}</b>".format, lambda n: (n, "x" * 200), lambda n: n % 2 or str(n)])
def test_groups_of_any_label(label):
    labels = [label(int(math.sqrt(number * 7 % 500))) for number in range(400)]
    sizes = sorted(Counter(labels).values(), reverse=True)
    report = figures(labels, output_groups="clubs")
    assert report["groups"]["count"] == len(sizes)
    assert [each["size"] for each in report["groups"]["largest"]] == sizes[:12]
    assert figures(labels, 1, output_groups="clubs") == report
    page = render_page(report)
    assert f"clubs: {len(sizes)}; the largest have {sizes[0]}, " in page and "<b>" not in page


def test_a_job_ends_with_its_groups_and_without_its_scratch(tmp_path):
    graph = nx.relabel_nodes(nx.gnm_random_graph(300, 160, seed=1), "v{}".format)
    nx.write_edgelist(graph, tmp_path / "g.txt", data=False)
    parts = sorted((part for part in nx.connected_components(graph) if len(part) > 1), key=len, reverse=True)
    flags = "-w", "2", "--mode", "interpreted", "--report", tmp_path / "r.json"
    ran = run_giraphy("run", "wcc", "-i", tmp_path / "g.txt", *flags)
    sizes = [len(part) for part in parts]
    assert "components: {}; the largest have {}, {}, {}, {} and {} vertices".format(len(parts), *sizes) in ran.stderr
    page = run_giraphy("report", tmp_path / "r.json", "-o", "-").stdout
    assert f"<td>{min(parts[0])}</td><td>{sizes[0]}</td>" in page
    assert "smallest" not in ran.stderr + page and '"smallest": ' in (tmp_path / "r.json").read_text()


def test_edges_are_measured_when_they_are_written():
    report = giraphy.run("mst", [(1, 2, 5), (2, 3, 6), (1, 3, 9)], output_edges=True).report
    assert bars(report) == {("value", "values"): {5: 1, 6: 1}} and "groups" not in report


class Pairs(NamedTuple):
    ids: IdArray
    lengths: IntArray


class EdgeLines(Computation):
    length: int = 2

    value_type, output, output_lines = Pairs, "ids", "lengths"
    aggregators = {"unused": Sum(int, scratch=True)}

    def compute(self, vertex, messages):
        ids = [int(id) for edge in vertex.edges for id in (vertex.id, edge.target)]
        vertex.value = Pairs(np.array(ids, np.int64), np.full(len(vertex.edges), self.length))
        vertex.vote_to_halt()


def test_lines(tmp_path):
    edges = [("New York", "50%"), ("New York", "a%20b"), ("é\u00a0\t\n", '"x"')]
    result = giraphy.run(EdgeLines, edges, tmp_path / "out", mode="interpreted")
    lines = "".join(part.read_text() for part in (tmp_path / "out").glob("part-*")).splitlines()
    assert sorted(tuple(map(unquote, line.split())) for line in lines) == sorted(edges)
    assert "New%20York 50%" in lines
    with pytest.raises(giraphy.InputError, match="cannot be read back"):
        result.to_dict()
    expected = {1: [[1, 2], [1, 3]], 2: [], 3: []}
    assert Simulation(EdgeLines(), [(1, 2), (1, 3)]).run() == expected
    assert giraphy.run(EdgeLines, [(1, 2), (1, 3)], mode="interpreted").to_dict() == expected


def test_lengths_that_do_not_add_up_are_refused():
    with pytest.raises(giraphy.ProgramError, match="lengths do not add up"):
        giraphy.run(EdgeLines(length=1), [(1, 2)], mode="interpreted")
    with pytest.raises(giraphy.InputError, match="output_lines must name"):
        Simulation(type("Wrong", (EdgeLines,), {"output_lines": "ids"})())
