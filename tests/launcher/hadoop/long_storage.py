"""Whole jobs on other people's storage: an encryption zone, a mount table, and an S3 server."""

import contextlib
import getpass
import json
import re
import subprocess
import sys
import uuid
from pathlib import Path

import pytest
from pseudo_cluster import storage
from pseudo_cluster.configuration import REALM, SERVICE_PRINCIPAL
from pseudo_cluster.setups import as_xml
from pyarrow import fs

from hdfs_io.stores.configuration import OVERRIDES
from tests.launcher.hadoop.gateway import EDGE_LIST, JOB_SECONDS, Gateway, mixed, parse_values, until
from tests.support import ROOT

pytestmark = pytest.mark.timeout(2 * JOB_SECONDS)
S3_FLAGS = [f"-D{name}={value}" for name, value in storage.S3_SETTINGS.items()]


def succeed(done):
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def python(cluster, code, env=None):
    command = [sys.executable, "-c", code]
    return subprocess.run(command, env=cluster.env | (env or {}), capture_output=True, text=True, timeout=200)


def run_mix(cluster, local, edges, output, *flags, properties=()):
    """Kills a worker, so that a checkpoint is read too. `hadoop fs` puts the input, and reads the output."""
    (local / "edges.txt").write_text(EDGE_LIST)
    succeed(cluster.hadoop("fs", *properties, "-put", local / "edges.txt", edges))
    with contextlib.ExitStack() as cleanup:
        gateway = Gateway(cluster, local, cleanup)
        paths = ["-i", edges, "-o", output, "--report", "report.json", *flags, *properties]
        job = gateway.start(*gateway.gated("Mix"), *paths, "-w", 1, "--partitions", 2, "--checkpoint-every", 20)
        job.await_line(r"superstep ([4-9]\d|\d\d\d)")
        print(*memory_of(job), sep="\n")
        job.process_of("task-1.0", "launcher.task").kill()
        lost = int(job.await_line(r"in superstep (\d+); recovering")[1])
        until(lambda: max(map(int, re.findall(r"superstep (\d+):", job.log.read_text()))) > lost, "the job to go on")
        gateway.gate.touch()
        said = job.finish()
    report = json.loads((local / "report.json").read_text())
    values = parse_values(succeed(cluster.hadoop("fs", *properties, "-cat", f"{output}/part-*")))
    assert values == mixed(len(report["supersteps"])) and report["checkpoints"] and report["recoveries"]
    listed = succeed(cluster.hadoop("fs", *properties, "-ls", "-C", output)).split()
    assert [Path(file).name for file in listed] == ["_SUCCESS", "part-00000", "part-00001"]
    return job, said


def memory_of(job):
    for process in job.processes():
        if name := next((n for n in ("Bridge", "YarnChild", ".mapper", ".task") if n in str(process.cmdline())), None):
            yield f"{name}: {process.memory_info().rss >> 20} MB, {process.memory_info().vms >> 20} MB virtual"


class TestUnderKerberos:
    @pytest.fixture(scope="class")
    @classmethod
    def secure(cls, clusters):
        setup = storage.with_kms()
        rules = f"RULE:[2:$1](hadoop)s/.*/{getpass.getuser()}/ RULE:[2:$1@$0](HTTP@{REALM})s/.*/web/ DEFAULT"
        setup["properties"]["hadoop.security.auth_to_local"] = rules
        with clusters.one_node(kerberos=True, **setup) as running:
            yield running

    def test_a_job_whose_files_are_all_in_an_encryption_zone(self, secure, tmp_path):
        hadoop = secure.hadoop
        succeed(hadoop("org.apache.hadoop.crypto.key.KeyShell", "create", "key"))
        succeed(hadoop("fs", "-mkdir", "/zone"))
        succeed(hadoop("org.apache.hadoop.hdfs.tools.CryptoAdmin", "-createZone", "-keyName", "key", "-path", "/zone"))

        run_mix(secure, tmp_path, "/zone/edges.txt", "/zone/out", "--staging-dir", "/zone/staging")

        stored = subprocess.run(["hadoop", "fs", "-cat", "/.reserved/raw/zone/out/part-*"], env=secure.env, stdout=-1)
        clear = succeed(hadoop("fs", "-cat", "/zone/out/part-*")).encode()
        assert len(stored.stdout) == len(clear) and stored.stdout != clear
        moved = python(
            secure, "from hdfs_io.locations import locate as l; l('hdfs:///zone/out').rename(l('hdfs:///o'))"
        )
        assert "encryption zone" in moved.stderr

    @pytest.mark.parametrize("principal, user", [(SERVICE_PRINCIPAL, getpass.getuser()), ("HTTP/localhost", "web")])
    def test_the_home_follows_auth_to_local(self, secure, tmp_path, principal, user):
        ticket = {"KRB5CCNAME": f"FILE:{tmp_path}/tickets"}
        subprocess.run(["kinit", "-kt", secure.layout.keytab, principal], env=secure.env | ticket, check=True)
        succeed(secure.hadoop("fs", "-mkdir", "-p", f"/user/{user}"))
        succeed(secure.hadoop("fs", "-chown", user, f"/user/{user}"))
        assert_home_is_hadoops(secure, ticket, user)


