import base64
import re
import time
import uuid

import hdfs_native
import psutil
import pytest
from kazoo.exceptions import NoAuthError

from launcher.hadoop import HadoopRunner
from launcher.hadoop.client.managing import sweep
from tests.launcher.hadoop.gateway import JOB_SECONDS, fetch, mixed, read_values, zookeeper

pytestmark = pytest.mark.timeout(2 * JOB_SECONDS)


def assert_secret_is_kept(job):
    secret = (job.directory / "secret").read_bytes()
    processes = psutil.process_iter(["cmdline"])
    texts = [" ".join(process.info["cmdline"] or ()).encode(errors="replace") for process in processes]
    mapper = job.processes("launcher.mapper")[0]
    with open(f"{mapper.cwd()}/job.xml", "rb") as configuration:
        texts.append(configuration.read())
    texts += [repr(process.environ()).encode() for process in job.processes("launcher.")]
    texts += [*job.container_logs().values(), (job.directory / "job.json").read_bytes()]
    for form in (secret, secret.hex().encode(), base64.b64encode(secret)[:40], repr(secret)[2:-1].encode()):
        assert not any(form in text for text in texts)


def test_a_detached_job_is_watched_stopped_and_resumed(gateway, hdfs, edges):
    chroot = f"/teams/{uuid.uuid4().hex}"
    common = [*gateway.gated("Mix"), "-i", edges, "-o", hdfs / "out", "--checkpoint-dir", hdfs / "checkpoints"]
    job = gateway.detach(
        *(*common, "-w", 1, "--zookeeper", gateway.cluster.zookeeper + chroot, "--encrypt", "--queue", "small"),
        *("--name", "Ann's ${user.name} job", "-D", "mapreduce.job.tags=a b"),
    )
    status = job.await_status(lambda status: status["superstep"] > 5, "supersteps")

    in_yarn = job.in_yarn()
    assert (in_yarn["queue"], in_yarn["name"]) == ("root.small", "Ann_s __user.name_ job")
    assert set(in_yarn["applicationTags"].split(",")) == {"a b", "giraphy", job.id}
    assert re.search(f"{job.id} +running +{job.application} +Ann's", gateway.giraphy("job", "list").stdout)
    assert gateway.job("status", job.application)["id"] == job.id
    assert re.search(r"task-\d\.0", fetch(status["page"]))
    assert_secret_is_kept(job)
    assert gateway.cluster.hadoop("fs", "-stat", "%a", job.directory, job.directory / "secret").stdout == "700\n600\n"
    with zookeeper(gateway.cluster) as stranger, pytest.raises(NoAuthError):
        stranger.get(f"{chroot}/giraphy/{job.id}/status")

    stopped = gateway.giraphy("job", "stop", job.id)
    assert re.search("state +stopped", stopped.stdout) and f"--resume --checkpoint-dir {hdfs}" in stopped.stderr
    job.assert_left_nothing("KILLED", chroot)
    assert not (hdfs / "out").exists()

    gateway.gate.touch()
    resumed = gateway.detach(*common, "-w", 2, "--resume")
    waited = gateway.giraphy("job", "wait", resumed.id)
    superstep = int(re.search(r"resuming from superstep (\d+)", waited.stderr)[1])
    assert superstep > 5
    assert read_values(hdfs / "out") == mixed(superstep + 1)
    resumed.assert_left_nothing("SUCCEEDED")
    assert "resuming from superstep" in gateway.giraphy("job", "wait", resumed.id).stderr
    assert "Mix" in gateway.giraphy("report", resumed.id, "-o", "-").stdout


