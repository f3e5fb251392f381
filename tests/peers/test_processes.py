"""Peer programs in real tasks."""

import json
import subprocess
import time

import numpy as np
import psutil
import pyarrow as pa
import pytest

import giraphy
from giraphy.bundles.lookup import find_builtin
from giraphy.peers.in_process import run_peers
from tests.peers.datasets import save, save_samples
from tests.peers.programs import MISMATCHES, Everything, ListRanking, Mismatched, Outsider
from tests.support import GIRAPHY, ROOT, run_giraphy

PROGRAMS = ROOT / "tests/peers/programs.py"


@pytest.mark.parametrize("how", ["too few", "circle"])
def test_mismatched_syncs_fail_the_job(how):
    with pytest.raises(giraphy.ProgramError) as caught:
        giraphy.run(Mismatched(how=how), workers=3)
    assert MISMATCHES[how] in str(caught.value)


def test_a_group_does_not_wait_for_another_worker(tmp_path):
    result = giraphy.run(Outsider(flag=tmp_path / "flag"), workers=3)
    assert result.to_dict() == {0: "20", 1: "20", 2: "held by 0, held by 1"}


def test_look_ups_cross_workers_within_one_superstep():
    result = giraphy.run(ListRanking(), workers=2, partitions=4)
    assert result.to_dict() == dict(zip(np.random.default_rng(1).permutation(300).tolist(), range(300), strict=True))
    assert len(result.report["supersteps"]) == 2


def test_an_exception_reaches_the_terminal_after_every_cleanup(tmp_path):
    (tmp_path / "failing.py").write_text(
        "from pathlib import Path\n"
        "from giraphy import BSP\n"
        "class Failing(BSP):\n"
        "    def bsp(self, peer):\n"
        "        peer.sync()\n"
        "        share = 1 / (peer.index - 1)\n"
        "        peer.sync()\n"
        "    def cleanup(self, peer):\n"
        f"        Path({str(tmp_path)!r}, f'cleaned{{peer.index}}').touch()\n"
    )
    done = run_giraphy("run", tmp_path / "failing.py", "-w", 2, "--partitions", 3, "-o", tmp_path / "out")
    assert done.returncode == 1 and not (tmp_path / "out").exists()
    assert "peer 1 failed in superstep 1" in done.stderr and "share = 1 / (peer.index - 1)" in done.stderr
    assert len(list(tmp_path.glob("cleaned*"))) == 3


def test_a_killed_worker_changes_nothing(tmp_path):
    (lines := tmp_path / "lines").write_text("".join(f"line {n}\n" for n in range(99)))
    arguments = ["-i", lines, "-p", "passes=12", "-p", "pause=0.1", "-w", 2, "--partitions", 4, "--checkpoint-every", 5]
    arguments += ["--checkpoint-dir", tmp_path / "saved", "--report", tmp_path / "report.json", "-q"]
    command = [GIRAPHY, "run", f"{PROGRAMS}:Everything", *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as job:
        while job.poll() is None and not list(tmp_path.glob("saved/superstep-00001*")):
            time.sleep(0.01)
        tasks = [child for child in psutil.Process(job.pid).children(recursive=True) if not child.children()]
        max(tasks, key=psutil.Process.num_threads).kill()  # a worker has two threads for each peer
        printed = job.communicate(timeout=100)[0]
    expected = run_peers(Everything(passes=12), lines, peers=4)
    assert sorted(printed.splitlines()) == sorted(f"{key}\t{value}" for key, value in expected.records)
    report = json.loads((tmp_path / "report.json").read_text())
    assert report["counters"] == expected.counters and report["recoveries"][0]["from_superstep"] >= 10


@pytest.mark.parametrize(
    ("name", "input", "parameters", "every"),
    [
        ("pi", None, {"samples": 700_000}, 1),
        ("kmeans", "samples.csv", {"k": 3, "max_iterations": 4}, 9),
        ("linear-regression", "samples.csv", {"max_iterations": 10}, 28),
        ("logistic-regression", "samples.csv", {"max_iterations": 10}, 28),
        ("decision-tree", "samples.csv", {"max_depth": 4}, 7),
        ("mlp", "samples.csv", {"hidden": 5, "epochs": 4, "batch_size": 40}, 9),
        ("matrix-product", "samples.csv", {"right": "right.csv"}, 4),
        ("spmv", "entries.csv", {"vector": "vector.csv"}, 2),
    ],
)
def test_a_built_in_gives_the_same_bits_on_1_and_3_workers_and_resumed(tmp_path, name, input, parameters, every):
    rng = np.random.default_rng(0)
    save_samples(tmp_path / "samples.csv", rng.normal(size=(120, 3)), rng.integers(3, size=120))
    save(tmp_path / "entries.csv", np.column_stack((rng.integers(9, size=(90, 2)), rng.normal(size=90))))
    files = [save(tmp_path / "right.csv", rng.normal(size=(4, 2))), save(tmp_path / "vector.csv", rng.random((9, 1)))]

    def run(**options):
        result = giraphy.run(name, input and tmp_path / input, parameters=parameters, files=files, **options)
        return result.to_dict(), len(result.report["supersteps"])

    program = find_builtin(name)(**parameters)
    alone = run_peers(program, input and tmp_path / input, peers=program.default_peers, files=tmp_path)
    expected = {key: values[0] if len(values) == 1 else tuple(values) for key, *values in alone.records}
    assert run(workers=1) == (expected, alone.supersteps)
    assert run(workers=3, checkpoint_every=every, checkpoint_dir=tmp_path / "saved") == (expected, alone.supersteps)
    resumed, remaining = run(workers=1, resume=True, checkpoint_dir=tmp_path / "saved")
    assert resumed == expected != {} and 0 < remaining <= alone.supersteps - every


def test_a_model_trained_from_memory_is_applied_from_the_command_line(tmp_path):
    giraphy.run("linear-regression", pa.table({"x": [1, 2, 3, 4], "y": [5, 7, 9, 11]}), tmp_path / "line")
    (tmp_path / "new.csv").write_text("name;x\nten;10\nhalf;0,5\n")
    done = run_giraphy("run", "linear-regression", "-i", "new.csv", "-p", "model=line", cwd=tmp_path)
    found = {name: float(value) for name, value in map(str.split, done.stdout.splitlines())}
    assert found == pytest.approx({"ten": 23, "half": 4}) and "warning" not in done.stderr, done.stderr

    (tmp_path / "new.csv").write_text("name,x\nten,10\nnothing,\n")
    done = run_giraphy("run", "linear-regression", "-i", "new.csv", "-p", "model=line", cwd=tmp_path)
    assert done.returncode == 2 and "new.csv, line 3: column 'x' has no value" in done.stderr
