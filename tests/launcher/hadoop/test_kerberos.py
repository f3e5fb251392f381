import contextlib
import json
from pathlib import Path

import pytest

from tests.launcher.hadoop.gateway import EDGE_LIST, JOB_SECONDS, Gateway, mixed, parse_values

pytestmark = pytest.mark.timeout(2 * JOB_SECONDS)


@pytest.fixture
def gateway(secure_cluster, tmp_path):
    with contextlib.ExitStack() as cleanup:
        yield Gateway(secure_cluster, tmp_path, cleanup)


def test_tasks_read_checkpoint_and_write_with_delegation_tokens(gateway, tmp_path):
    hadoop, home = gateway.cluster.hadoop, f"/tmp/{tmp_path.parent.name}-{id(gateway)}"
    (tmp_path / "edges.txt").write_text(EDGE_LIST)
    assert hadoop("fs", "-put", tmp_path, home).returncode == 0
    paths = ["-i", f"{home}/edges.txt", "-o", f"{home}/out", "--report", "report.json"]
    job = gateway.start(*gateway.gated("Mix"), *paths, "-w", 1, "--checkpoint-every", 1000)
    job.await_line("superstep [1-9]")
    assert not any("KRB5CCNAME" in task.environ() for task in job.processes("launcher."))
    gateway.gate.touch()

    job.finish()

    report = json.loads((tmp_path / "report.json").read_text())
    assert parse_values(hadoop("fs", "-cat", f"{home}/out/part-*").stdout) == mixed(len(report["supersteps"]))
    assert report["checkpoints"]
    audit = Path(gateway.cluster.directory, "logs/namenode.log").read_text().splitlines()
    writes = [line for line in audit if "cmd=rename" in line and job.id in line and "/part-" in line]
    assert writes and all("auth:TOKEN" in line for line in writes)


def test_a_job_is_killed_with_the_users_ticket(gateway):
    job = gateway.detach(*gateway.gated("Mix"), "-i", "sample:karate", "-o", f"/tmp/never-{id(gateway)}", "-w", 1)
    assert gateway.job("kill", job.id)["state"] == "failed"
    assert job.in_yarn()["finalStatus"] == "KILLED"


def test_without_a_ticket_the_user_is_told_to_get_one(gateway, tmp_path):
    done = gateway.run("wcc", "-i", "sample:karate", env={"KRB5CCNAME": f"FILE:{tmp_path}/none"}, status=2)
    assert "run kinit" in done.stderr
