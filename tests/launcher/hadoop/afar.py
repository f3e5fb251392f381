"""A job on the cluster of many hosts, as its user at the gateway sees it."""

import json
import re
import subprocess
import uuid

from tests.launcher.hadoop.gateway import EDGE_LIST, JOB_SECONDS, PROGRAMS, mixed, parse_values, until
from tests.support import GIRAPHY


class Command:
    def __init__(self, hosts, directory, *arguments):
        self.log = directory / f"{uuid.uuid4().hex}.log"
        with self.log.open("w") as stream:
            self.process = hosts.popen("gateway", GIRAPHY, *arguments, cwd=directory, stdout=stream, stderr=stream)

    def await_line(self, pattern, after=0):
        def look():
            has_exited, said = self.process.poll() is not None, self.log.read_text()
            assert (found := re.search(pattern, said[after:])) or not has_exited, said
            return found

        return until(look, f"{pattern} in {self.log}")

    def finish(self, status=0):
        try:
            assert self.process.wait(JOB_SECONDS) == status, self.log.read_text()
        except subprocess.TimeoutExpired:
            self.process.kill()
            raise
        return self.log.read_text()


class MixJob(Command):
    """It runs until `assert_right_end`."""

    def __init__(self, hosts, directory, *flags):
        name = uuid.uuid4().hex
        self._hosts, self._gate, self.output = hosts, hosts.shared / name, f"/tmp/{name}"
        (directory / "edges.txt").write_text(EDGE_LIST)
        assert hosts.hadoop("fs", "-put", directory / "edges.txt", f"/tmp/{name}.txt").returncode == 0
        program = f"{PROGRAMS}:Mix", "-p", f"gate={self._gate}", "-i", f"/tmp/{name}.txt", "-o", self.output
        super().__init__(hosts, directory, "run", *program, "-r", "hadoop", *flags)
        self.id, self.application = self.await_line(r"job (\S+) is YARN's (\S+)").groups()

    def await_progress(self, watcher=None):
        """Until two more supersteps have been shown."""
        watcher = watcher or self
        watcher.await_line(r"(?ms)(^superstep [1-9][\d,]*: \d.*){2}", after=len(watcher.log.read_text()))

    def read(self, path):
        return self._hosts.hadoop("fs", "-cat", path).stdout

    def assert_right_end(self, watcher=None):
        """Gives the report."""
        self._gate.touch()
        (watcher or self).finish()
        report = json.loads(self.read(f".giraphy/jobs/{self.id}/record.json"))["report"]
        assert parse_values(self.read(f"{self.output}/part-*")) == mixed(report["supersteps"][-1]["superstep"] + 1)
        return report
