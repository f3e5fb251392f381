import json

import pytest

from tests.launcher.hadoop.gateway import JOB_SECONDS, assert_right_output, until

pytestmark = pytest.mark.timeout(2 * JOB_SECONDS)


def test_a_worker_and_then_the_master_are_killed_and_replaced(gateway, hdfs, edges):
    job = gateway.start(*gateway.gated("Mix"), "-i", edges, "-o", hdfs / "out", "-w", 2, "--checkpoint-every", 100)
    master = job.await_status(lambda status: status["superstep"] > 5, "supersteps")["master"]
    worker = next(name for name in ("task-0.0", "task-1.0") if name != master)

    job.process_of(worker, "launcher.task").kill()
    job.await_line(f"move to {worker.replace('.0', '.1')}, as it has joined")
    for process in [job.process_of(master, part) for part in ("launcher.mapper", "launcher.task")]:
        process.kill()  # with its supervisor gone too, nobody tells ZooKeeper
    job.await_line(f"move to {master.replace('.0', '.1')}, as it has joined")
    gateway.gate.touch()

    job.finish()
    assert_right_output(job, hdfs / "out")
    first, second = map(json.dumps, job.report()["recoveries"])
    assert worker in first and master in second
    job.assert_left_nothing("SUCCEEDED")


def test_the_application_master_is_killed(gateway, hdfs, edges):
    job = gateway.start(*gateway.gated("Mix"), "-i", edges, "-o", hdfs / "out", "-w", 1, "--checkpoint-every", 20)
    job.await_status(lambda status: status["superstep"] > 40, "a checkpoint")

    for process in job.processes("MRAppMaster"):
        process.kill()
    job.await_status(lambda status: status["master"].endswith(".1000"), "a master among the new tasks")
    gateway.gate.touch()

    job.finish()
    assert_right_output(job, hdfs / "out")
    assert job.report()["recoveries"]
    job.assert_left_nothing("SUCCEEDED")


def test_a_mapper_that_starts_after_the_end_exits_and_the_next_job_sweeps(gateway, hdfs, edges):
    late = gateway.detach(*gateway.gated("Mix"), "-i", edges, "-o", hdfs / "out", "-w", 1)
    late.await_status(lambda status: status["superstep"] > 0, "supersteps")
    relay = late.process_of("task-1.0", "launcher.mapper").parent()
    relay.suspend()  # so that Hadoop never hears that this mapper succeeded
    gateway.gate.touch()
    until((late.directory / "record.json").exists, "the job's end")

    relay.kill()

    assert until(lambda: late.in_yarn()["finalStatus"] != "UNDEFINED", "YARN's verdict")
    assert gateway.job("logs", late.id)["task-1.1"].count("\n") == 1
    assert_right_output(late, hdfs / "out")

    gateway.gate.unlink()
    killed = gateway.detach(*gateway.gated("Mix"), "-i", edges, "-o", hdfs / "never", "-w", 1)
    late.assert_left_nothing("SUCCEEDED")
    assert gateway.cluster.hadoop("job", "-kill", killed.application.replace("application", "job")).returncode == 0
    until(lambda: killed.in_yarn()["finalStatus"] == "KILLED", "the kill")
    assert killed.has_znodes()

    last = gateway.detach(*gateway.gated("Mix"), "-i", edges, "-o", hdfs / "neither", "-w", 1)
    killed.assert_left_nothing("KILLED")
    assert gateway.job("kill", last.id)["error"] == "killed by `giraphy job kill`"
    last.assert_left_nothing("KILLED")
