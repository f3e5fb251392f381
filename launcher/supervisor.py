"""Runs one task as a child process, and holds its coordinator session.

The session lives as long as the child does and is not stopped, however long user code keeps the child's GIL.
"""

from __future__ import annotations

import contextlib
import os
import resource
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import psutil

from giraphy import memory
from giraphy.engine.coordination import records
from giraphy.engine.coordination.coordinator import WHEREABOUTS
from giraphy.engine.coordination.session import Session, View
from giraphy.engine.coordination.znodes import Deposed, Disconnected
from giraphy.job import Job

WATCH_SECONDS = 0.1
EXIT_SECONDS = 0.5
NEARLY_FULL = 0.8  # of `ulimit -v`: native code that gets no memory aborts, and says why only in the log
# Threads and arenas that nothing here uses would count against YARN's limit on virtual memory.
LEAN_ENVIRONMENT = {"OPENBLAS_NUM_THREADS": "1", "MALLOC_ARENA_MAX": "2", "ARROW_DEFAULT_MEMORY_POOL": "system"}
# glibc would hand each batch's buffers back to the system, and fault them in again for the next.
REUSING_MEMORY = {"MALLOC_MMAP_THRESHOLD_": str(16 << 20), "MALLOC_TRIM_THRESHOLD_": str(64 << 20)}
# A fault for every 4 KB of the input's blocks would be a sixth of loading.
REUSING_MEMORY["GLIBC_TUNABLES"] = "glibc.malloc.hugetlb=1"


def _shortage(status: int, kills_before: int, mapped: int) -> str | None:
    """How a task that ended with this status lacked memory, if it did."""
    if status == -signal.SIGKILL:
        return "the kernel killed it" if memory.kernel_kills() > kills_before else None
    limit = resource.getrlimit(resource.RLIMIT_AS)[0]
    if limit != resource.RLIM_INFINITY and status and mapped > NEARLY_FULL * limit:
        return f"`ulimit -v` allows it {limit >> 20} MB"
    return "the system gave it no more" if status == memory.EXHAUSTED_STATUS else None


def _out_of_memory(cause: str, scratch: Path) -> str:
    file = scratch / WHEREABOUTS
    superstep = file.read_text().strip() if file.exists() else ""
    when = f"in superstep {superstep}" if superstep else "while loading"
    return f"ran out of memory {when}: {cause}. Raise --memory or --workers, or send fewer messages"


