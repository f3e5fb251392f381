"""The local runner: the same tasks as on Hadoop, as child processes, and by default with no server at all."""

from __future__ import annotations

import contextlib
import fcntl
import itertools
import os
import queue
import secrets
import shutil
import stat
import tempfile
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

from giraphy.engine.coordination.client import JobClient, News
from giraphy.engine.coordination.session import Session
from giraphy.engine.coordination.znodes import EmbeddedTree, EmbeddedZnodes
from giraphy.errors import JobError
from giraphy.job import Job
from launcher.supervisor import Supervisor

POLL_SECONDS = 0.1
REPLACEMENT_DELAY_SECONDS = 0.2


def _jobs_directory() -> Path:
    directory = Path(tempfile.gettempdir(), f"giraphy-{os.getuid()}")
    directory.mkdir(mode=0o700, exist_ok=True)
    found = directory.lstat()
    if found.st_uid != os.getuid() or not stat.S_ISDIR(found.st_mode) or found.st_mode & 0o022:
        raise JobError(f"{directory} is not yours alone: remove it, or set TMPDIR")
    return directory


class LocalRunner:
    def __init__(self) -> None:
        self._claim: int | None = None

    def resolve(self, path: str) -> str:
        return path if "://" in path else os.path.abspath(os.path.expanduser(path))

    def job_directory(self, job_id: str) -> str:
        """Locked for as long as this process lives, so the next job can tell which directories killed ones left."""
        jobs = _jobs_directory()
        guard = os.open(jobs, os.O_RDONLY)
        try:
            fcntl.flock(guard, fcntl.LOCK_EX)  # nobody sweeps between another's mkdir and its lock
            for old in jobs.iterdir():
                with contextlib.suppress(OSError):
                    claim = self._lock(old)
                    shutil.rmtree(old, ignore_errors=True)
                    os.close(claim)
            (jobs / job_id).mkdir(mode=0o700)
            self._claim = self._lock(jobs / job_id)
        finally:
            os.close(guard)
        return str(jobs / job_id)

    @staticmethod
    def _lock(directory: Path) -> int:
        descriptor = os.open(directory, os.O_RDONLY)
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            os.close(descriptor)
            raise
        return descriptor

    def clean_up(self, job: Job) -> None:
        shutil.rmtree(job.directory, ignore_errors=True)
        if self._claim is not None:
            os.close(self._claim)
            self._claim = None

    def run(self, job: Job, bundle: Path, watch: Callable[[dict[str, Any]], None]) -> dict[str, Any]:
        secret, tree = secrets.token_bytes(32), EmbeddedTree()

        def open_session() -> Session:
            if not job.zookeeper:
                return Session(EmbeddedZnodes(tree))
            from giraphy.engine.coordination.zookeeper import ZooKeeperSession

            return ZooKeeperSession(job, secret)

        client = JobClient(job, open_session)
        tasks = LocalTasks(job, bundle, secret, open_session)
        news = News(job)

        def show(status: dict[str, Any] | None) -> None:
            notes = [*tasks.printed(), *(status["notes"] if status else [])]
            if status or notes:
                watch((status or news.status) | {"notes": notes})

        def on_status(status: dict[str, Any] | None) -> None:
            tasks.raise_any_error()
            show(news.of(status))

        try:
            client.open()
            tasks.start()
            record = client.follow(on_status, POLL_SECONDS)
        finally:
            tasks.stop()
            client.close()
        show(news.last(record))
        return record


class LocalTasks:
    """N + 1 tasks, each replaced when it dies, as Hadoop would."""

    def __init__(self, job: Job, bundle: Path, secret: bytes, open_session: Callable[[], Session]) -> None:
        self._job, self._bundle, self._secret, self._open_session = job, bundle, secret, open_session
        self._names = (f"task-{number}" for number in itertools.count())
        self._lock = threading.Lock()
        self._supervisors: list[Supervisor] = []
        self._stopping = threading.Event()
        self._errors: list[Exception] = []
        self._lines = queue.SimpleQueue[str]()
        log_output, self._log = os.pipe()
        self._reader = threading.Thread(target=self._read_log, args=(log_output,), daemon=True)
        self._reader.start()
        self._threads: list[threading.Thread] = []

    def start(self) -> None:
        for _ in range(self._job.workers + 1):
            self._threads.append(threading.Thread(target=self._keep_one_running, daemon=True))
            self._threads[-1].start()

    def _keep_one_running(self) -> None:
        job = self._job
        while True:
            with self._lock:
                if self._stopping.is_set():
                    return
                identity = (self._secret, next(self._names), "127.0.0.1")
                supervisor = Supervisor(
                    job, self._bundle, *identity, self._open_session, Path(job.directory), log=self._log
                )
                self._supervisors.append(supervisor)
            try:
                if supervisor.run() == 0:
                    return
            except JobError:
                pass  # ZooKeeper is away: the client gives up if it stays so
            except Exception as error:
                self._errors.append(error)
                return
            self._stopping.wait(REPLACEMENT_DELAY_SECONDS)

    def raise_any_error(self) -> None:
        if self._errors:
            raise JobError(f"cannot run a task: {self._errors[0]}") from self._errors[0]

    def _read_log(self, descriptor: int) -> None:
        with open(descriptor, errors="replace") as log:
            for line in log:
                self._lines.put(line.rstrip("\n"))

    def printed(self) -> list[str]:
        """What the tasks have printed since the last call."""
        return [self._lines.get() for _ in range(self._lines.qsize())]

    def stop(self) -> None:
        with self._lock:
            self._stopping.set()
        for supervisor in self._supervisors:
            supervisor.dismiss()
        for thread in self._threads:
            thread.join(timeout=5)
        os.close(self._log)
        self._reader.join(timeout=1)
