"""The entry point of each of a job's identical mappers, in a container whose `bundle` link holds the job."""

from __future__ import annotations

import contextlib
import itertools
import math
import os
import signal
import socket
import sys
import time
import traceback
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Any, TypeVar

from giraphy.engine.coordination import records
from giraphy.engine.coordination.session import Session
from giraphy.engine.coordination.zookeeper import ZooKeeperSession
from giraphy.errors import InputError, JobError
from giraphy.job import Job
from launcher.giraph.counters import giraph_counters
from launcher.hadoop.bulletins import Board, every_beat
from launcher.hadoop.compiled_code import receive_compiled_code
from launcher.hadoop.job_files import JobFiles
from launcher.hadoop.own_zookeeper import OwnZooKeeper
from launcher.hadoop.reporter import CANNOT_TAKE_PART, Reporter
from launcher.hadoop.verdict import fail_on_yarn
from launcher.supervisor import LEAN_ENVIRONMENT, Supervisor

BUNDLE = Path("bundle")
COMPILING_SECONDS = 60
T = TypeVar("T")


class Mapper:
    def __init__(self, job: Job, reporter: Reporter) -> None:
        # attempt_<cluster>_<job>_m_<task>_<try>; tries are numbered from 1000 under a second ApplicationMaster
        _, cluster, number, _, task, attempt = os.environ["mapreduce_task_attempt_id"].split("_")  # noqa: SIM112
        self._application = f"application_{cluster}_{number}"
        self._name, self._is_first = f"task-{int(task)}.{attempt}", int(task) == 0
        self._host = os.environ.get("NM_HOST") or socket.getfqdn()
        self._job, self._reporter = job, reporter
        self._staged = self._files = JobFiles.of(job)

    def run(self) -> int:
        """The exit status that makes YARN's verdict the job's."""
        if self._job.runner_options.get("dry_run"):
            self._begin_run_of_staged_job()
        self._reporter.log = self._files.directory / "logs" / f"{self._name}.log"
        print(f"{self._name} of job {self._job.id} on {self._host}, with {sys.executable}", flush=True)
        if not records.is_stored(self._job) and self._take_part():
            return 1
        record = records.read_record(self._job)
        if not record or record["state"] != "succeeded":
            print(record["error"]["message"] if record and record["error"] else "the job did not finish")
            return fail_on_yarn(self._job.hdfs_client) if record else 1
        if self._is_first:  # Hadoop adds up the counters of the attempts that succeed, and of each task one does
            self._reporter.count(record["report"], giraph_counters(record["report"], self._job))
        return 0

    def _begin_run_of_staged_job(self) -> None:
        from launcher.hadoop.staged import begin_run, run_of

        self._job = run_of(self._job, self._application)
        self._files = JobFiles.of(self._job)
        if self._is_first and not self._files.job():
            begin_run(self._job, self._application)
        if not (begun := self._await(self._files.job, self._job.start_timeout)):
            self._files.fail(self._job, f"the first task did not come within {self._job.start_timeout:.0f} s")
        self._job = begun or self._job

    def _take_part(self) -> int:
        secret, board = self._files.read("secret") or b"", Board(self._files)
        with ThreadPoolExecutor(1) as beside:  # a ZooKeeper of the job's own starts meanwhile
            # The task compiles for itself if the client has been paused or cut off.
            compiled = beside.submit(self._await, lambda: receive_compiled_code(self._staged), COMPILING_SECONDS)
            if self._job.zookeeper:
                return self._live(self._name, self._join_the_sites_zookeeper(secret, board), secret, compiled)
            return self._live_with_own_zookeeper(secret, board, compiled)

    def _live(self, name: str, session: Session | None, secret: bytes, compiled: Future[Any]) -> int:
        """As one task of the job. No session means that the job has ended."""
        compiled.result()
        if session is None:
            return 0
        board = Board(self._files)
        with every_beat(lambda: board.relay(session, name)):
            return Supervisor(self._job, BUNDLE, secret, name, self._host, lambda: session, Path.cwd()).run()

    def _join_the_sites_zookeeper(self, secret: bytes, board: Board) -> Session | None:
        """A job that has begun waits for it to come back, and fails only if no other task is at work either."""
        pulse, deadline = board.status.latest_issue(), time.monotonic() + self._job.start_timeout
        while not records.is_stored(self._job):
            try:
                return ZooKeeperSession(self._job, secret)
            except JobError as error:
                if pulse is None or board.status.latest_issue() != pulse:
                    raise JobError(f"{self._name} on {self._host}: {error}") from None
                if time.monotonic() > deadline:
                    self._files.fail(self._job, str(error))
        return None

    def _live_with_own_zookeeper(self, secret: bytes, board: Board, compiled: Future[Any]) -> int:
        """A task that drops out begins again in this container, since the server may be here, or be needed here."""
        with contextlib.closing(OwnZooKeeper(self._job, self._host)) as own, every_beat(own.retire_if_replaced):
            for life in itertools.count():
                try:
                    session = self._await(lambda: own.open_session(secret))
                except JobError as error:
                    if (status := board.status.read()) and status["phase"] != "starting":
                        raise
                    self._files.fail(self._job, f"{self._name} {error}")
                    return 0
                if not self._live(f"{self._name}+{life}" if life else self._name, session, secret, compiled):
                    break
            own.see_off(secret)
        return 0

    def _await(self, look: Callable[[], T | None], seconds: float = math.inf) -> T | None:
        """None if the job ends first, or the time runs out."""
        deadline = time.monotonic() + seconds
        while not records.is_stored(self._job) and time.monotonic() < deadline:
            if found := look():
                return found
            time.sleep(0.1)
        return None


def _use_the_jobs_configuration(job: Job) -> None:
    """A node's configuration may not know the job's name services, nor its account be the submitter's."""
    if os.environ.get("hadoop_security_authentication", "simple").lower() == "simple":  # noqa: SIM112
        os.environ["HADOOP_USER_NAME"] = os.environ["mapreduce_job_user_name"]  # noqa: SIM112
    if job.hdfs_client == "native":
        directory = Path("hadoop-conf").absolute()
        directory.mkdir()
        (directory / "core-site.xml").symlink_to(Path("job.xml").absolute())
        os.environ["HADOOP_CONF_DIR"] = str(directory)


def main() -> None:
    # YARN's SIGKILL follows in 250 ms: time enough to close the session, so that nobody waits for it to expire.
    signal.signal(signal.SIGTERM, lambda number, frame: sys.exit(128 + number))
    os.environ.update(LEAN_ENVIRONMENT, HOME=os.getcwd(), TOKIO_WORKER_THREADS="2")
    reporter, status = Reporter(), CANNOT_TAKE_PART
    try:
        job = Job.load(BUNDLE)
        _use_the_jobs_configuration(job)
        status = Mapper(job, reporter).run()
    except (InputError, JobError, OSError) as error:
        print(error)
    except Exception:
        traceback.print_exc()
    finally:
        reporter.close()
    os._exit(status)


if __name__ == "__main__":
    main()
