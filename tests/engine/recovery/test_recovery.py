"""Faults at chosen moments, with real processes and a real ZooKeeper. scripts/chaos has the random ones."""

import json
import os
import random
import re
import shutil
import signal
import socket
import subprocess
import sys
import time
from contextlib import ExitStack
from types import SimpleNamespace

import networkx as nx
import psutil
import pytest

import giraphy
from giraphy import JobError
from giraphy.bundles.lookup import find_program
from giraphy.engine.network import wire
from scripts.faults.chaos import Chaos, plan
from scripts.faults.gang import Gang
from scripts.faults.programs import Paced, PacedRank, Rewire, read_output
from scripts.faults.servers import ZooKeeper
from tests.support import GIRAPHY, ROOT


class Gate:
    """Holds a Paced program before the given supersteps."""

    def __init__(self, directory, *supersteps):
        self.directory = directory / "gate"
        self.directory.mkdir()
        for superstep in supersteps:
            (self.directory / str(superstep)).touch()

    def reach(self, gang, superstep):
        reached = self.directory / f"{superstep}.reached"
        gang.wait_for(lambda: reached.exists() and gang.status["master"], f"superstep {superstep}")

    def open(self, superstep):
        (self.directory / str(superstep)).unlink()

    def creep(self, gang, supersteps, condition):
        """Pass these slowly until the condition holds: the master hears nothing while it is at a gate."""
        for superstep in supersteps:
            gang.wait_for(lambda at=superstep: (self.directory / f"{at}.reached").exists() or condition(), "a gate")
            time.sleep(0 if condition() else 1)
            self.open(superstep)


def rank(gate):
    return PacedRank(iterations=30, gate=str(gate.directory))


@pytest.fixture(scope="session")
def undisturbed(graph, tmp_path_factory):
    outputs = tmp_path_factory.mktemp("undisturbed")
    giraphy.run(PacedRank(iterations=30), graph, outputs / "rank")
    giraphy.run(Rewire(supersteps=20), graph, outputs / "rewire")
    return SimpleNamespace(rank=read_output(outputs / "rank"), rewire=read_output(outputs / "rewire"))


@pytest.fixture(scope="session")
def chaos(zookeeper, tmp_path_factory):
    return Chaos(tmp_path_factory.mktemp("chaos"), zookeeper)


@pytest.mark.parametrize("seed", range(10))
def test_chaos(chaos, seed):
    chaos.execute(plan(seed))


def test_with_no_flags_survivors_share_the_work_and_read_the_input_again(graph, zookeeper, undisturbed, tmp_path):
    gate = Gate(tmp_path, 7)
    with Gang(rank(gate), graph, tmp_path / "out", workers=3, zookeeper=zookeeper, replace_after=None) as gang:
        gate.reach(gang, 7)
        victim, *survivors = gang.workers
        gang.signal(victim, signal.SIGKILL)
        gate.open(7)
        report = gang.finish().report
    assert read_output(tmp_path / "out") == undisturbed.rank
    [recovery] = report["recoveries"]
    assert (recovery["lost"], recovery["superstep"], recovery["from_superstep"]) == ([victim], 7, None)
    assert recovery["partition_supersteps_redone"] == 7 * 6
    assert {worker["name"]: len(worker["partitions"]) for worker in report["workers"]} == dict.fromkeys(survivors, 3)
    assert report["checkpoints"] == [] and len(report["supersteps"]) == 31
    assert victim in gang.notes[0] and "superstep 7" in gang.notes[0] and "rolled back to the input" in gang.notes[1]


def test_a_new_master_goes_on_without_rollback_and_hands_over_to_the_replacement(
    graph, zookeeper, undisturbed, tmp_path
):
    gate = Gate(tmp_path, 7, *range(10, 29))
    with Gang(rank(gate), graph, tmp_path / "out", workers=2, zookeeper=zookeeper, replace_after=None) as gang:
        gate.reach(gang, 7)
        old_master = gang.master
        gang.signal(old_master, signal.SIGKILL)
        gate.open(7)
        gate.reach(gang, 10)
        gang.start_task()
        gate.creep(gang, range(10, 29), lambda: any("move to" in note for note in gang.notes))
        report = gang.finish().report
    assert read_output(tmp_path / "out") == undisturbed.rank
    [recovery] = report["recoveries"]
    assert (recovery["lost"], recovery["master"], recovery["method"]) == ([old_master], True, "takeover")
    assert recovery["partition_supersteps_redone"] == 0 and len(report["supersteps"]) == 31
    assert [(move["to"], len(move["partitions"])) for move in report["moves"]] == [("task-3", 3)]


