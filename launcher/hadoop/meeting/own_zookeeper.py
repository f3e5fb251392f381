"""A ZooKeeper of the job's own, which outlives any one machine: the first mapper to miss it starts another.

Each server is a *generation*, claimed by making an empty file in `zookeepers/`, which only one mapper can. The tasks of
an older one may still be running, cut off or frozen. So a master stores its ledger on HDFS and then looks for a later
claim, and the next master reads the ledger after making its claim: one of the two sees the other.
"""

from __future__ import annotations

import contextlib
import json
import time
from dataclasses import replace
from typing import Any

from giraphy.engine.addresses import Address, cannot_reach
from giraphy.engine.coordination.session import Session
from giraphy.engine.coordination.znodes import Deposed, Disconnected
from giraphy.engine.coordination.zookeeper import ZooKeeperZnodes
from giraphy.errors import JobError
from giraphy.job import Job
from launcher.hadoop.meeting.bulletins import BEAT_SECONDS, Board
from launcher.hadoop.meeting.job_files import JobFiles
from launcher.hadoop.meeting.zookeeper_server import ZooKeeperServer, find_server, start_server

EPOCHS_PER_GENERATION = 1_000_000
CLAIM_SECONDS = 30  # for a mapper that has claimed a generation to publish its address
FAREWELL_SECONDS = 10
QUIET_BEATS = 4  # without a status, after which a server that was never reached counts as lost


class Generations:
    def __init__(self, files: JobFiles) -> None:
        self._files, self._directory = files, files.directory / "zookeepers"

    def newest(self) -> int:
        """-1 before the first."""
        try:
            return max((int(file.name) for file in self._directory.list() if file.name.isdigit()), default=-1)
        except FileNotFoundError:
            return -1

    def claim(self, generation: int) -> bool:
        self._directory.mkdirs()
        try:
            (self._directory / str(generation)).write_bytes(b"")
        except FileExistsError:
            return False
        return True

    def publish(self, generation: int, address: Address) -> None:
        self._files.publish(f"zookeepers/{generation}.json", json.dumps(address).encode())

    def address(self, generation: int) -> Address | None:
        published = self._files.read(f"zookeepers/{generation}.json")
        return Address.from_json(json.loads(published)) if published else None


def own_zookeeper_of(files: JobFiles) -> str | None:
    """For a client: None until there is one. Raises ConnectionError."""
    generations = Generations(files)
    if address := generations.address(generations.newest()):
        return find_server(address)
    return files.text("zookeeper")  # of a job that release 0.1.0 staged


class OwnSession(Session):
    def __init__(self, job: Job, secret: bytes, generation: int) -> None:
        # kazoo takes two thirds of the timeout to notice a silent server, and no other server is going to answer.
        super().__init__(ZooKeeperZnodes(job, secret, job.session_timeout / 3), generation * EPOCHS_PER_GENERATION)
        files = JobFiles.of(job)
        self._generation, self._generations, self._ledger = generation, Generations(files), Board(files).ledger
        self._stored: Any = None

    def read(self, path: str) -> Any:
        value = super().read(path)
        if path == "ledger" and value is None and (inherited := self._ledger.read()):
            self.record_death(inherited["master"], "was lost with the job's own ZooKeeper")
            return inherited
        return value

    def write(self, path: str, value: Any, epoch: int | None) -> None:
        if path == "end":
            self._require_newest()
        super().write(path, value, epoch)
        if path == "ledger":
            if value != self._stored:
                self._ledger.post(value, epoch or 0)
                self._stored = value
            self._require_newest()

    def _require_newest(self) -> None:
        if self._generations.newest() != self._generation:
            raise Deposed


class OwnZooKeeper:
    """One mapper's part in keeping a server up."""

    def __init__(self, job: Job, host: str) -> None:
        self._job, self._host, files = job, host, JobFiles.of(job)
        self._generations, self._status = Generations(files), Board(files).status
        self._server: ZooKeeperServer | None = None
        self._serving = self._reached = -1  # the generation that runs here, and the last that this mapper joined
        self._awaited, self._awaited_since = -1, 0.0
        self._pulse: str | None = None  # the newest status when the wait began

    def open_session(self, secret: bytes) -> Session | None:
        """One try, which may start the next server. None if it is to be repeated."""
        generation = self._generations.newest()
        self._retire_before(generation)
        if generation != self._awaited:
            self._awaited, self._awaited_since, self._pulse = generation, time.monotonic(), self._status.latest_issue()
        waited = time.monotonic() - self._awaited_since
        if address := self._generations.address(generation):
            try:
                return self._join(generation, find_server(address, by_name=generation != self._reached), secret)
            except ConnectionError as error:
                if generation != self._reached:
                    if waited < max(QUIET_BEATS * BEAT_SECONDS, self._job.session_timeout):
                        return None
                    self._require_lost(address, str(error))
        elif generation >= 0 and waited < CLAIM_SECONDS:
            return None
        if self._generations.claim(generation + 1):
            self._retire_before(generation + 1)
            self._serving = generation + 1
            self._server = start_server(self._job, self._host)
            self._generations.publish(self._serving, self._server.address)
        return None

    def _join(self, generation: int, place: str, secret: bytes) -> Session | None:
        self._reached = generation
        try:
            return OwnSession(replace(self._job, zookeeper=place), secret, generation)
        except JobError:  # lost just now
            return None

    def _require_lost(self, address: Address, why: str) -> None:
        """Behind a firewall, each mapper would otherwise keep replacing the others' servers."""
        if self._status.latest_issue() != self._pulse:
            raise JobError(cannot_reach(self._host, "the job's own ZooKeeper", address, why))

    def retire_if_replaced(self) -> None:
        """Its end sends the tasks that still use it to the next."""
        if self._server:
            self._retire_before(self._generations.newest())

    def _retire_before(self, generation: int) -> None:
        if (server := self._server) and self._serving < generation:
            self._server = None
            server.stop()

    def see_off(self, secret: bytes) -> None:
        """At the job's end, keep the server until the other tasks have heard of it."""
        with contextlib.suppress(JobError, Disconnected, ConnectionError):
            if server := self._server:
                job = replace(self._job, zookeeper=find_server(server.address))
                with contextlib.closing(OwnSession(job, secret, self._serving)) as session:
                    deadline = time.monotonic() + FAREWELL_SECONDS
                    while session.view().members and time.monotonic() < deadline:
                        time.sleep(0.1)

    def close(self) -> None:
        self._retire_before(self._serving + 1)
