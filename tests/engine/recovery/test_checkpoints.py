import io
import json
import shutil

import numpy as np
import pytest

import giraphy
from giraphy import Computation, InputError, ProgramError
from giraphy.engine.checkpoints import stored_form
from giraphy.rounds import Snapshot
from scripts.faults.programs import PacedRank, read_output

PROGRAM = PacedRank(iterations=12)


@pytest.fixture(scope="module")
def stopped(graph, tmp_path_factory):
    """A directory with the whole run's output, and the checkpoints of one that was cut short after superstep 7."""
    directory = tmp_path_factory.mktemp("stopped")
    (directory / "checkpoints/superstep-000001").mkdir(parents=True)
    (directory / "checkpoints/notes.txt").write_text("mine")
    giraphy.run(PROGRAM, graph, directory / "whole")
    options = {"checkpoint_every": 3, "checkpoint_dir": directory / "checkpoints", "max_supersteps": 8}
    (directory / "report.json").write_text(json.dumps(giraphy.run(PROGRAM, graph, workers=2, **options).report))
    return directory


@pytest.fixture
def checkpoints(stopped, tmp_path):
    return shutil.copytree(stopped / "checkpoints", tmp_path / "moved")


def resume(graph, checkpoints, program=PROGRAM, **options):
    output = checkpoints.parent / "out"
    report = giraphy.run(program, graph, output, checkpoint_dir=checkpoints, resume=True, **options).report
    return read_output(output), report


def kinds(directory):
    return sorted(path.name.split(".")[0] for path in directory.iterdir())


def test_old_ones_are_pruned_and_the_topology_is_written_once(stopped):
    taken = json.loads((stopped / "report.json").read_text())["checkpoints"]
    assert [checkpoint["superstep"] for checkpoint in taken] == [0, 3, 6]
    directory = stopped / "checkpoints"
    assert kinds(directory) == ["notes", "superstep-000001", "superstep-000003", "superstep-000006", "topology"]
    states = sum(part.stat().st_size for part in directory.glob("superstep-000006.*/*.arrow"))
    assert taken[2]["bytes"] == states


def test_resuming_with_other_workers_gives_the_same_output(graph, stopped, checkpoints):
    output, report = resume(graph, checkpoints, workers=3, checkpoint_every=5)
    assert output == read_output(stopped / "whole")
    assert [entry["superstep"] for entry in report["supersteps"]] == list(range(6, 13))
    assert kinds(checkpoints) == ["notes", "superstep-000001", "superstep-000006", "superstep-000010", "topology"]


def flip(path):
    data = bytearray(path.read_bytes())
    data[len(data) // 2] ^= 1
    path.write_bytes(data)


@pytest.mark.parametrize(
    ("file", "damage", "restart"),
    [
        ("superstep-000006.*/part-00002.arrow", lambda path: path.write_bytes(path.read_bytes()[:-9]), 3),
        ("superstep-000006.*/part-00005.arrow", lambda path: path.unlink(), 3),
        ("superstep-000006.*/part-00000.arrow", flip, 3),
        ("superstep-000006.*/manifest.json", flip, 3),
        ("superstep-000006.*/master.pickle", flip, 3),
        ("topology.*/part-00001.arrow", flip, 0),
    ],
)
def test_a_damaged_one_is_named_and_skipped(graph, stopped, checkpoints, file, damage, restart):
    [path] = checkpoints.glob(file)
    damage(path)
    output, report = resume(graph, checkpoints)
    assert output == read_output(stopped / "whole")
    assert report["supersteps"][0]["superstep"] == restart
    assert str(path) in report["notes"][0]


def test_another_program_or_input_is_refused(graph, checkpoints, tmp_path):
    before = sorted(checkpoints.rglob("*"))
    with pytest.raises(InputError, match="another program or parameters;"):
        resume(graph, checkpoints, PacedRank(iterations=12, damping=0.5))
    (other := tmp_path / "edges.txt").write_text("1\t2\t1.0\n")
    with pytest.raises(InputError, match="another input;"):
        resume(other, checkpoints)
    with pytest.raises(InputError, match="no checkpoint in"):
        resume(graph, tmp_path / "empty")
    assert sorted(checkpoints.rglob("*")) == before


def test_a_job_that_raised_keeps_its_last_checkpoint(graph, tmp_path):
    class Fragile(Computation):
        def compute(self, vertex, messages):
            assert vertex.superstep < 4

    with pytest.raises(ProgramError):
        giraphy.run(Fragile, graph, checkpoint_every=2, checkpoint_dir=tmp_path, mode="interpreted")
    assert kinds(tmp_path) == ["superstep-000002", "superstep-000004", "topology"]


def test_arrays_of_any_type_come_back_as_they_were():
    pairs = np.array([(1, 2.5)], [("id", "i8"), ("distance", "f8")])
    state = {"flags": np.array([True, False]), "empty": np.zeros(0, "u4"), "a/b": pairs, "grid": np.eye(2, dtype="f4")}
    inbox = [(1, {}), (2**40, {"values": np.arange(3)[::-1]})]
    file = io.BytesIO()
    stored_form.write_arrays(file, stored_form.flatten(Snapshot(state, {"t": np.ones(1)}, 7), inbox))
    snapshot, read_inbox = stored_form.unflatten(stored_form.read_arrays(file.getvalue()))
    np.testing.assert_equal((snapshot.state, snapshot.topology, read_inbox), (state, {"t": [1]}, inbox))
    assert snapshot.topology_version == 7
    assert [array.dtype for array in snapshot.state.values()] == [array.dtype for array in state.values()]
