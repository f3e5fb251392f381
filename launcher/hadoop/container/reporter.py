"""A mapper's lines to the outside: its log, which is kept with the job, and its heartbeats and counters to Hadoop."""

from __future__ import annotations

import contextlib
import os
import re
import signal
import sys
import threading
from collections.abc import Mapping
from typing import Any

from hdfs_io.locations import Location

CANNOT_TAKE_PART = 94  # a mapper's exit status, with the cause in its log
BEAT_SECONDS = 5
FIRST_SAVE_SECONDS = 0.2  # saves the first line, so that a quiet task has nothing to save as it ends
LOG_BYTES = 1 << 20
MOST_USER_COUNTERS = 60  # Hadoop fails a job that has over 120, and keeps about 40 of its own


class Reporter:
    """Takes over descriptors 1 and 2: streaming would read the first as output, and the second for commands."""

    def __init__(self) -> None:
        self._hadoop = os.fdopen(os.dup(2), "wb")
        self._writing = threading.Lock()
        self._tail = bytearray()
        self._unsaved = False
        self._closing = threading.Event()
        self.log: Location | None = None
        source, sink = os.pipe()
        for descriptor in (1, 2):
            os.dup2(sink, descriptor)
        os.close(sink)
        self._threads = [
            threading.Thread(target=self._relay, args=(source,), daemon=True),
            threading.Thread(target=self._keep_saving, daemon=True),
            threading.Thread(target=self._beat, daemon=True),
        ]
        for thread in self._threads:
            thread.start()

    def count(self, report: Mapping[str, Any], groups: Mapping[str, Mapping[str, int]]) -> None:
        """`groups`, if there are any, stand in for Giraphy's own."""
        for group, name, value in counters_of(report, groups):
            group, name = (re.sub(r"[,\s]+", " ", text) for text in (group, name))
            self._write(f"reporter:counter:{group},{name},{value}\n".encode())

    def close(self) -> None:
        sys.stdout.flush()
        sys.stderr.flush()
        for descriptor in (1, 2):
            os.dup2(os.open(os.devnull, os.O_WRONLY), descriptor)
        self._closing.set()
        relay, saver, _ = self._threads
        relay.join(timeout=2)  # a stray child may hold the pipe open
        saver.join(timeout=30)
        self._save()

    def _write(self, line: bytes) -> None:
        with self._writing:
            try:
                self._hadoop.write(line)
                self._hadoop.flush()
            except BrokenPipeError:  # the JVM has died, and Hadoop will start this task anew
                if not self._closing.is_set():
                    self._closing.set()
                    os.kill(os.getpid(), signal.SIGTERM)

    def _relay(self, descriptor: int) -> None:
        with open(descriptor, "rb") as source:
            while line := source.readline(1 << 16):
                self._tail += line
                del self._tail[:-LOG_BYTES]
                self._unsaved = True
                # The JVM also ends a line at a carriage return.
                self._write(re.sub(rb"(^|\r)reporter:", rb"\1 reporter:", line).removesuffix(b"\n") + b"\n")

    def _beat(self) -> None:
        """Apart from the saving, which may wait for HDFS for longer than Hadoop waits for a beat."""
        while not self._closing.wait(BEAT_SECONDS):
            self._write(b"reporter:status:running\n")

    def _keep_saving(self) -> None:
        pause = FIRST_SAVE_SECONDS
        while not self._closing.wait(pause):
            pause = BEAT_SECONDS
            self._save()

    def _save(self) -> None:
        if self.log and self._unsaved:
            self._unsaved = False
            with contextlib.suppress(OSError):
                self.log.parent.mkdirs()
                self.log.delete()
                self.log.write_bytes(bytes(self._tail))


def counters_of(
    report: Mapping[str, Any], groups: Mapping[str, Mapping[str, int]] | None = None
) -> list[tuple[str, str, int]]:
    supersteps = report.get("supersteps", [])
    totals = {
        "Vertices": report.get("vertices") or 0,
        "Edges": report.get("edges") or 0,
        "Supersteps": len(supersteps),
        "Messages": sum(superstep["messages"] for superstep in supersteps),
        "Checkpoints": len(report.get("checkpoints", [])),
        "Recoveries": len(report.get("recoveries", [])),
        "Peak memory (bytes)": report.get("peak_memory_bytes") or 0,
    }
    users = sorted((report.get("counters") or {}).items())[:MOST_USER_COUNTERS]
    return [
        *(
            (group, name, int(value))
            for group, own in (groups or {"Giraphy": totals}).items()
            for name, value in own.items()
        ),
        *(("Program", name, int(value)) for name, value in users),
    ]
