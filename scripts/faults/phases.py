"""Tells what a job on many hosts is doing from the NameNode's audit log, and holds it there while a fault lands."""

import contextlib
import os
import re
import signal
from collections.abc import Iterator

from pseudo_cluster.servers import Servers

from .hosted import HostedJob

PHASES = ("loading", "computing", "checkpointing", "writing")
AUDIT = re.compile(r"ip=/(\S+)\s+cmd=(open|create|rename)\b.*?src=(\S+)\s+dst=(\S+)")


class PhaseWatch:
    def __init__(self, job: HostedJob, input_files: int) -> None:
        servers, name = Servers(job.hosts.directory), f"{job.hosts.active('namenode')}.namenode"
        self._job, self._input_files = job, input_files
        self._namenode, self._log = servers.running()[name], servers.log(name)
        self._offset = self._log.stat().st_size
        self._opened: set[str] = set()
        self._drafts: dict[str, str] = {}  # the phase of each directory that has files and awaits its rename
        self._has_written = self._has_record = False

    def phase(self) -> str | None:
        self._read_log()
        if self._drafts:
            return list(self._drafts.values())[-1]
        if self._has_written:
            return None
        if self._job.supersteps():
            return "computing"
        return "loading" if 0 < len(self._opened) < self._input_files else None

    def has_ended(self) -> bool:
        self._read_log()
        return self._has_record

    @contextlib.contextmanager
    def held(self) -> Iterator[None]:
        """With the NameNode stopped, no job can open its last input file, nor commit a checkpoint or its output."""
        os.kill(self._namenode, signal.SIGSTOP)
        try:
            yield
        finally:
            os.kill(self._namenode, signal.SIGCONT)

    def _read_log(self) -> None:
        with self._log.open("rb") as log:
            log.seek(self._offset)
            text = log.read()
        text = text[: text.rfind(b"\n") + 1]
        self._offset += len(text)
        job = self._job
        for address, action, path, target in AUDIT.findall(text.decode(errors="replace")):
            self._has_record |= self._has_written and target.endswith("/record.json")
            if address == job.hosts.address("gateway"):
                continue
            if action == "open" and path.startswith(f"{job.graph}/"):
                self._opened.add(path)
            elif action == "rename":
                self._drafts.pop(path, None)
            elif action == "create" and path.startswith(f"{job.place}/checkpoints/pending."):
                self._drafts[os.path.dirname(path)] = "checkpointing"
            elif action == "create" and path.startswith(f"{job.place}/_out."):
                self._drafts[os.path.dirname(path)], self._has_written = "writing", True
