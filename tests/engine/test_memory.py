"""However memory runs out, the user reads the same thing."""

import itertools
import mmap
import os
import signal
import threading

import numpy as np
import pyarrow as pa
import pytest

import giraphy
from giraphy import BSP, Computation, InputError, JobError
from giraphy.engine.coordination.records import describe_error

TOO_MUCH = 1 << 55


def blamed_on_the_file():
    try:
        pa.allocate_buffer(TOO_MUCH)
    except pa.ArrowException:
        raise InputError("the file is corrupt") from None


@pytest.mark.parametrize(
    "allocate",
    [
        lambda: bytes(TOO_MUCH),
        lambda: np.empty(TOO_MUCH),
        lambda: np.empty((TOO_MUCH, 1024)),
        lambda: pa.allocate_buffer(TOO_MUCH),
        lambda: mmap.mmap(-1, TOO_MUCH),
        blamed_on_the_file,
    ],
)
def test_each_librarys_error(allocate):
    with pytest.raises((MemoryError, ValueError, OSError)) as raised:
        allocate()
    assert describe_error(raised.value, "task-1")["message"].startswith("task-1 ran out of memory: raise --memory")


def test_an_input_that_speaks_of_memory_is_no_shortage():
    assert describe_error(InputError("line 3: 'bad_alloc' is not a number"), "task-1")["kind"] == "input"


def test_the_client():
    with pytest.raises(JobError, match="the client ran out of memory.*--memory"):
        giraphy.run("wcc", (bytes(TOO_MUCH) for _ in "a"))


def test_a_peer():
    class Greedy(BSP):
        def bsp(self, peer):
            np.empty(TOO_MUCH)

    with pytest.raises(JobError, match="ran out of memory.*--memory"):
        giraphy.run(Greedy)


def test_a_thread_that_nobody_waits_for():
    class Greedy(Computation):
        def compute(self, vertex, messages):
            threading.Thread(target=bytes, args=[TOO_MUCH]).start()

    with pytest.raises(JobError, match="ran out of memory in superstep .*--memory"):
        giraphy.run(Greedy, "sample:karate", mode="interpreted")


def test_a_kill_that_the_kernel_counts(monkeypatch):
    """The signal is real. The count is not: to raise it, a test would have to exhaust the machine or a cgroup."""

    class Victim(Computation):
        def compute(self, vertex, messages):
            os.kill(os.getpid(), signal.SIGKILL)

    monkeypatch.setattr("giraphy.memory.kernel_kills", itertools.count().__next__)
    with pytest.raises(JobError, match="ran out of memory in superstep 0: the kernel killed it. Raise --memory"):
        giraphy.run(Victim, "sample:karate", mode="interpreted")


@pytest.mark.parametrize("memory", [None, "1g"])
@pytest.mark.parametrize(
    "header", ["p sp {0} 1\na 1 2 1\n", "%%MatrixMarket matrix coordinate pattern general\n{0} {0} 1\n1 2\n"]
)
def test_a_header_that_declares_too_many_vertices(tmp_path, header, memory):
    count = 10**9 if memory else 10**12
    (path := tmp_path / "huge").write_text(header.format(count))
    with pytest.raises(InputError, match=f"huge: the header declares {count:,} vertices.*--memory"):
        giraphy.run("wcc", path, memory=memory)