@pytest.mark.parametrize("method", ["rollback", "confined"])
def test_what_each_method_redoes(method, graph, zookeeper, undisturbed, tmp_path):
    gate, checkpoints = Gate(tmp_path, *range(9, 15)), tmp_path / "checkpoints"
    options = {"workers": 3, "recovery": method, "checkpoint_every": 8, "zookeeper": zookeeper, "replace_after": None}
    options["checkpoint_dir"] = str(checkpoints)
    with Gang(Rewire(supersteps=20, gate=str(gate.directory)), graph, tmp_path / "out", **options) as gang:
        gate.creep(gang, range(9, 14), lambda: any(checkpoints.glob("superstep-000008.*")))
        gate.reach(gang, 14)
        logged = {int(log.name.split("-")[1]) for log in gang.bundle.glob("task-*/log-*")}
        gang.signal(gang.workers[0], signal.SIGKILL)
        gate.open(14)
        [recovery] = gang.finish().report["recoveries"]
    assert read_output(tmp_path / "out") == undisturbed.rewire
    assert (recovery["method"], recovery["from_superstep"]) == (method, 8)
    assert recovery["partition_supersteps_redone"] == 6 * {"rollback": 6, "confined": 2}[method]
    assert min(logged) > 8 if method == "confined" else not logged


@pytest.mark.parametrize("victim", ["master", "worker"])
def test_a_task_that_wakes_up_deposed_changes_nothing(victim, graph, zookeeper, undisturbed, tmp_path):
    gate, checkpoints = Gate(tmp_path, 8, 21, 22, 23), tmp_path / "checkpoints"
    options = {"checkpoint_every": 4, "checkpoint_dir": str(checkpoints), "session_timeout": 3, "replace_after": None}
    with Gang(rank(gate), graph, tmp_path / "out", workers=2, zookeeper=zookeeper, **options) as gang:
        gate.reach(gang, 8)
        name = gang.master if victim == "master" else gang.workers[0]
        frozen, process = gang.tasks[name], gang.process_of(name)
        gang.signal(name, signal.SIGSTOP)
        gate.open(8)  # on waking, its next act is the checkpoint of superstep 8
        gate.creep(gang, (21, 22), lambda: False)  # for the checkpoint of superstep 20 to be committed
        gate.reach(gang, 23)
        time.sleep(1)

        def state():
            files = {path: path.stat().st_mtime_ns for path in checkpoints.rglob("*")}
            return files, gang.client._session.view(), gang.client._session.read("ledger")

        before = state()
        process.resume()  # alone at first, so that its supervisor cannot step in
        time.sleep(1)
        gang.signal(name, signal.SIGCONT)
        assert frozen.wait(30) == 1
        assert state() == before
        gate.open(23)
        assert [recovery["lost"] for recovery in gang.finish().report["recoveries"]] == [[name]]
    assert read_output(tmp_path / "out") == undisturbed.rank


def test_zookeeper_restarting_loses_nothing_and_its_end_ends_the_job(graph, undisturbed, tmp_path):
    gate = Gate(tmp_path, 6)
    with ZooKeeper(tmp_path / "zookeeper") as server:
        options = {"workers": 2, "checkpoint_every": 4, "barrier": "zookeeper", "zookeeper": server.address}
        options["session_timeout"] = 60  # on a busy machine, Java can take longer to start than the default allows
        with Gang(rank(gate), graph, tmp_path / "out", **options) as gang:
            gate.reach(gang, 6)
            server.kill()
            gate.open(6)
            server.start()
            assert gang.finish().report["recoveries"] == []
        assert read_output(tmp_path / "out") == undisturbed.rank

        endless = PacedRank(iterations=10**6, pace=0.01)
        with Gang(endless, graph, tmp_path / "never", zookeeper=server.address, session_timeout=1.5) as gang:
            gang.wait_for(lambda: gang.status["phase"] == "computing", "the first superstep")
            server.kill()
            with pytest.raises(JobError, match="ZooKeeper at .* out of reach .*--session-timeout"):
                gang.finish(60)
    assert not (tmp_path / "never").exists()