@pytest.mark.parametrize(
    "flags, complaint",
    [
        (["-w", 30], r"needs 31 containers of 1536 MB at once, and the cluster can hold 10"),
        (["--memory", "20g"], r"YARN grants at most 12288 MB"),
        (["-D", "mapreduce.map.speculative=true"], r"all tasks must run at once"),
        (["-D", "mapreduce.framework.name=local"], r"one after another"),
        (["--archive", "absent.tar.gz"], r"--archive absent.tar.gz does not exist"),
        (["-i", "/absent/*.txt"], r"hdfs://\S+/absent/"),
        (["-o", "/tmp"], r"hdfs://\S+/tmp already exists"),
        (["--detach"], r"need an output directory"),
    ],
)
def test_a_job_that_cannot_run_is_refused_and_leaves_nothing(gateway, hdfs, edges, flags, complaint):
    done = gateway.run("wcc", "-i", edges, "--staging-dir", hdfs / "staging", *flags, status=2)
    assert re.search(complaint, done.stderr)
    assert (hdfs / "staging/jobs/*").glob() == []


def test_hadoops_own_refusal_is_passed_on(gateway, edges):
    done = gateway.run("wcc", "-i", edges, "--queue", "absent", status=1)
    assert re.search("Hadoop refused the job.*unknown queue: absent", done.stderr, re.DOTALL)


def test_a_job_that_half_starts_gives_up(gateway, edges):
    unchecked = ["--queue", "small", "-D", "giraphy.check.capacity=false"]
    done = gateway.run("wcc", "-i", edges, "-w", 3, *unchecked, "--start-timeout", 12, status=1)
    assert re.search("only [0-2] of 4 tasks started within 12 s", done.stderr)  # 2, unless the machine is busy
    gateway.submitted(done.stderr).assert_left_nothing("KILLED")


def test_the_doctor_passes_a_sound_cluster(gateway):
    findings = gateway.giraphy("doctor").stdout
    assert re.findall(r"^ok +(\w+)", findings, re.M) == ["Java", "Hadoop", "HDFS", "ZooKeeper", "Capacity", "Tasks"]


@pytest.mark.parametrize(
    "flags, env, finding",
    [
        ([], {"JAVA_HOME": "/absent"}, "Java: .* set JAVA_HOME"),
        (["--streaming-jar", "absent.jar"], {}, "Hadoop: --streaming-jar absent.jar does not exist"),
        ([], {"HADOOP_USER_NAME": "newcomer"}, "HDFS: newcomer may not write .* give --staging-dir"),
        (["--zookeeper", "localhost:port"], {}, "ZooKeeper: .* is not HOST:PORT"),
        (["--queue", "absent"], {}, "Capacity: there is no queue 'absent': give --queue one of default"),
        (["-w", 30], {}, "Capacity: .* lower --workers"),
    ],
)
def test_the_doctor_says_what_to_mend(gateway, flags, env, finding):
    findings = gateway.giraphy("doctor", "--no-job", *flags, env=env, status=1).stdout
    assert re.search(f"^failed +{finding}", findings, re.M), findings


def test_what_killed_submissions_left_is_swept_after_a_day(gateway, hdfs, edges, monkeypatch):
    staging = hdfs / "staging"
    gateway.run("wcc", "-i", edges, "-o", hdfs / "out", "--staging-dir", staging, "--dry-run")
    kept = {*(staging / "*/*").glob(), staging / "jobs/notes", staging / "jobs/20200101-000000-00000b"}
    abandoned = {staging / "jobs/20200101-000000-00000a", staging / "archives" / f".{uuid.uuid4().hex}"}
    for place in (kept | abandoned) - {*(staging / "*/*").glob()}:
        place.mkdirs()
    for place in (kept | abandoned) - {staging / "jobs/20200101-000000-00000b"}:
        two_days_ago = int(1000 * (time.time() - 2 * 24 * 3600))
        hdfs_native.Client(gateway.cluster.hdfs).set_times(place.path, two_days_ago, two_days_ago)
    monkeypatch.setenv("HADOOP_CONF_DIR", gateway.cluster.env["HADOOP_CONF_DIR"])

    sweep(HadoopRunner(staging_dir=staging.uri))

    assert {*(staging / "*/*").glob()} == kept
