import os
import re
import signal

import pytest

import giraphy
from tests.launcher.hadoop.gateway import JOB_SECONDS, fetch, until
from tests.launcher.hadoop.real_graphs import check_real_graph

pytestmark = pytest.mark.timeout(JOB_SECONDS)


@pytest.mark.parametrize("graph, program", [("wiki-Vote", "wcc"), ("soc-Slashdot0902", "pagerank")])
def test_a_published_graph_gives_its_known_values(gateway, hdfs, graph, program):
    check_real_graph(gateway, hdfs, graph, program)


def test_a_peer_program_from_python_gets_its_files_and_a_zookeeper_of_its_own(gateway, edges, monkeypatch):
    class Tally(giraphy.BSP):
        def bsp(self, peer):
            scale = __import__("scaling").scale  # out of sight of the search for imports
            peer.send(0, sum(scale(int(line.split()[0])) for line in peer.input.lines()))
            peer.sync()
            if peer.index == 0:
                peer.write(peer.file("a name, #1.txt").read_text(), sum(peer.messages))

    (module := gateway.local / "scaling.py").write_text("def scale(number):\n    return 10 * number\n")
    (side_file := gateway.local / "a name, #1.txt").write_text("total")
    for name, value in gateway.cluster.env.items():
        monkeypatch.setenv(name, value)

    result = giraphy.run(
        Tally, edges.uri, runner="hadoop", workers=2, zookeeper="own", files=[side_file], py_files=[module]
    )

    assert result.to_dict() == {"total": 10 * 3 * sum(range(60))}


def test_an_exception_reaches_the_terminal_and_a_print_the_log(gateway, hdfs, edges):
    job = gateway.start(*gateway.gated("Faulty"), "-i", edges, "-o", hdfs / "out", "-w", 1)
    assert "Faulty" in fetch(job.await_line(r"job page: (\S+)")[1])
    until(lambda: "but for the log" in gateway.giraphy("job", "logs", job.id).stdout, "the line", pause=2)

    gateway.gate.touch()

    said = job.finish(status=1)
    assert re.search(r"vertex 7.*superstep \d+|superstep \d+.*vertex 7", said)
    assert re.search(r'programs.py", line \d+, in compute\n +vertex.value = 1 // \(vertex.id - 7\)', said)
    assert "ZeroDivisionError" in said and said.count('File "') == 1 and "but for the log" not in said
    assert hdfs.list() == [edges]
    job.assert_left_nothing("KILLED")


def test_a_bad_line_is_named(gateway, hdfs):
    (hdfs / "bad.txt").write_bytes(b"1 2\n" * 300_000 + b"3\n" + b"1 2\n" * 300_000)
    done = gateway.run("wcc", "-i", hdfs / "bad.txt", "-o", hdfs / "out", "-w", 1, status=2)
    assert re.search(r"bad\.txt.{1,8}300,?001", done.stderr)
    assert hdfs.list() == [hdfs / "bad.txt"]
    gateway.submitted(done.stderr).assert_left_nothing("KILLED")


def test_two_jobs_run_at_once_and_neither_outlives_its_launcher(gateway, hdfs, edges):
    interrupted, killed = jobs = [
        gateway.start(*gateway.gated("Mix"), "-i", edges, "-o", hdfs / name, "-w", 1, "--checkpoint-every", 0)
        for name in ("first", "second")
    ]
    for job in jobs:
        job.await_line("superstep [1-9]")

    os.killpg(interrupted.launcher.pid, signal.SIGINT)  # as a terminal does

    assert interrupted.finish(status=130).endswith("giraphy: interrupted\n")
    interrupted.assert_left_nothing("KILLED")
    reached = gateway.job("status", killed.id)["superstep"]
    killed.await_status(lambda status: status["superstep"] > reached, "the other job to go on")

    os.killpg(killed.launcher.pid, signal.SIGKILL)

    until(lambda: not (killed.directory / "secret").exists(), "the job to be tidied away")
    killed.assert_left_nothing("KILLED")
    assert "launcher" in gateway.job("status", killed.id)["error"]
    assert hdfs.list() == [edges]