def test_strangers_on_every_port_do_not_disturb_the_job(graph, zookeeper, undisturbed, tmp_path):
    gate = Gate(tmp_path, 5)
    with Gang(rank(gate), graph, tmp_path / "out", workers=2, zookeeper=zookeeper) as gang, ExitStack() as callers:
        gate.reach(gang, 5)
        sockets = [each for name in list(gang.tasks) for each in gang.process_of(name).net_connections()]
        ports = [each.laddr for each in sockets if each.status == psutil.CONN_LISTEN]
        assert len(ports) == 5  # each task's, the master's and the page's
        for port in ports:
            for words in (b"", b"GET / HTTP/1.0\r\n\r\n", wire.MAGIC + bytes(200)):
                callers.enter_context(socket.create_connection(port, timeout=10)).sendall(words)
        gate.open(5)
        assert gang.finish().report["recoveries"] == []
    assert read_output(tmp_path / "out") == undisturbed.rank


def test_the_job_ends_when_restarts_are_used_up(graph, zookeeper, tmp_path):
    gate = Gate(tmp_path, 3)
    with Gang(rank(gate), graph, tmp_path / "out", zookeeper=zookeeper, max_restarts=0) as gang:
        gate.reach(gang, 3)
        victim = gang.workers[0]
        gang.signal(victim, signal.SIGKILL, whole=False)
        gate.open(3)
        with pytest.raises(JobError, match=f"{victim} was killed.*--max-restarts 0"):
            gang.finish()
    assert [path.name for path in tmp_path.iterdir()] == ["gate"]


def test_the_allowance_renews_as_the_job_gets_further(graph, zookeeper, undisturbed, tmp_path):
    gate = Gate(tmp_path, 3, 6, 9)
    options = {"workers": 4, "partitions": 6, "max_restarts": 1, "replace_after": None}
    with Gang(rank(gate), graph, tmp_path / "out", zookeeper=zookeeper, **options) as gang:
        gate.reach(gang, 3)
        for superstep, victim in zip((3, 6, 9), gang.workers, strict=False):
            gate.reach(gang, superstep)
            gang.signal(victim, signal.SIGKILL)
            gate.open(superstep)
        assert [recovery["superstep"] for recovery in gang.finish().report["recoveries"]] == [3, 6, 9]
    assert read_output(tmp_path / "out") == undisturbed.rank


def test_the_report_leaves_out_supersteps_that_were_undone(graph, zookeeper, tmp_path):
    gate = Gate(tmp_path, 9)

    class Impatient(PacedRank):
        def master_compute(self, master):
            if master.superstep == 3 and os.path.exists(f"{self.gate}/9.reached"):
                master.halt()
            super().master_compute(master)

    with Gang(Impatient(iterations=30, gate=str(gate.directory)), graph, zookeeper=zookeeper) as gang:
        gate.reach(gang, 9)
        gang.signal(gang.workers[0], signal.SIGKILL)
        gate.open(9)
        assert [entry["superstep"] for entry in gang.finish().report["supersteps"]] == [0, 1, 2]


def test_tasks_that_go_during_one_recovery_are_one_failure(graph, zookeeper, undisturbed, tmp_path):
    gate = Gate(tmp_path, 9)
    options = {"workers": 3, "max_restarts": 1, "replace_after": None}
    with Gang(rank(gate), graph, tmp_path / "out", zookeeper=zookeeper, **options) as gang:
        gate.reach(gang, 9)
        first, second, _ = gang.workers
        (gate.directory / "4").touch()
        for victim, superstep in ((first, 9), (second, 4)):
            gate.reach(gang, superstep)
            gang.signal(victim, signal.SIGKILL)
            gate.open(superstep)
        assert [recovery["lost"] for recovery in gang.finish().report["recoveries"]] == [[first], [second]]
    assert read_output(tmp_path / "out") == undisturbed.rank


