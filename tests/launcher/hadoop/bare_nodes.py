"""A job that needs nothing of its client once it is staged."""

import json
import re
import shutil
import subprocess

from tests.launcher.hadoop.gateway import EDGES, JOB_SECONDS, read_values

PROGRAM = """
import json, os, sys
import giraphy
from users_package import FACTOR

class Witness(giraphy.Computation):
    testimony: str
    value_type = int
    message_type = int
    combiner = sum

    def compute(self, vertex, messages):
        if vertex.superstep == 0:
            vertex.send_to_neighbors(FACTOR)
        vertex.value = sum(messages)
        vertex.count("Visits")
        vertex.vote_to_halt()

    def testify(self, task):
        import sqlite3, ssl  # they need libraries from outside Python's own directories

        files = [getattr(module, "__file__", None) for module in list(sys.modules.values())]
        files += [line.split(maxsplit=5)[-1].strip() for line in open("/proc/self/maps")]
        facts = {"files": [os.path.realpath(file) for file in files if file and file.startswith("/")]}
        facts |= {"compiler": "numba" in sys.modules, "version": "%d.%d" % sys.version_info[:2]}
        with open(f"{self.testimony}/{os.getpid()}", "w") as file:
            json.dump(facts, file)

    master_compute = after_application = testify
"""
GIRAPHY = "from launcher.cli import main; main()"


def check_job_from(environment, gateway, hdfs, edges):
    """`environment` is a virtual environment that has Giraphy. It is gone by the time that Hadoop gets the job."""
    [packages] = environment.glob("lib/python*/site-packages")
    (packages / "users_package.py").write_text("FACTOR = 5\n")
    (gateway.local / "witness.py").write_text(PROGRAM)
    (testimony := gateway.local / "testimony").mkdir()
    (no_defaults := gateway.local / "hadoop.toml").touch()

    def shell(*command):
        env = gateway.cluster.env | {"GIRAPHY_CONFIG": str(no_defaults)}
        done = subprocess.run(command, env=env, cwd=gateway.local, capture_output=True, text=True, timeout=JOB_SECONDS)
        assert done.returncode == 0, done.stdout + done.stderr
        return done

    def stage():
        job = ["witness.py", "-p", f"testimony={testimony}", "-i", f"{hdfs}/*.txt", "-o", f"{hdfs}/out", "-w", "1"]
        hadoop = ["-r", "hadoop", "--staging-dir", f"{hdfs}/staging", "--dry-run"]
        return shell(environment / "bin/python", "-c", GIRAPHY, "run", *job, *hadoop)

    first, archives, second = stage(), (hdfs / "staging/archives").list(), stage()
    assert "uploading" in first.stderr and "uploading" not in second.stderr
    assert (hdfs / "staging/archives").list() == archives
    assert re.match(r"\S*hadoop jar \S*hadoop-streaming\S*\.jar ", second.stdout)
    shutil.rmtree(environment)
    (gateway.local / "witness.py").unlink()
    (hdfs / "later.txt").write_bytes(b"0 100\n")

    said = shell("sh", "-c", second.stdout).stderr

    targets = [100, *(target for _, target in EDGES)]
    assert read_values(hdfs / "out") == {vertex: 5 * targets.count(vertex) for vertex in [*range(60), 100]}
    assert re.search(r"Giraphy\s.*\sVertices=61\s", said, re.DOTALL) and "Visits=122" in said
    [record] = (hdfs / "staging/jobs/*/record.json").glob()
    assert json.loads(record.read_bytes())["report"]["compiled"]
    tasks = [json.loads(file.read_text()) for file in testimony.iterdir()]
    assert len(tasks) == 2
    for task in tasks:
        assert not task["compiler"]
        assert task["version"] == packages.parent.name.removeprefix("python")
        foreign = {file for file in task["files"] if not file.startswith(gateway.cluster.directory)}
        assert {file for file in foreign if re.search(r"python|-packages|\.py$|libssl|sqlite", file)} == set()
