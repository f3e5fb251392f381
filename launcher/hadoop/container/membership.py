"""A mapper's life as a task: finding a ZooKeeper that serves, and being supervised under it."""

from __future__ import annotations

import contextlib
import itertools
import time
from collections.abc import Callable
from pathlib import Path

from giraphy.engine.coordination import records
from giraphy.engine.coordination.session import Session
from giraphy.engine.coordination.zookeeper import ZooKeeperSession
from giraphy.errors import JobError
from giraphy.job import Job
from launcher.hadoop.meeting.bulletins import Board, await_news, every_beat
from launcher.hadoop.meeting.job_files import JobFiles
from launcher.hadoop.meeting.own_zookeeper import Generations, OwnZooKeeper
from launcher.supervisor import Supervisor

HOPELESS_TRY = 6  # more than two bad nodes explain


class Membership:
    def __init__(self, job: Job, bundle: Path, name: str, host: str, await_code: Callable[[], object]) -> None:
        self._job, self._bundle, self._name, self._host, self._await_code = job, bundle, name, host, await_code
        self._files = JobFiles.of(job)
        self._board, self._secret = Board(self._files), self._files.read("secret") or b""

    def run(self, earlier_tries: int) -> int:
        """0 once the job has ended, and 1 if this mapper should be replaced."""
        job = self._job
        if job.zookeeper and Generations(self._files).newest() < 0:
            try:
                session = self._join_the_sites_zookeeper()
            except JobError as error:
                has_begun = self._board.status.latest_issue()
                if has_begun or not job.runner_options.get("zookeeper_is_optional"):
                    complaint = f"{self._name} on {self._host}: {error}"
                    if has_begun or earlier_tries < HOPELESS_TRY:
                        raise JobError(complaint) from None
                    self._files.fail(job, complaint)
                    return 0
                print(f"{error}. The job starts its own", flush=True)
            else:
                return self._live(self._name, session)
        return self._live_with_own_zookeeper()

    def _live(self, name: str, session: Session | None) -> int:
        """No session means that the job has ended."""
        self._await_code()
        if session is None:
            return 0
        supervisor = Supervisor(self._job, self._bundle, self._secret, name, self._host, lambda: session, Path.cwd())
        with every_beat(lambda: self._board.relay(session, name)):
            return supervisor.run()

    def _join_the_sites_zookeeper(self) -> Session | None:
        """A job that has begun waits for it to come back, and fails only if no other task is at work either."""
        pulse, deadline = self._board.status.latest_issue(), time.monotonic() + self._job.start_timeout
        while not records.is_stored(self._job):
            try:
                return ZooKeeperSession(self._job, self._secret)
            except JobError as error:
                if pulse is None or self._board.status.latest_issue() != pulse:
                    raise
                if time.monotonic() > deadline:
                    self._files.fail(self._job, str(error))
        return None

    def _live_with_own_zookeeper(self) -> int:
        """A task that drops out begins again in this container, since the server may be here, or be needed here."""
        with contextlib.closing(OwnZooKeeper(self._job, self._host)) as own, every_beat(own.retire_if_replaced):
            for life in itertools.count():
                try:
                    session = await_news(self._job, lambda: own.open_session(self._secret))
                except JobError as error:
                    if (status := self._board.status.read()) and status["phase"] != "starting":
                        raise
                    self._files.fail(self._job, f"{self._name} {error}")
                    return 0
                if not self._live(f"{self._name}+{life}" if life else self._name, session):
                    break
            own.see_off(self._secret)
        return 0
