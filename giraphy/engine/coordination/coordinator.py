"""A task's way to the job's Session, which its supervisor holds in another process.

So user code that keeps the GIL cannot make the session expire, and a task that crashes is seen to go at once.
"""

from __future__ import annotations

import itertools
import os
import threading
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, NoReturn

from giraphy.engine.coordination.session import View
from giraphy.job import Job

WHEREABOUTS = "superstep"  # a file in a task's scratch directory: the superstep that it began last


class Coordinator:
    def __init__(self, pipe: Connection) -> None:
        self.view = View()
        self.listeners: list[Callable[[], None]] = []  # called, from another thread, when anything has come
        self._pipe = pipe
        self._sending = threading.Lock()
        self._calls: dict[int, Future[Any]] = {}
        self._numbers = itertools.count()
        threading.Thread(target=self._receive, daemon=True).start()

    def start(self, method: str, *arguments: Any) -> Future[Any]:
        """Have the supervisor call a method of the Session."""
        number, future = next(self._numbers), Future[Any]()
        self._calls[number] = future
        with self._sending:
            self._pipe.send((number, method, arguments))
        return future

    def call(self, method: str, *arguments: Any) -> Any:
        return self.start(method, *arguments).result()

    def withdraw(self, complaint: str) -> NoReturn:
        """This task cannot take part where it is."""
        self.call("withdraw", complaint)
        os._exit(1)

    def _receive(self) -> None:
        while True:
            try:
                number, value = self._pipe.recv()
            except (EOFError, OSError):
                os._exit(1)  # the supervisor is gone, and the session with it
            if number is None:
                self.view = value
            elif isinstance(value, Exception):
                self._calls.pop(number).set_exception(value)
            else:
                self._calls.pop(number).set_result(value)
            for listener in self.listeners:
                listener()


@dataclass(frozen=True)
class Task:
    """Who this process is."""

    job: Job
    bundle: Path
    secret: bytes
    name: str
    host: str
    scratch: Path  # on local disk, and this task's alone
    own_supervisor: bool  # the parent process serves this task only, so its memory counts as the task's
    coordinator: Coordinator

    def peak_memory(self) -> int:
        return _peak_memory(os.getpid()) + (_peak_memory(os.getppid()) if self.own_supervisor else 0)


def _peak_memory(pid: int) -> int:
    try:
        # Not getrusage, whose peak starts at that of the process that forked this one.
        return int(Path(f"/proc/{pid}/status").read_text().partition("VmHWM:")[2].split()[0]) * 1024
    except (OSError, IndexError):
        import psutil

        return int(psutil.Process(pid).memory_info().rss)