def test_a_checkpoint_that_cannot_be_written_is_tried_again_and_stops_no_job(graph, zookeeper, undisturbed, tmp_path):
    gate, checkpoints = Gate(tmp_path, *range(2, 30)), tmp_path / "checkpoints"
    options = {"zookeeper": zookeeper, "checkpoint_dir": str(checkpoints), "checkpoint_every": 0}
    with Gang(rank(gate), graph, tmp_path / "out", **options) as gang:
        gate.reach(gang, 2)
        shutil.rmtree(checkpoints, ignore_errors=True)
        checkpoints.touch()
        gang.client.request_stop("now")
        gate.creep(gang, range(2, 12), lambda: gang.status.get("refused_stop"))
        gate.reach(gang, 12)
        checkpoints.unlink()
        gate.creep(gang, range(12, 30), lambda: any(checkpoints.glob("superstep-*")))
        assert gang.finish().report["checkpoints"]
    request, reason = gang.status["refused_stop"]
    assert request == "now" and re.match("the job was not stopped.* cannot write a checkpoint", reason)
    assert gang.notes[0].startswith("warning: cannot write a checkpoint") and "was written" in gang.notes[1]
    assert read_output(tmp_path / "out") == undisturbed.rank


def test_a_task_that_starts_after_the_end_exits_at_once(graph, zookeeper, tmp_path):
    class Lingering(Gang):
        def run(self, job, bundle, watch):
            record = super().run(job, bundle, watch)
            self.late_status = self.start_task().wait(30)
            return record

    with Lingering(PacedRank(iterations=1), graph, tmp_path / "out", zookeeper=zookeeper) as gang:
        gang.finish()
    assert gang.late_status == 0


def test_tasks_that_never_come_are_counted(graph, zookeeper, tmp_path):
    class Cramped(Gang):
        def start_task(self, host=0):
            return super().start_task(host) if host < 2 else None

    gang = Cramped("pagerank", graph, tmp_path / "out", workers=3, zookeeper=zookeeper, start_timeout=8)
    with gang, pytest.raises(JobError, match="only 2 of 4 tasks started within 8 s"):
        gang.finish()


def test_a_stopped_job_resumes(graph, zookeeper, undisturbed, tmp_path):
    gate, checkpoints = Gate(tmp_path, *range(5, 20)), str(tmp_path / "checkpoints")
    with Gang(rank(gate), graph, tmp_path / "out", zookeeper=zookeeper, checkpoint_dir=checkpoints) as gang:
        gate.reach(gang, 5)
        gang.client.request_stop("now")
        gate.creep(gang, range(5, 20), lambda: gang.ended)
        with pytest.raises(JobError, match="stopped"):
            gang.finish()
    assert not (tmp_path / "out").exists()
    report = giraphy.run(rank(gate), graph, tmp_path / "out", workers=2, checkpoint_dir=checkpoints, resume=True).report
    assert report["supersteps"][0]["superstep"] in range(5, 20)
    assert read_output(tmp_path / "out") == undisturbed.rank


def play(scenario, directory, graph):
    if subprocess.run("unshare --net ip link add bridge0 type bridge", shell=True, capture_output=True).returncode:
        pytest.skip("network namespaces need root, unshare and iproute2")
    command = [sys.executable, "-m", "tests.engine.recovery.network_scenario", scenario, directory, graph]
    return json.loads(subprocess.check_output(["unshare", "--net", *command], cwd=ROOT, timeout=170))


def test_a_cut_between_two_living_workers_is_named_and_survived(graph, undisturbed, tmp_path):
    seen = play("cut_between_workers", tmp_path, graph)
    assert read_output(tmp_path / "out") == undisturbed.rank
    named = re.search(r"on (\S+) cannot reach task-\d on (\S+), port \d+", seen["report"]["recoveries"][0]["cause"])
    assert sorted(named.groups()) == sorted(seen["hosts"])


def test_a_partition_that_cuts_the_master_off(graph, undisturbed, tmp_path):
    seen = play("cut_the_master_off", tmp_path, graph)
    assert read_output(tmp_path / "out") == undisturbed.rank
    assert seen["notes_after_short_cut"] == []
    assert seen["was_running"] and seen["old_status"] == 1
    [recovery] = seen["report"]["recoveries"]
    assert (recovery["lost"], recovery["method"]) == ([seen["old_master"]], "takeover")
    # A folder's name ends in the epoch of the master that made it, and its count of orders.
    epochs = {path.name.split("-")[-2] for path in (tmp_path / "checkpoints").glob("[sp]*")}
    assert epochs == {"2"}


