"""User code and machines at their worst, on the local runner."""

import ctypes
import os
import re
import subprocess
import time

import numpy as np
import psutil
import pytest

import giraphy
from giraphy import Computation, InputError, JobError, Sum
from scripts.faults.programs import PacedRank, Rewire, read_output
from tests.support import GIRAPHY

PATH = [(vertex, vertex + 1) for vertex in range(23)]


@pytest.fixture
def path(tmp_path):
    (file := tmp_path / "path.txt").write_text("".join(f"{source} {target}\n" for source, target in PATH))
    return file


def test_holding_the_gil_for_many_sessions_is_no_death(path, zookeeper):
    class Hog(Computation):
        def compute(self, vertex, messages):
            if vertex.id == 0 and vertex.superstep == 1:
                ctypes.PyDLL(None).sleep(12)  # a PyDLL call keeps the GIL
            vertex.value = vertex.superstep
            vertex.send_to_neighbors(0)

    options = {"max_supersteps": 3, "mode": "interpreted", "zookeeper": zookeeper, "session_timeout": 3}
    result = giraphy.run(Hog, path, workers=2, **options)
    assert result.report["recoveries"] == [] and set(result.to_dict().values()) == {2}


@pytest.mark.parametrize("place", ["compute", "master_compute"])
def test_exiting_with_status_0_is_never_a_success(path, tmp_path, place):
    class Quitter(Computation):
        where: str

        def compute(self, vertex, messages):
            if self.where == "compute":
                os._exit(0)

        def master_compute(self, master):
            if self.where == "master_compute":
                os._exit(0)

    with pytest.raises(JobError, match="exited with status 0 in mid-job.*--max-restarts 1"):
        giraphy.run(Quitter(where=place), path, tmp_path / "out", mode="interpreted", max_restarts=1)
    assert list(tmp_path.iterdir()) == [path]


def test_exploding_messages_name_the_superstep_and_the_setting(path):
    class Flood(Computation):
        def compute(self, vertex, messages):
            while vertex.superstep == 2:
                vertex.send_to_neighbors(np.full(100_000, vertex.random()))  # equal ones would be stored once

    with pytest.raises(JobError, match="ran out of memory in superstep 2.*--memory"):
        giraphy.run(Flood, path, mode="interpreted", memory="400m")


@pytest.mark.parametrize(
    ("flags", "status", "said"),
    [
        ("-o {full}/out", 1, "No space left on device.*--output"),
        (
            "--checkpoint-every 1 --checkpoint-dir {full}/saved",
            0,
            "warning: .*No space left.*--checkpoint-dir",
        ),
    ],
)
def test_a_full_disk_is_told_with_the_setting_to_change(graph, tmp_path, flags, status, said):
    mount = f"mount -t tmpfs -o size=16k none {tmp_path}"
    if subprocess.run(["unshare", "--mount", "sh", "-c", mount], capture_output=True).returncode:
        pytest.skip("mounting a small file system needs root")
    job = f"{GIRAPHY} run pagerank -q -i {graph} {flags.format(full=tmp_path)} >/dev/null"
    script = f"{mount} && {job}; status=$?; find {tmp_path} -type f; exit $status"
    ran = subprocess.run(["unshare", "--mount", "sh", "-c", script], capture_output=True, text=True, timeout=150)
    assert (ran.returncode, ran.stdout) == (status, "")
    assert len(re.findall(said, ran.stderr)) == 1 and "Traceback" not in ran.stderr


@pytest.mark.parametrize("ports", ["", "80-", "9-8", "0-10", "70000-70001", "a-b"])
def test_a_wrong_range_of_ports_is_refused(path, ports):
    with pytest.raises(InputError, match="--ports must be LOW-HIGH"):
        giraphy.run("wcc", path, ports=ports)


def test_a_local_job_listens_on_the_loopback_and_within_its_ports(path):
    class Listening(Computation):
        def compute(self, vertex, messages):
            tasks = [each for each in psutil.Process().parent().children() if "launcher.task" in each.cmdline()]
            sockets = [each for task in tasks for each in task.net_connections()]
            vertex.value = " ".join("{}:{}".format(*each.laddr) for each in sockets if each.status == "LISTEN")
            vertex.vote_to_halt()

    places = giraphy.run(Listening, path, mode="interpreted", ports="23400-23499").to_dict()[0].split()
    assert len(places) == 4 and all(re.fullmatch(r"127\.0\.0\.1:234\d\d", place) for place in places)
    with pytest.raises(JobError, match="cannot listen: none of the ports 23400-23402 is free"):
        giraphy.run(Listening, path, mode="interpreted", ports="23400-23402")


def test_partitions_leave_a_worker_that_stays_slow(path, tmp_path):
    class Uneven(Computation):
        marker: str

        def compute(self, vertex, messages):
            if vertex.id == 0 and vertex.superstep == 0:
                os.mkdir(f"{self.marker}{os.getpid()}")
            if os.path.exists(f"{self.marker}{os.getpid()}"):
                time.sleep(0.01)
            vertex.value = (vertex.value or 0) + 1 + sum(messages)
            vertex.send_to_neighbors(1)

    result = giraphy.run(Uneven(marker=str(tmp_path / "slow")), path, workers=2, mode="interpreted", max_supersteps=30)
    assert result.to_dict() == {vertex: 59 if vertex else 30 for vertex in range(24)}
    quick = max(result.report["workers"], key=lambda worker: len(worker["partitions"]))
    assert len(quick["partitions"]) > 3 and {move["to"] for move in result.report["moves"]} == {quick["name"]}
    assert quick is min(result.report["workers"], key=lambda worker: worker["compute_seconds"])


def test_many_workers_report_through_groups_over_sealed_links(path):
    class Harmonic(Computation):
        aggregators = {"total": Sum(float)}

        def compute(self, vertex, messages):
            vertex.aggregate("total", 1 / (3 + vertex.id) + sum(messages))
            vertex.send_to_neighbors(vertex.aggregated("total") / 7)

    options = {"partitions": 12, "max_supersteps": 3, "mode": "interpreted"}
    many, one = (giraphy.run(Harmonic, path, workers=count, encrypt=True, **options).report for count in (10, 1))
    harmonic = sum(1 / (3 + vertex) for vertex in range(24))
    assert many["aggregators"] == one["aggregators"] == {"total": pytest.approx(harmonic * (1 + 23 / 7))}


@pytest.mark.parametrize("program", [PacedRank(iterations=5), Rewire(supersteps=5)])
def test_spilling_changes_nothing(graph, tmp_path, program):
    giraphy.run(program, graph)  # compiling takes more memory than the job
    free = giraphy.run(program, graph, tmp_path / "free", workers=2).report
    budget = int(1.4 * max(worker["peak_memory_bytes"] for worker in free["workers"]))
    options = {"memory": budget, "checkpoint_every": 2, "checkpoint_dir": tmp_path / "saved"}
    tight = giraphy.run(program, graph, tmp_path / "tight", workers=2, **options).report
    giraphy.run(program, graph, tmp_path / "resumed", resume=True, **options)
    assert read_output(tmp_path / "tight") == read_output(tmp_path / "resumed") == read_output(tmp_path / "free")
    assert all(worker["bytes_spilled"] > 0 for worker in tight["workers"])
    assert all(worker["bytes_spilled"] == 0 for worker in free["workers"])
