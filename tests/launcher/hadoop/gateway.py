"""A user's seat at a cluster: the `giraphy` command, and a look from outside at what its jobs do and leave."""

import contextlib
import json
import re
import time
import urllib.request
from pathlib import Path

import psutil
from kazoo.client import KazooClient

from hdfs_io.locations import locate
from tests.launcher.hadoop.programs import MODULUS
from tests.support import run_giraphy, start_giraphy

JOB_SECONDS = 400
PROGRAMS = Path(__file__).with_name("programs.py")
EDGES = [(vertex, (vertex * factor + 1) % 60) for vertex in range(60) for factor in (1, 7, 11)]
EDGE_LIST = "".join(f"{source} {target}\n" for source, target in EDGES)
TELLS_OF_THE_JOB = {"job.json", "application", "record.json", "logs"}


def mixed(supersteps):
    """What `Mix` makes of EDGES."""
    values = dict.fromkeys(range(60), 0)
    for _ in range(supersteps):
        following = {vertex: 3 * value + vertex for vertex, value in values.items()}
        for source, target in EDGES:
            following[target] += values[source]
        values = {vertex: value % MODULUS for vertex, value in following.items()}
    return values


def parse_values(text):
    return {int(vertex): float(value) for vertex, value in map(str.split, text.splitlines())}


def read_values(directory):
    assert (directory / "_SUCCESS").exists()
    return parse_values("".join(part.read_bytes().decode() for part in directory.list() if part.name != "_SUCCESS"))


def assert_right_output(job, output):
    """Of `Mix`, for as many supersteps as it ran."""
    assert read_values(output) == mixed(job.report()["supersteps"][-1]["superstep"] + 1)


def until(look, what, pause=0.3):
    deadline = time.monotonic() + JOB_SECONDS / 2
    while not (found := look()):
        assert time.monotonic() < deadline, f"waited in vain for {what}"
        time.sleep(pause)
    return found


def fetch(url):
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url, timeout=60) as response:
        return response.read().decode()


@contextlib.contextmanager
def zookeeper(cluster):
    client = KazooClient(cluster.zookeeper)
    client.start(timeout=60)
    try:
        yield client
    finally:
        client.stop()
        client.close()


class Gateway:
    def __init__(self, cluster, local, cleanup):
        self.cluster, self.local, self.cleanup = cluster, local, cleanup
        self.gate = local / "gate"

    def giraphy(self, *arguments, status=0, env=None):
        done = run_giraphy(*arguments, env=self.cluster.env | (env or {}), cwd=self.local, timeout=JOB_SECONDS)
        assert done.returncode == status, done.stdout + done.stderr
        return done

    def run(self, *arguments, **options):
        return self.giraphy("run", *arguments, "-r", "hadoop", **options)

    def job(self, *arguments, **options):
        return json.loads(self.giraphy("job", *arguments, "--json", **options).stdout)

    def gated(self, program):
        return f"{PROGRAMS}:{program}", "-p", f"gate={self.gate}"

    def detach(self, *arguments):
        job = self.submitted(self.run(*arguments, "--detach").stderr)
        self.cleanup.callback(job.end)
        return job

    def start(self, *arguments):
        """An attached job, with its launcher still running."""
        log = self.local / f"launcher-{time.monotonic_ns()}.log"
        with log.open("w") as stream:
            options = {"env": self.cluster.env, "cwd": self.local, "stdout": stream, "stderr": stream}
            launcher = start_giraphy("run", *arguments, "-r", "hadoop", **options)
        self.cleanup.callback(launcher.wait)
        self.cleanup.callback(launcher.kill)
        until(lambda: "is YARN's" in log.read_text() or launcher.poll() is not None, "the submission")
        job = self.submitted(log.read_text())
        job.launcher, job.log = launcher, log
        return job

    def submitted(self, said):
        found = re.search(r"job (\S+) is YARN's (\S+)", said)
        assert found, said
        return SubmittedJob(self, *found.groups())


class SubmittedJob:
    launcher = log = None

    def __init__(self, gateway, id, application):
        self._gateway, self._cluster, self.id, self.application = gateway, gateway.cluster, id, application

    @property
    def directory(self):
        return locate(f"{self._cluster.hdfs}/user/{self.in_yarn()['user']}/.giraphy/jobs/{self.id}")

    def in_yarn(self):
        return json.loads(fetch(f"{self._cluster.resource_manager}/ws/v1/cluster/apps/{self.application}"))["app"]

    def report(self):
        return json.loads((self.directory / "record.json").read_bytes())["report"]

    def await_status(self, condition, what):
        def look():
            status = self._gateway.job("status", self.id)
            assert status["state"] in ("queued", "running"), status
            return status if "superstep" in status and condition(status) else None

        return until(look, what, pause=1.5)

    def await_line(self, pattern):
        def look():
            has_exited, said = self.launcher.poll() is not None, self.log.read_text()
            assert (found := re.search(pattern, said)) or not has_exited, said
            return found

        return until(look, pattern)

    def finish(self, status=0):
        assert self.launcher.wait(JOB_SECONDS) == status, self.log.read_text()
        return self.log.read_text()

    def container_logs(self):
        files = Path(self._cluster.directory, "logs/containers", self.application).glob("*/*")
        return {file: file.read_bytes() for file in files}

    def processes(self, containing=""):
        """Those in this job's containers, with `containing` in their command."""
        return [
            process
            for process in psutil.process_iter(["cwd", "cmdline"])
            if self.application in (process.info["cwd"] or "") and containing in " ".join(process.info["cmdline"] or ())
        ]

    def process_of(self, task, containing):
        """`task` is a name such as task-2.0."""
        ending = "_m_{:06}_{}".format(*map(int, task.removeprefix("task-").split(".")))
        found = self.processes(containing)
        return next(each for each in found if each.environ().get("mapreduce_task_attempt_id", "").endswith(ending))

    def assert_left_nothing(self, verdict, chroot="", but=()):
        # The mappers of a job that has not succeeded may have Hadoop fail it before the client kills it.
        assert self.in_yarn()["finalStatus"] in ({"KILLED", "FAILED"} if verdict == "KILLED" else {verdict})
        until(lambda: not self.processes("launcher."), "the tasks' processes to end")
        assert {file.name for file in self.directory.list()} - TELLS_OF_THE_JOB == set(but)
        assert not self.has_znodes(chroot)

    def has_znodes(self, chroot=""):
        with zookeeper(self._cluster) as client:
            return self.id in client.get_children(f"{chroot}/giraphy")

    def end(self):
        if self.in_yarn()["finalStatus"] == "UNDEFINED":
            self._gateway.job("kill", self.id)
