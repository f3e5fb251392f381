"""A process that uses HDFS on a host of the cluster, told what to do line by line, so that a test can break things."""

import contextlib
import json
import random
import subprocess
import sys
import threading
import time
import uuid
from concurrent.futures import ThreadPoolExecutor

import psutil

from hdfs_io.locations import locate
from hdfs_io.stores.configuration import OVERRIDES
from hdfs_io.stores.spool import Spool
from tests.support import ROOT

LARGE = 12 << 20


def content(name, size):
    return random.Random(name).randbytes(size)


class User:
    """The side in the cluster."""

    def __init__(self, uri):
        self._home, self._pool = locate(uri), ThreadPoolExecutor(6)
        self._home.mkdirs()

    def write(self, names, size):
        list(self._pool.map(lambda name: (self._home / name).write_bytes(content(name, size)), names))

    def wrong(self, names, size):
        return [name for name in names if (self._home / name).read_bytes() != content(name, size)]

    def begin(self, name):
        """Return when half of a large file has gone to HDFS. The rest follows on `go_on`."""
        halfway, self._go_on, pieces = threading.Event(), threading.Event(), Spool.pieces

        def pausing(spool):
            for number, piece in enumerate(pieces(spool)):
                if number == 6:
                    halfway.set()
                    self._go_on.wait()
                yield piece

        Spool.pieces = pausing
        self._writing = self._pool.submit((self._home / name).write_bytes, content(name, LARGE))
        while not (halfway.wait(0.1) or self._writing.done()):
            pass
        Spool.pieces = pieces

    def go_on(self, seconds):
        """Whether the file is finished after this long."""
        self._go_on.set()
        with contextlib.suppress(TimeoutError):
            return self._writing.result(seconds) is None
        return False

    def names(self):
        return [child.name for child in self._home.list()]

    def jvms(self):
        return [child.pid for child in psutil.Process().children()]


class Remote:
    """The test's side: it has `User`'s methods. `seconds` is what the last one took."""

    def __init__(self, hosts, host="gateway", env=None, **properties):
        self.uri = f"{hosts.hdfs}/tmp/{uuid.uuid4().hex}"
        environment = hosts.env | {OVERRIDES: json.dumps(properties)} | (env or {})
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        self.process = hosts.popen(
            host, sys.executable, "-m", __spec__.name, self.uri, cwd=ROOT, env=environment, **pipes
        )

    def __getattr__(self, method):
        def call(*arguments):
            print(json.dumps([method, *arguments]), file=self.process.stdin, flush=True)
            assert (line := self.process.stdout.readline()), f"{method} failed"
            result, self.seconds = json.loads(line)
            return result

        return call

    def close(self):
        self.process.kill()
        self.process.communicate()


if __name__ == "__main__":
    user = User(sys.argv[1])
    for line in sys.stdin:
        (method, *arguments), start = json.loads(line), time.monotonic()
        print(json.dumps([getattr(user, method)(*arguments), time.monotonic() - start]), flush=True)
