"""The JVM in which Hadoop's own client runs: a child process, started on first use, that ends when this one does.

bridge/Bridge.java is the other end of its pipes, and describes the frames.
"""

from __future__ import annotations

import collections
import errno
import itertools
import os
import re
import struct
import subprocess
import threading
import time
from concurrent.futures import Future
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import IO

from hdfs_io.stores import java_error_code
from hdfs_io.stores.configuration import Configuration, find_command

JAR = Path(__file__).with_name("bridge") / "bridge.jar"
START_SECONDS = 120
RETRY_START_SECONDS = 60
_MAIN, _GREETING = "giraphy.Bridge", b"giraphy bridge\n"
# YARN counts address space too. Naming a collector would clash with a site's choice; a small machine gets the leanest.
_IN_CONTAINER = (
    "-XX:+IgnoreUnrecognizedVMOptions -Xms8m -Xmx112m -Xss512k -XX:+NeverActAsServerClassMachine -XX:-UsePerfData"
    " -XX:TieredStopAtLevel=1 -XX:CompressedClassSpaceSize=32m -XX:ReservedCodeCacheSize=24m"
)
# What of the mappers' options applies to this JVM too, such as the place of krb5.conf or of a trust store.
_SITES_OPTION = re.compile(r"(-D(?!giraphy\.)|--add-\w+=)[^'\"$]+")
# Where the site has set none. Hadoop's own are a minute or more.
_TIMEOUTS = {
    "dfs.client.socket-timeout": "5000",
    "dfs.datanode.socket.write.timeout": "15000",
    "dfs.client.retry.window.base": "500",
    "dfs.client.block.write.locateFollowingBlock.initial.delay.ms": "50",
    "dfs.client.block.write.locateFollowingBlock.retries": "9",
    "dfs.client.failover.sleep.max.millis": "2000",
    "dfs.client.failover.max.attempts": "60",
    "ipc.client.connect.timeout": "2000",
    "ipc.client.connect.max.retries.on.timeouts": "5",
    "ipc.client.rpc-timeout.ms": "10000",
    "ipc.ping.interval": "10000",
}
# These hold whatever the site says, for the heap is small.
_BUFFERS = {"dfs.client.write.max-packets-in-flight": "32", "fs.s3a.fast.upload.buffer": "disk"}


class NoJvm(OSError):
    """There is no Hadoop here, or it does not start."""


@lru_cache(maxsize=16)
def shared_jvm(configuration: Configuration, process: int) -> Jvm:
    return Jvm(configuration)


class Jvm:
    def __init__(self, configuration: Configuration) -> None:
        self._configuration = configuration
        self.is_in_container = bool(configuration.job_file)
        self._lock = threading.Lock()
        self._running: Pipes | None = None
        self._failure: tuple[float, str] | None = None

    def is_available(self) -> bool:
        return not self._recent_failure() and self._command() is not None

    def pipes(self) -> Pipes:
        """A JVM that has died is replaced, and its open files go with it."""
        with self._lock:
            if not (self._running and self._running.is_open):
                if reason := self._recent_failure():
                    raise NoJvm(errno.EIO, reason)
                try:
                    self._running = self._start()
                except OSError as error:
                    self._failure = time.monotonic(), f"Hadoop's own client does not start: {error.strerror}"
                    raise NoJvm(errno.EIO, self._failure[1]) from None
            return self._running

    def _recent_failure(self) -> str | None:
        when, reason = self._failure or (0, None)
        return reason if time.monotonic() - when < RETRY_START_SECONDS else None

    def _command(self) -> tuple[list[str], dict[str, str]] | None:
        configuration, inherited = self._configuration, os.environ.get
        if self.is_in_container:
            java = os.path.join(home, "bin/java") if (home := inherited("JAVA_HOME")) else "java"
            sites = " ".join(configuration.get(f"mapreduce.{whose}.java.opts") for whose in ("admin.map.child", "map"))
            options = list(filter(_SITES_OPTION.fullmatch, sites.split()))
            options += ["-Dhadoop.root.logger=WARN,console", f"-Djava.io.tmpdir={inherited('TMPDIR', '.')}"]
            variables = {"CLASSPATH": f"{inherited('CLASSPATH', '')}:{JAR}", "MALLOC_ARENA_MAX": "1"}
            return [java, *_IN_CONTAINER.split(), *options, _MAIN], variables
        if not (configuration.directory and (hadoop := find_command("hadoop"))):
            return None
        # Not by HADOOP_CLASSPATH, which many a hadoop-env.sh sets anew.
        return [hadoop, "jar", str(JAR), _MAIN], {
            "HADOOP_CONF_DIR": str(configuration.directory),
            "HADOOP_CLIENT_OPTS": f"-XX:TieredStopAtLevel=1 {inherited('HADOOP_CLIENT_OPTS', '')}",
            "HADOOP_ROOT_LOGGER": "WARN,console",
        }

    def _start(self) -> Pipes:
        if not (found := self._command()):
            raise OSError(errno.ENOENT, "there is no `hadoop` command here")
        configuration, (command, variables) = self._configuration, found
        settings = {name: value for name, value in _TIMEOUTS.items() if not configuration.get(name)}
        settings |= configuration.overrides | _BUFFERS | configuration.without_observers()
        # Ctrl-C must leave it running, since cleaning up needs it. In a container it stays where YARN sees it.
        pipes = Pipes(command, os.environ | variables, own_session=not self.is_in_container)
        try:
            pipes.call("configure", configuration.job_file or "", *itertools.chain(*settings.items()))
        except BaseException:
            pipes.kill()
            raise
        return pipes


