"""Runs a job as Hadoop does, each task a process group that is replaced when it fails, with all of them in reach."""

import contextlib
import itertools
import os
import secrets
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any
from unittest.mock import patch

import psutil

import giraphy
from giraphy.engine.coordination.client import JobClient, News
from giraphy.engine.coordination.zookeeper import ZooKeeperSession
from giraphy.job import Job
from launcher.local import LocalRunner

from .servers import wait_until

TASK = Path(__file__).with_name("task.py")


class Gang(LocalRunner):
    """`with Gang(program, graph, output, zookeeper=...) as gang:` starts the job; `gang.finish()` gives its result."""

    def __init__(
        self,
        *arguments: Any,
        hosts: Sequence[tuple[list[str], str]] = (),  # for each task, a command prefix and its address
        replace_after: float | None = 0.3,
        call: Callable[..., Any] = giraphy.run,
        **options: Any,
    ) -> None:
        super().__init__()
        self.status: dict[str, Any] = {"phase": "starting", "superstep": 0, "master": None}
        self.notes: list[str] = []
        self.tasks: dict[str, subprocess.Popen[bytes]] = {}  # the living
        self.host_of: dict[str, int] = {}
        self._hosts, self._replace_after, self._call = hosts, replace_after, call
        self._secret, self._numbers = secrets.token_bytes(32), itertools.count()
        self._outcome: Any = None
        self._abort = False
        self._thread = threading.Thread(target=self._submit, args=arguments, kwargs=options, daemon=True)

    def _submit(self, *arguments: Any, **options: Any) -> None:
        try:
            self._outcome = self._call(*arguments, **options)
        except BaseException as error:
            self._outcome = error

    def __enter__(self) -> "Gang":
        with patch("giraphy.submit.pipeline.find_runner", return_value=self):
            self._thread.start()
            self.wait_for(lambda: self.tasks, "the tasks to be started")
        return self

    def __exit__(self, *_: object) -> None:
        self._abort = True
        self._thread.join(30)

    def run(self, job: Job, bundle: Path, watch: Callable[[dict[str, Any]], None]) -> dict[str, Any]:
        self.job, self.bundle = job, bundle
        self.client = JobClient(job, lambda: ZooKeeperSession(job, self._secret))
        self.client.open()
        vacancies, news = dict.fromkeys(range(job.workers + 1), 0.0), News(job)

        def tend(status: dict[str, Any] | None) -> None:
            if self._abort:
                raise TimeoutError("the job was given up")
            for name, task in list(self.tasks.items()):
                if task.poll() is not None:
                    del self.tasks[name]
                    if task.returncode and self._replace_after is not None:
                        vacancies[self.host_of[name]] = time.monotonic() + self._replace_after
            for host in [host for host, due in vacancies.items() if due <= time.monotonic()]:
                del vacancies[host]
                self.start_task(host)
            if status := news.of(status):
                self.status = status
                self.notes += status["notes"]

        try:
            record = self.client.follow(tend, 0.05)
            self.notes += news.last(record)["notes"]
            return record
        finally:
            for name, task in list(self.tasks.items()):
                self.signal(name, signal.SIGKILL)
                task.wait()
            self.client.close()

    def start_task(self, host: int = 0) -> subprocess.Popen[bytes]:
        name = f"task-{next(self._numbers)}"
        prefix, address = self._hosts[host] if self._hosts else ([], "127.0.0.1")
        command = [*prefix, sys.executable, "-P", TASK, self.bundle, name, address]
        task = subprocess.Popen(command, stdin=subprocess.PIPE, start_new_session=True)
        assert task.stdin
        with task.stdin:
            task.stdin.write(self._secret)
        self.host_of[name], self.tasks[name] = host, task
        return task

    @property
    def ended(self) -> bool:
        return not self._thread.is_alive()

    @property
    def master(self) -> str:
        return str(self.status["master"])

    @property
    def workers(self) -> list[str]:
        return [name for name in list(self.tasks) if name != self.master]

    def process_of(self, name: str) -> psutil.Process:
        """The process that computes, below the task's supervisor."""
        return psutil.Process(self.tasks[name].pid).children()[0]

    def signal(self, name: str, number: int, whole: bool = True) -> bool:
        """To the whole task, or to the computing process alone. False if it is not there."""
        with contextlib.suppress(KeyError, IndexError, ProcessLookupError, psutil.Error):
            if whole:
                os.killpg(self.tasks[name].pid, number)
            else:
                self.process_of(name).send_signal(number)
            return True
        return False

    def wait_for(self, condition: Callable[[], object], what: str) -> None:
        wait_until(lambda: condition() or self.ended, what)
        if self.ended and not condition():
            raise AssertionError(f"the job ended before {what}: {self._outcome!r} {self.notes}")

    def finish(self, timeout: float = 120) -> Any:
        self._thread.join(timeout)
        if not self.ended:
            raise TimeoutError(f"the job hangs: {self.status} {self.notes}")
        if isinstance(self._outcome, BaseException):
            raise self._outcome
        return self._outcome