def assert_home_is_hadoops(cluster, env, owner):
    name = uuid.uuid4().hex
    imports = "from hdfs_io.locations import locate; from launcher.hadoop.site import Site"
    succeed(python(cluster, f"{imports}; locate(Site().resolve({name!r})).write_bytes(b'x')", env))
    seen = subprocess.run(["hadoop", "fs", "-stat", "%u", name], env=cluster.env | env, capture_output=True, text=True)
    assert succeed(seen).strip() == owner


def s3_server():
    keys = dict(zip(("access_key", "secret_key"), storage.S3_KEYS.values(), strict=True))
    server = {"endpoint_override": f"127.0.0.1:{storage.S3_PORT}", "scheme": "http", "region": "us-east-1"}
    return fs.S3FileSystem(**keys, **server, allow_bucket_creation=True)


class TestWithAMountTableAndS3:
    @pytest.fixture(scope="class")
    @classmethod
    def site(cls, clusters):
        setup, table, hdfs = storage.with_s3(), "fs.viewfs.mounttable.default", "hdfs://localhost:21200"
        links = {"tmp": f"{hdfs}/tmp", "people": f"{hdfs}/user", "data": f"{hdfs}/tmp/data"}
        setup["properties"] = {f"{table}.link./{name}": target for name, target in links.items()} | {
            f"{table}.homedir": "/people",
            "fs.defaultFS": "viewfs:///",
            "dfs.namenode.rpc-address": "localhost:21200",
            "fs.permissions.umask-mode": "027",
            **{f"hadoop.proxyuser.{getpass.getuser()}.{what}": "*" for what in ("hosts", "groups", "users")},
        }
        with pytest.MonkeyPatch.context() as patch:
            patch.setenv("AWS_EC2_METADATA_DISABLED", "true")
            with clusters.one_node(**setup) as running:
                succeed(running.hadoop("fs", "-mkdir", f"{hdfs}/tmp/data"))
                yield running

    @pytest.fixture
    def bucket(self, site):
        s3_server().create_dir(name := uuid.uuid4().hex)
        return f"s3a://{name}"

    def test_a_job_on_the_mount_table_keeps_to_the_umask(self, site, tmp_path):
        job, _ = run_mix(site, tmp_path, "/data/edges.txt", "out")
        paths = ["/data/edges.txt", "out/part-00000", "out", f".giraphy/jobs/{job.id}"]
        assert succeed(site.hadoop("fs", "-stat", "%a", *paths)).split() == ["640", "640", "750", "700"]

    @pytest.mark.parametrize("links", ["plain", "with a pattern"])
    def test_the_home_of_a_proxy_user(self, site, links):
        succeed(site.hadoop("fs", "-mkdir", "-p", "/people/ann"))
        succeed(site.hadoop("fs", "-chmod", "755", f"{site.hdfs}/user"))
        succeed(site.hadoop("fs", "-chown", "ann", "/people/ann"))
        pattern = {"fs.viewfs.mounttable.default.linkRegex.^/of/(?<name>\\w+)": f"{site.hdfs}/user/$name"}
        overrides = {OVERRIDES: json.dumps({} if links == "plain" else pattern)}
        assert_home_is_hadoops(site, {"HADOOP_PROXY_USER": "ann", **overrides}, "ann")

    def test_a_job_on_s3_with_nothing_but_properties(self, site, bucket, tmp_path):
        checkpoints = ["--checkpoint-dir", f"{bucket}/checkpoints"]
        job, said = run_mix(site, tmp_path, f"{bucket}/edges.txt", f"{bucket}/out", *checkpoints, properties=S3_FLAGS)

        everything = s3_server().get_file_info(fs.FileSelector(bucket.removeprefix("s3a://"), recursive=True))
        files = [found.path.split("/") for found in everything if found.is_file]
        assert {parts[1] for parts in files} == {"edges.txt", "checkpoints", "out"}
        assert any(parts[-1] == "manifest.json" for parts in files)
        kept = succeed(site.hadoop("fs", "-cat", *(f".giraphy/jobs/{job.id}/{name}" for name in ("*.json", "logs/*"))))
        texts = [said, kept, (tmp_path / "report.json").read_text(), *map(str, job.container_logs().values())]
        assert not any(storage.S3_KEYS["secretKey"] in text for text in texts)

    @pytest.mark.parametrize("way", ["hadoop", "mounted", "files-but-no-java", "as-released"])
    def test_s3_passes_the_contract_of_a_store(self, site, bucket, tmp_path, way):
        link = {"fs.viewfs.mounttable.lake.link./bucket": f"{bucket}/"}
        (tmp_path / "core-site.xml").write_text(as_xml(storage.S3_SETTINGS | link))
        bare = {"PATH": "/usr/bin:/bin", "AWS_EC2_METADATA_DISABLED": "true"}
        amazons = {
            "AWS_ENDPOINT_URL": storage.S3_SETTINGS["fs.s3a.endpoint"],
            "AWS_DEFAULT_REGION": "us-east-1",
            **dict(zip(("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY"), storage.S3_KEYS.values(), strict=True)),
        }
        configured = {"HADOOP_CONF_DIR": str(tmp_path)}
        environment = {"files-but-no-java": bare | configured, "as-released": bare | amazons}.get(
            way, site.env | configured
        )
        environment["GIRAPHY_TEST_STORE"] = "viewfs://lake/bucket" if way == "mounted" else bucket
        tests = ["tests/hdfs_io/test_stores.py", "tests/engine/test_publishing.py"]
        command = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", "-k", "given", *tests]
        assert "passed" in succeed(subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True))