class Pipes:
    """One JVM. Any number of threads may call it at once."""

    def __init__(self, command: list[str], environment: dict[str, str], own_session: bool) -> None:
        pipe = subprocess.PIPE
        self._process = subprocess.Popen(
            command, env=environment, stdin=pipe, stdout=pipe, stderr=pipe, start_new_session=own_session
        )
        self.is_open = True
        self.numbers = itertools.count()
        self._waiting: dict[int, Future[list[bytes]]] = {}
        self._sending, self._state = threading.Lock(), threading.Lock()
        self._said: collections.deque[bytes] = collections.deque(maxlen=20)
        self._listener = threading.Thread(target=self._said.extend, args=(self._process.stderr,), daemon=True)
        self._listener.start()
        threading.Thread(target=self._receive, args=(self._process.stdout,), daemon=True).start()

    def call(self, *fields: str | int | bytes) -> list[bytes]:
        answer: Future[list[bytes]] = Future()
        number = next(self.numbers)
        frame = [struct.pack(">ii", number, len(fields))]
        for field in fields:
            data = field if isinstance(field, bytes) else str(field).encode(errors="surrogateescape")
            frame += struct.pack(">i", len(data)), data
        with self._state:
            if not self.is_open:
                raise self._ended()
            self._waiting[number] = answer
        with self._sending, suppress(OSError):  # its death shows as the end of its answers
            assert self._process.stdin
            try:
                self._process.stdin.writelines(frame)
                self._process.stdin.flush()
            except BaseException:  # Ctrl-C too: half a frame would garble all that follow
                self.kill()
                raise
        try:
            verdict, *result = answer.result(START_SECONDS if fields[0] == "configure" else None)
        except TimeoutError:
            raise OSError(errno.EIO, f"it did not answer within {START_SECONDS} s") from None
        if verdict == b"ok":
            return result
        causes = [cause.decode(errors="replace").split("\n\tat ")[0] for cause in result]
        telling = (cause for cause in causes if not cause.startswith(("java.lang.reflect.", "java.util.concurrent.")))
        raise OSError(java_error_code("\n".join(causes)), next(telling, causes[0]))

    def kill(self) -> None:
        self.is_open = False
        self._process.kill()

    def _receive(self, answers: IO[bytes]) -> None:
        with suppress(struct.error):
            while (line := answers.readline()) and line != _GREETING:
                pass
            while True:
                number, count = struct.unpack(">ii", answers.read(8))
                fields: list[bytes] = []
                for _ in range(count):
                    (size,) = struct.unpack(">i", answers.read(4))
                    fields += struct.unpack(f"{size}s", answers.read(size))
                self._waiting.pop(number).set_result(fields)
        self._process.kill()
        self._process.wait()
        self._listener.join(1)
        with self._state:
            self.is_open = False
        for waiting in self._waiting.values():
            waiting.set_exception(self._ended())

    def _ended(self) -> OSError:
        lines = [line.decode(errors="replace").strip() for line in list(self._said) if not line.startswith(b"\t")]
        return OSError(errno.EIO, " ".join([f"its JVM ended with status {self._process.returncode}.", *lines[-3:]]))
