"""Submits the streaming job from a process of its own, which kills the job if the launcher goes away.

The launcher holds this process's standard input. However the launcher ends, by SIGKILL too, that pipe closes.
"""

from __future__ import annotations

import contextlib
import json
import os
import subprocess
import sys
import threading
from collections.abc import Callable, Mapping
from typing import Any

from giraphy.errors import JobError
from hdfs_io.locations import locate
from launcher.hadoop.client.tracking import Tracker
from launcher.hadoop.meeting.job_files import JobFiles
from launcher.hadoop.site import Site

_MAIN = "from launcher.hadoop.client.submitter import main; main()"
_RELEASE = "release"


def start_python(
    code: str, *arguments: str, environment: Mapping[str, str] = os.environ, **options: Any
) -> subprocess.Popen[str]:
    """Another Python that imports what this one does."""
    path = {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
    return subprocess.Popen(
        [sys.executable, "-P", "-c", code, *arguments], env={**environment, **path}, text=True, **options
    )


class Submitter:
    """The launcher's side. Start it early: it imports mrjob while the job is being staged."""

    def __init__(self, site: Site) -> None:
        self._site = site
        self._process = self._start()
        self._exited, self._replacing = threading.Event(), threading.Lock()
        self._is_closed = False

    def submit(self, request: dict[str, Any], on_event: Callable[[str, Any], None]) -> None:
        """The events are those of a `Tracker`, and come on another thread."""

        def relay() -> None:
            complaint = self._relay(request, on_event)
            self._exited.set()
            on_event("exited", complaint)

        self._send(request)
        threading.Thread(target=relay, daemon=True).start()

    def release(self) -> None:
        """Leave the job to itself."""
        self._send(_RELEASE)
        self.close()

    def close(self, grace: float = 0) -> None:
        """Returns once the job has left YARN: by itself within `grace` seconds, or else killed."""
        try:
            self._exited.wait(grace)
        finally:
            with self._replacing, contextlib.suppress(OSError):
                self._is_closed = True
                assert self._process.stdin
                self._process.stdin.close()
        self._process.wait()

    def _start(self) -> subprocess.Popen[str]:
        return start_python(
            _MAIN,
            environment=self._site.client_environment(),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,  # beyond the reach of Ctrl-C, and of a kill of the launcher's group
        )

    def _relay(self, request: dict[str, Any], on_event: Callable[[str, Any], None]) -> str:
        """Until the job's end. The death of the process is not that: another takes over."""
        is_submitted = False
        while True:
            for line in self._process.stdout or ():
                kind, detail = json.loads(line)
                if kind == "exited":
                    return str(detail)
                if not (kind == "submitted" and is_submitted):
                    on_event(kind, detail)
                is_submitted |= kind == "submitted"
            was_killed = self._process.wait() < 0
            with self._replacing:
                if self._is_closed or not was_killed:
                    return "the process that submits the job died"
                self._process = self._start()
                self._send(request | {"only_track": True})

    def _send(self, message: Any) -> None:
        with contextlib.suppress(OSError):  # its death shows as an event
            print(json.dumps(message), file=self._process.stdin, flush=True)


def _tell(kind: str, detail: Any) -> None:
    with contextlib.suppress(OSError):
        os.write(1, f"{json.dumps([kind, detail])}\n".encode())


def main() -> None:
    from launcher.hadoop.client.streaming import StreamingJob

    if not (first := sys.stdin.readline()):
        return
    launcher, request = os.getppid(), json.loads(first)
    files = JobFiles(locate(request["directory"], request["hdfs_client"]))

    def tell(kind: str, detail: str) -> None:
        if kind == "submitted":
            files.publish("application", detail.encode())
        _tell(kind, detail)

    streaming, tracker = StreamingJob(request), Tracker(Site(request["given"]), request["tag"], tell)

    def submit() -> None:
        try:
            if not request.get("only_track"):
                streaming.submit(tracker.read)
        except OSError as error:
            tracker.read(f"Error: {error}")
        finally:
            tracker.client_has_exited()

    client = threading.Thread(target=submit, daemon=True)
    client.start()
    threading.Thread(target=tracker.follow, daemon=True).start()
    released = sys.stdin.readline()
    tracker.stop()
    while client.is_alive():
        streaming.kill()
        client.join(0.05)
    if not released:
        _end(files, tracker, orphaned=lambda: os.getppid() != launcher)
    os._exit(0)  # the launcher is waiting, and nothing here needs unwinding


def _end(files: JobFiles, tracker: Tracker, orphaned: Callable[[], bool]) -> None:
    try:
        tracker.kill()
    except JobError as error:
        print(f"giraphy: {error}", file=sys.stderr)
    if orphaned() and (job := files.job()):
        from launcher.hadoop.client.following import clean_up_after

        files.fail(job, "killed, since its launcher ended")
        clean_up_after(job)
        files.tidy()
