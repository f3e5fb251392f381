"""However the launcher ends, it leaves no process, no output, and no scratch beyond the next job."""

import os
import signal
import subprocess
import time

import psutil
import pytest

from tests.support import run_giraphy, start_giraphy

# One call that never returns and never releases the GIL, so that no thread of the task can notice anything.
STUCK = """
import itertools, giraphy
class Stuck(giraphy.Computation):
    def compute(self, vertex, messages):
        if vertex.id == 1:
            print("stuck")
            sum(itertools.repeat(0))
"""


def is_alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@pytest.mark.parametrize(
    ("send", "number", "status"),
    [(os.killpg, signal.SIGINT, 130), (os.kill, signal.SIGTERM, 143), (os.kill, signal.SIGKILL, -9)],
    ids=["Ctrl-C", "kill", "kill -9"],
)
def test_nothing_is_left(tmp_path, monkeypatch, send, number, status):
    (temporary := tmp_path / "temporary").mkdir()
    monkeypatch.setenv("TMPDIR", str(temporary))
    monkeypatch.chdir(tmp_path)
    (tmp_path / "stuck.py").write_text(STUCK)
    arguments = ["run", "stuck.py", "-i", "sample:karate", "-o", "out", "-w", "2", "--mode", "interpreted", "-q"]
    with start_giraphy(*arguments, stderr=subprocess.PIPE) as client:
        try:
            assert client.stderr.readline() == "stuck\n"
            tasks = psutil.Process(client.pid).children(recursive=True)
            send(client.pid, number)
            assert client.wait(60) == status
        finally:
            client.kill()
        assert client.stderr.read().strip() == ("" if number == signal.SIGKILL else "giraphy: interrupted")
    deadline = time.monotonic() + 30
    while (left := list(filter(is_alive, tasks))) and time.monotonic() < deadline:
        time.sleep(0.05)
    for task in left:
        task.kill()
    assert len(tasks) == 3 and not left
    assert sorted(os.listdir()) == ["stuck.py", "temporary"]
    if number == signal.SIGKILL:
        assert list(temporary.glob("*/*"))
        assert run_giraphy("run", "pi", "-p", "samples=10").returncode == 0
    assert not list(temporary.glob("*/*"))
