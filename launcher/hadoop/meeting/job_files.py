"""A job's private directory on the cluster's file system, through which its client, tasks and later commands meet.

job.json, application, record.json, logs/   stay after the job, as do the checkpoints/ of one that did not finish
secret, bundle.tar, mappers, compiled.tar   what the tasks start from
status/, stop/, ledger/, zookeepers/        while it runs: see bulletins and own_zookeeper
"""

from __future__ import annotations

import contextlib
import json
import tarfile
import tempfile
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from giraphy.job import Job
from hdfs_io.locations import Location, locate

KEPT = ("job.json", "application", "record.json", "logs", "checkpoints")


class JobFiles:
    def __init__(self, directory: Location) -> None:
        self.directory = directory

    @classmethod
    def of(cls, job: Job) -> JobFiles:
        return cls(locate(job.directory, job.hdfs_client))

    def read(self, name: str) -> bytes | None:
        try:
            return (self.directory / name).read_bytes()
        except FileNotFoundError:
            return None

    def text(self, name: str) -> str | None:
        return (self.read(name) or b"").decode() or None

    def publish(self, name: str, data: bytes) -> bool:
        """Write a file that readers see whole or not at all. False if another has written it first."""
        draft = self._draft()
        draft.write_bytes(data, private=True)
        try:
            draft.rename(self.directory / name)
        except FileExistsError:
            draft.delete()
            return False
        return True

    def job(self) -> Job | None:
        if (description := self.read("job.json")) is None:
            return None
        with tempfile.TemporaryDirectory() as scratch:
            Path(scratch, "job.json").write_bytes(description)
            return Job.load(Path(scratch))

    def publish_job(self, job: Job) -> None:
        with tempfile.TemporaryDirectory() as scratch:
            job.save(Path(scratch))
            self.publish("job.json", Path(scratch, "job.json").read_bytes())

    def publish_tree(self, name: str, tree: Path) -> None:
        """As a tar. Side files can be large, so it is not made in memory."""
        draft = self._draft()
        with draft.create(private=True) as stream, tarfile.open(fileobj=stream, mode="w|", bufsize=1 << 20) as archive:
            for child in sorted(tree.iterdir()):
                archive.add(child, child.name)
        draft.rename(self.directory / name)

    def _draft(self) -> Location:
        return self.directory / f".{uuid.uuid4().hex}"

    @staticmethod
    def holds_output(job: Job) -> bool:
        """Whether the job was given no output directory, and writes to its own for the client to read."""
        return bool(job.output["uri"].startswith(f"{job.directory}/"))

    def logs(self) -> Iterator[tuple[str, str]]:
        """What each attempt of each task printed, by its name."""
        directory = self.directory / "logs"
        for log in directory.list() if directory.exists() else []:
            if log.name.startswith("."):  # a draft
                continue
            with contextlib.suppress(FileNotFoundError):  # its task is writing it anew
                yield log.name.removesuffix(".log"), log.read_bytes().decode(errors="replace")

    def fail(self, job: Job, message: str) -> dict[str, Any]:
        """Record that the job failed, unless it has a record already. Gives the one that stands."""
        from giraphy.engine.coordination import records

        failure = records.failure_record(job, message)
        with contextlib.suppress(OSError):
            if records.is_stored(job) or not self.publish("record.json", json.dumps(failure).encode()):
                return records.read_record(job) or failure
        return failure

    def tidy(self, keep: tuple[str, ...] = ()) -> None:
        """Once no task is left: remove all but what tells of the job."""
        with contextlib.suppress(OSError):
            for child in self.directory.list():
                if child.name not in (*KEPT, *keep):
                    child.delete()
