"""The process of one task, started by a Supervisor: python -m launcher.task PIPE_DESCRIPTOR."""

from __future__ import annotations

import contextlib
import ctypes
import gc
import io
import os
import resource
import signal
import sys
import threading
from multiprocessing.connection import Connection
from typing import Any, cast

from giraphy import memory
from giraphy.errors import shortage_in

PR_SET_PDEATHSIG = 1
_prctl = ctypes.CDLL(None).prctl if sys.platform == "linux" else None


def die_with_parent() -> None:
    if _prctl:
        _prctl(PR_SET_PDEATHSIG, signal.SIGKILL)


def _exit_if_out_of_memory(error: BaseException | None) -> None:
    """For an error that nothing handled: a thread that died of it would leave the job waiting."""
    if isinstance(error, MemoryError) or shortage_in(error):
        os._exit(memory.EXHAUSTED_STATUS)


def _on_thread_error(failure: Any) -> None:
    _exit_if_out_of_memory(failure.exc_value)
    threading.__excepthook__(failure)


def main() -> None:
    memory.volunteer()
    threading.excepthook = _on_thread_error
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the launcher's to handle
    die_with_parent()  # the pipe's end says the same, but no thread can act on it while user code holds the GIL
    with contextlib.suppress(ValueError, OSError):  # two sockets for each other worker: 1,024 would not last
        resource.setrlimit(resource.RLIMIT_NOFILE, (resource.getrlimit(resource.RLIMIT_NOFILE)[1],) * 2)
    sys.setswitchinterval(0.001)  # the sockets are served between slices of interpreted user code
    gc.set_threshold(50_000)  # importing and compiling make many objects and little garbage
    for stream in (sys.stdout, sys.stderr):  # whole lines, and none lost when the process is killed at the job's end
        cast(io.TextIOWrapper, stream).reconfigure(line_buffering=True, write_through=False, errors="backslashreplace")
    pipe = Connection(int(sys.argv[1]))
    identity, import_path = pipe.recv()
    sys.path += [entry for entry in import_path if entry not in sys.path]

    from giraphy.engine.coordination.coordinator import Coordinator, Task
    from giraphy.engine.task_manager import GraphTaskManager

    coordinator = Coordinator(pipe)
    coordinator.call("ready")
    GraphTaskManager(Task(**identity, coordinator=coordinator)).execute()


if __name__ == "__main__":
    try:
        main()
    except Exception as error:
        _exit_if_out_of_memory(error)
        raise