def test_the_local_runner_recovers_with_no_server(graph, undisturbed, tmp_path):
    gate = Gate(tmp_path, 5, 12)
    program = ["scripts.faults.programs:PacedRank", "-p", "iterations=30", "-p", f"gate={gate.directory}"]
    command = [GIRAPHY, "run", *program, "-i", graph, "-o", tmp_path / "out", "-w", "2"]
    with subprocess.Popen(command, cwd=ROOT, stderr=subprocess.PIPE, text=True) as launcher:
        for superstep, count in ((5, 1), (12, 3)):  # one task, then all at once
            while not (gate.directory / f"{superstep}.reached").exists():
                assert launcher.poll() is None
                time.sleep(0.01)
            for task in psutil.Process(launcher.pid).children()[:count]:
                os.kill(task.pid, signal.SIGKILL)
            gate.open(superstep)
        shown = launcher.communicate(timeout=120)[1]
    assert launcher.returncode == 0, shown
    assert read_output(tmp_path / "out") == undisturbed.rank
    assert re.search(
        r"task-\d,? was killed by SIGKILL.* in superstep [45]; recovering\n(.*\n)*recovered in [\d.]+ s", shown
    )


def test_optimistic_components_and_depths_are_exact(graph, zookeeper, tmp_path):
    edges = nx.gnm_random_graph(3000, 3300, seed=2)
    edges.remove_nodes_from(list(nx.isolates(edges)))
    nx.write_edgelist(edges, path := tmp_path / "edges.txt", data=False)
    source = max(edges, key=edges.degree)
    depths = dict.fromkeys(edges, float("inf")) | nx.single_source_shortest_path_length(edges, source)
    labels = {vertex: min(part) for part in nx.connected_components(edges) for vertex in part}
    for name, parameters, expected in (("bfs", {"source": source}, depths), ("wcc", {}, labels)):
        (tmp_path / name).mkdir()
        gate = Gate(tmp_path / name, 4)
        program = type("Gated", (Paced, find_program(name, ())), {})(gate=str(gate.directory), **parameters)
        options = {"workers": 2, "recovery": "optimistic", "undirected": True, "zookeeper": zookeeper}
        with Gang(program, path, **options) as gang:
            gate.reach(gang, 4)
            gang.signal(gang.workers[0], signal.SIGKILL)
            gate.open(4)
            result = gang.finish()
        assert [recovery["method"] for recovery in result.report["recoveries"]] == ["optimistic"]
        assert result.to_dict() == expected


@pytest.mark.parametrize("method, victim", [("confined", "worker"), ("rollback", "worker"), ("confined", "master")])
def test_waves_take_the_same_course_after_a_loss(method, victim, zookeeper, tmp_path):
    grid, weights = nx.convert_node_labels_to_integers(nx.grid_2d_graph(70, 70)), random.Random(1)
    nx.set_edge_attributes(grid, {edge: weights.randint(1, 99) for edge in grid.edges}, "weight")
    nx.write_weighted_edgelist(grid, path := tmp_path / "edges.txt")
    gate, shape = Gate(tmp_path, 8), {"workers": 3, "undirected": True}
    program = type("Gated", (Paced, find_program("sssp", ())), {})(gate=str(gate.directory), source=0)
    with Gang(program, path, recovery=method, checkpoint_every=5, zookeeper=zookeeper, **shape) as gang:
        gate.reach(gang, 8)
        gang.signal(gang.master if victim == "master" else gang.workers[0], signal.SIGKILL)
        gate.open(8)
        result = gang.finish()
    alone = giraphy.run("sssp", path, parameters={"source": 0}, undirected=True)
    courses = [[(step["active"], step["messages"]) for step in each.report["supersteps"]] for each in (result, alone)]
    assert courses[0] == courses[1] and len(courses[0]) < 50 and len(result.report["recoveries"]) == 1
    assert result.to_dict() == nx.single_source_dijkstra_path_length(grid, 0)
