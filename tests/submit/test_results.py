"""Every output of every built-in, from its parts on disk to Python values. The programs run in this process."""

import pickle
import tarfile
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pytest

from giraphy import Computation, IntArray, Result
from giraphy.bundles.lookup import find_builtin
from giraphy.job import Job
from giraphy.submit.fetching import highest
from giraphy.submit.pipeline import Ended
from giraphy.testing import Simulation, run_peers
from hdfs_io.locations import locate
from hdfs_io.outputs import OutputPlan, write_part
from tests.hdfs_io.reading import read
from tests.stored.test_released_jobs import ARCHIVE, CASES

BUILT_IN = [name for name in CASES if not name.startswith("users-")]


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    with tarfile.open(ARCHIVE) as archive:
        members = [each for each in archive if each.isfile() and "/" not in each.name]
        archive.extractall(directory := tmp_path_factory.mktemp("inputs"), members, filter="data")
    return directory


def result_of(program, tables, directory, format="arrow", edges=False, names=False):
    plan = OutputPlan(locate(str(directory / f"{format}-{edges}"), "native").uri, format, edges)
    (location := locate(plan.uri, "native")).mkdirs()
    for index, table in enumerate(tables):
        write_part(plan, location, index, table)
    job = Job("job", "job", "", None, plan.to_json(), plan.uri)
    return Result(Ended(job, program, {"state": "succeeded", "report": {"names": names}}, 0.0, {}), read_now=False)


def tables_of(simulation, edges=False):
    return [part.table(edges) for part in simulation._parts[:3]]


@pytest.mark.parametrize("name", BUILT_IN)
def test_a_built_in_gives_dicts_and_frames(name, inputs, tmp_path, monkeypatch):
    case = CASES[name]
    monkeypatch.chdir(inputs)
    program = find_builtin(case["program"])(**case["parameters"])
    if not isinstance(program, Computation):
        run = run_peers(program, case["input"], peers=2)
        result = result_of(program, [run.table], tmp_path)
        expected = {first: rest[0] if len(rest) == 1 else tuple(rest) for first, *rest in run.records}
        np.testing.assert_equal(result.to_dict(), expected)
        assert len(result.to_pandas()) == len(run.records) > 0
        return
    graph = read(case["input"])
    simulation = Simulation(program, [edge[: 2 + (edge[2] is not None)] for edge in graph.edges])
    expected = simulation.run()
    for format in ("arrow", "text", "csv", "jsonl", "parquet", "orc"):
        result = result_of(program, tables_of(simulation), tmp_path, format, names=graph.plan.names)
        np.testing.assert_equal(result.to_dict(), expected, format)
        frame = result.to_pandas()
        np.testing.assert_equal(dict(zip(frame.id, frame.value, strict=True)), expected, format)
    result = result_of(program, tables_of(simulation, True), tmp_path, edges=True)
    assert result.to_dict().keys() == {edge[:2] for edge in simulation.edges}
    assert len(result.to_pandas()) == len(simulation.edges)


class Place(NamedTuple):
    x: int
    y: float


class Walk(NamedTuple):
    place: Place
    steps: int
    seen: IntArray


@pytest.mark.parametrize("format", ["arrow", "text"])
@pytest.mark.parametrize(
    ("chosen", "fields", "expected"),
    [
        (None, "place steps seen", ((1, np.inf), 3, [4])),
        ("place", "x y", (1, np.inf)),
        (("steps",), "steps", (3,)),
        (("seen", "steps", "place"), "seen steps place", ([4], 3, (1, np.inf))),
    ],
)
def test_chosen_fields_keep_their_names(tmp_path, format, chosen, fields, expected):
    class Walker(Computation):
        value_type, output = Walk, chosen

        def compute(self, vertex, messages):
            vertex.value = Walk(Place(1, np.inf), 3, np.array([4]))
            vertex.vote_to_halt()

    (simulation := Simulation(Walker(), [(1, 1)])).run()
    value = result_of(Walker(), tables_of(simulation), tmp_path, format).to_dict()[1]
    assert value._fields == tuple(fields.split())
    assert type(getattr(value, "place", Place(0, 0))) is Place
    np.testing.assert_equal(pickle.loads(pickle.dumps(value)), expected)


def test_kept_columns_follow_the_value_and_do_not_rank(tmp_path):
    table = pa.table({"id": [1, 2], "value": [7, 3], "surname": ["Ash", "Oak"]})
    result = result_of(find_builtin("out-degree")(), [table], tmp_path)
    assert result.to_dict() == {1: (7, "Ash"), 2: (3, "Oak")}
    assert list(result.to_pandas().surname) == ["Ash", "Oak"]
    assert highest([table], 1)["id"].to_pylist() == [1]