class Supervisor:
    def __init__(
        self,
        job: Job,
        bundle: Path,
        secret: bytes,
        name: str,
        host: str,
        open_session: Callable[[], Session],
        scratch: Path,
        *,
        log: int | None = None,
    ) -> None:
        """`log` is a descriptor for the child's output, given where one process supervises all the tasks."""
        self._job, self._name, self._open_session, self._scratch, self._log = job, name, open_session, scratch, log
        self._identity = {"job": job, "bundle": bundle.absolute(), "secret": secret, "name": name, "host": host}
        self._child: subprocess.Popen[bytes] | None = None
        self._sending = threading.Lock()
        self._ready = self._dismissed = False
        self._attention = threading.Event()
        self._view = View((name,))
        self._disconnected: Disconnected | None = None

    def run(self) -> int:
        """0 once the job has ended, well or badly; 1 if this task has dropped out, and should be replaced."""
        if records.is_stored(self._job):
            return 0
        self._session = self._open_session()
        scratch = Path(tempfile.mkdtemp(prefix="task-", dir=self._scratch)).absolute()
        try:
            self._session.lay_out()
            self._session.join(self._name)
            if not (self._session.has_ended() or records.is_stored(self._job)):
                self._supervise(scratch)
            return self._leave()
        except Disconnected as error:
            if self._log is None:
                print(f"{self._name}: {error}", file=sys.stderr, flush=True)
            return 1
        finally:
            self._kill()
            self._session.close()
            shutil.rmtree(scratch, ignore_errors=True)

    def dismiss(self) -> None:
        """From another thread: end the task now."""
        self._dismissed = True
        self._attention.set()

    def _supervise(self, scratch: Path) -> None:
        near, far = socket.socketpair()
        output = sys.stderr.fileno() if self._log is None else self._log
        with far:
            self._child = subprocess.Popen(
                [sys.executable, "-P", "-m", "launcher.task", str(far.fileno())],
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                pass_fds=[far.fileno()],
                env=LEAN_ENVIRONMENT
                | REUSING_MEMORY
                | os.environ
                | {"PYTHONHASHSEED": "0"},  # a replay must find sets in the same order
            )
        self._pipe = Connection(near.detach())
        self._send((self._identity | {"scratch": scratch, "own_supervisor": self._log is None}, sys.path))
        for work in (self._relay_views, self._serve_calls):
            threading.Thread(target=work, daemon=True).start()
        cause = self._watch(self._child, scratch)
        self._kill()
        if cause and not self._session.has_ended():
            self._session.record_death(self._name, cause)

    def _watch(self, child: subprocess.Popen[bytes], scratch: Path) -> str | None:
        """Until the task should end. Gives the cause, if it died."""
        process, job, stopped_for = psutil.Process(child.pid), self._job, 0.0
        kills, mapped = memory.kernel_kills(), 0
        while (status := child.poll()) is None:
            if self._attention.wait(WATCH_SECONDS):
                self._attention.clear()
            if self._disconnected:
                raise self._disconnected
            if self._dismissed or self._view.ended:
                return None
            if self._name not in self._view.members:
                try:  # a process that exits loses its sockets, and so its place, just before it has a status
                    child.wait(EXIT_SECONDS)
                    continue
                except subprocess.TimeoutExpired:
                    return "was cut off"
            with contextlib.suppress(psutil.Error):
                # Counted in ticks, so that time for which this process was stopped too (Ctrl-Z) is left out.
                stopped_for = stopped_for + WATCH_SECONDS if process.status() == psutil.STATUS_STOPPED else 0.0
                if stopped_for > job.session_timeout:
                    return f"was frozen for {job.session_timeout:g} s"
                usage = process.memory_info()
                mapped = usage.vms or mapped
                if job.memory and usage.rss > job.memory:
                    self._kill()
                    cause = f"it holds {usage.rss >> 20} MB and may hold {job.memory >> 20} MB"
                    self._fail(f"{self._name} {_out_of_memory(cause, scratch)}")
                    return None
        if shortage := _shortage(status, kills, mapped):
            if self._log is None and status == -signal.SIGKILL:  # another node may have room, or kinder neighbours
                return _out_of_memory(shortage, scratch)
            self._fail(f"{self._name} {_out_of_memory(shortage, scratch)}")
            return None
        if status < 0:
            hint = " (if not by you, perhaps for lack of memory: see --memory)" if status == -signal.SIGKILL else ""
            return f"was killed by {signal.Signals(-status).name}{hint}"
        if not self._ready:
            self._withdraw(f"could not start: its Python exited with status {status}; see its log")
            return None
        return f"exited with status {status} in mid-job"

    def _withdraw(self, complaint: str) -> None:
        """At the start that is a fault of the set-up, and ends the job. Later the others can do without this task."""
        session = self._session
        if (session.read("ledger") or {}).get("started") and set(session.view().members) - {self._name}:
            session.record_death(self._name, complaint)
        else:
            self._fail(f"{self._name} {complaint}")

    def _fail(self, message: str) -> None:
        if not self._session.has_ended():
            with contextlib.suppress(Deposed):
                records.end_job(self._job, self._session, records.failure_record(self._job, message), None)

    def _kill(self) -> None:
        if self._child and self._child.poll() is None:
            with contextlib.suppress(psutil.Error):
                # A process that user code left running would keep Hadoop's pipes open, and the task with them.
                for descendant in psutil.Process(self._child.pid).children(recursive=True):
                    descendant.kill()
            self._child.kill()
            self._child.wait()

    def _leave(self) -> int:
        session = self._session
        if end := session.read("end"):
            records.settle_record(self._job, end)
        elif not records.is_stored(self._job):
            return 1
        session.resign(self._name)
        # An attached client removes the znodes itself. Without a stored record they must stay, for late mappers.
        if not session.view().members and session.znodes.get("client") is None and records.is_stored(self._job):
            session.znodes.delete("")
        return 0

    def _send(self, message: Any) -> None:
        with self._sending, contextlib.suppress(OSError):
            self._pipe.send(message)

    def _relay_views(self) -> None:
        changes, sent = self._session.znodes.changes, None
        while self._child and self._child.returncode is None:
            seen = changes.count
            try:
                self._view = self._session.view()
            except Disconnected as error:
                self._disconnected = error
                self._attention.set()
                return
            if self._view != sent:
                sent = self._view
                self._send((None, sent))
                self._attention.set()
            changes.wait(seen, timeout=1)

    def _serve_calls(self) -> None:
        with contextlib.suppress(EOFError, OSError):
            while True:
                threading.Thread(target=self._answer, args=self._pipe.recv(), daemon=True).start()
        with self._sending:
            self._pipe.close()
        if self._child:
            with contextlib.suppress(subprocess.TimeoutExpired):
                self._child.wait(WATCH_SECONDS)
        self._attention.set()

    def _answer(self, number: int, method: str, arguments: tuple[Any, ...]) -> None:
        result: Any = None
        try:
            if method == "ready":
                self._ready = True
            elif method == "withdraw":
                self._withdraw(*arguments)
            elif method == "end_job":
                records.end_job(self._job, self._session, *arguments)
            else:
                result = getattr(self._session, method)(*arguments)
        except Exception as error:
            result = error
        self._send((number, result))
