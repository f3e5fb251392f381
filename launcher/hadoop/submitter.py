"""Submits the streaming job from a process of its own, which kills the job if the launcher goes away.

The launcher holds this process's standard input. However the launcher ends, by SIGKILL too, that pipe closes.
"""

from __future__ import annotations

import collections
import contextlib
import json
import os
import re
import subprocess
import sys
import threading
from collections.abc import Callable, Mapping
from typing import Any

from giraphy.errors import JobError
from hdfs_io.locations import locate
from launcher.hadoop.job_files import JobFiles
from launcher.hadoop.site import Site
from launcher.hadoop.yarn import Yarn

_MAIN = "from launcher.hadoop.submitter import main; main()"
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
        self._process = start_python(
            _MAIN,
            environment=site.client_environment(),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,  # beyond the reach of Ctrl-C, and of a kill of the launcher's group
        )
        self._exited = threading.Event()

    def submit(self, request: dict[str, Any], on_event: Callable[[str, Any], None]) -> None:
        """Events come on another thread: submitted, task failed, and last of all exited."""

        def relay() -> None:
            complaint = "the process that submits the job died"
            for line in self._process.stdout or ():
                kind, detail = json.loads(line)
                if kind == "exited":
                    complaint = detail
                    break
                on_event(kind, detail)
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
            assert self._process.stdin
            with contextlib.suppress(OSError):
                self._process.stdin.close()
        self._process.wait()

    def _send(self, message: Any) -> None:
        with contextlib.suppress(OSError):  # its death shows as an event
            print(json.dumps(message), file=self._process.stdin, flush=True)


class _ClientLog:
    """Reads what Hadoop's client prints."""

    def __init__(self, files: JobFiles) -> None:
        self._files = files
        self.application: str | None = None
        self.has_ended = False
        self._complaints: collections.deque[str] = collections.deque(maxlen=4)

    def read(self, line: str) -> None:
        # The id is printed before the job is handed in, so no job can exist without this process knowing of it.
        if not self.application and (found := re.search(r"(?:job|application)_(\d+_\d+)", line)):
            self.application = f"application_{found[1]}"
        if "Running job: " in line and self.application:
            self._files.publish("application", self.application.encode())
            _tell("submitted", self.application)
        elif re.search(r"subprocess failed with code|running .*beyond .* limit", line):
            _tell("task failed", line)
        self.has_ended |= bool(re.search(r"Job job_\S+ (completed successfully|failed with state)", line))
        if self.has_ended and "completed successfully" in line:  # the client goes on to fetch counters
            _tell("exited", "")
        if re.search(r"Error|ERROR|Exception|failed with state|Retrying connect", line) and not line.startswith(
            "\tat "
        ):
            self._complaints.append(re.sub(r"^[\d/:,. -]+[A-Z]+ \S+: ", "", line)[:1000])
            _tell("complaint", self._complaints[-1])

    def complaint(self) -> str:
        return "\n".join(dict.fromkeys(self._complaints))


def _tell(kind: str, detail: Any) -> None:
    with contextlib.suppress(OSError):
        os.write(1, f"{json.dumps([kind, detail])}\n".encode())


def main() -> None:
    from launcher.hadoop.streaming import StreamingJob

    if not (first := sys.stdin.readline()):
        return
    launcher, request = os.getppid(), json.loads(first)
    files = JobFiles(locate(request["directory"], request["hdfs_client"]))
    streaming, log = StreamingJob(request), _ClientLog(files)

    def submit() -> None:
        try:
            streaming.submit(log.read)
        except OSError as error:
            log.read(f"Error: {error}")
        finally:
            _tell("exited", log.complaint())

    client = threading.Thread(target=submit, daemon=True)
    client.start()
    released = sys.stdin.readline()
    while client.is_alive():
        if streaming.process:
            streaming.process.kill()
        client.join(0.05)
    if not released:
        _end(files, log, orphaned=lambda: os.getppid() != launcher)
    os._exit(0)  # the launcher is waiting, and nothing here needs unwinding


def _end(files: JobFiles, log: _ClientLog, orphaned: Callable[[], bool]) -> None:
    if log.application and not log.has_ended:
        try:
            Yarn(Site()).kill(log.application)
        except JobError as error:
            print(f"giraphy: {error}", file=sys.stderr)
    if orphaned() and (job := files.job()):
        from launcher.hadoop.following import clean_up_after

        files.fail(job, "killed, since its launcher ended")
        clean_up_after(job)
        files.tidy()
