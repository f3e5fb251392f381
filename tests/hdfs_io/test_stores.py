"""One contract for every store and HDFS client, on the real cluster."""

import importlib.util
import io
import os
import subprocess
import sys
import uuid
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pyarrow as pa
import pytest
from fsspec.implementations.memory import MemoryFileSystem

from hdfs_io import inputs, locations
from hdfs_io.errors import InputError
from hdfs_io.inputs import plan_input
from hdfs_io.locations import locate
from hdfs_io.outputs import OutputPlan, read_part, write_part
from hdfs_io.stores import RangeReader, configuration, generic, s3a
from tests.hdfs_io.reading import read_plan
from tests.support import ROOT

ON_CLUSTER = [pytest.mark.cluster, pytest.mark.xdist_group("cluster")]
# A JVM cannot leave a process again, so the Java clients get one to themselves: see the last test.
JAVA_CLIENT = os.environ.get("GIRAPHY_TEST_JAVA_CLIENT")
STORES = [
    "local",
    "fsspec",
    *(pytest.param(name, marks=ON_CLUSTER) for name in ("native", "hadoop", "webhdfs", "viewfs")),
]
GIVEN = os.environ.get("GIRAPHY_TEST_STORE")  # a real S3 server, from long_storage.py
CLIENT = JAVA_CLIENT or "native"


@pytest.fixture(params=[JAVA_CLIENT] if JAVA_CLIENT else ["given"] if GIVEN else STORES)
def root(request, tmp_path, monkeypatch):
    if request.param == "local":
        return locate(tmp_path)
    if request.param in ("fsspec", "given"):
        (location := locate(f"{GIVEN or 'memory://bucket'}/{uuid.uuid4().hex}")).mkdirs()
        return location
    cluster, directory = request.getfixturevalue("cluster"), request.getfixturevalue("hdfs_directory")
    if request.param == "hadoop":
        monkeypatch.setattr(configuration, "_overrides", {"giraphy.hdfs.native": "false"})
        for name, value in cluster.env.items():
            monkeypatch.setenv(name, value)
    if request.param == "webhdfs":
        return locate(directory.replace(cluster.hdfs, cluster.webhdfs))
    if request.param == "viewfs":
        table = f"t{uuid.uuid4().hex}"
        link = f"<name>fs.viewfs.mounttable.{table}.link./mount</name><value>{directory}</value>"
        (tmp_path / "core-site.xml").write_text(f"<configuration><property>{link}</property></configuration>")
        monkeypatch.setenv("HADOOP_CONF_DIR", str(tmp_path))
        (location := locate(f"viewfs://{table}/mount/data")).mkdirs()
        return location
    return locate(directory, CLIENT)


def test_bytes_come_back_under_any_name(root):
    data = os.urandom(5_000_000)
    for name in ("plain", "a b,c%20#?+é[1].gz"):
        (root / name).write_bytes(data)
        assert (root / name).size() == len(data) and locate((root / name).uri, CLIENT).read_bytes() == data
    (root / "empty").write_bytes(b"")
    assert (root / "empty").read_bytes() == b""
    assert [child.name for child in root.list()] == ["a b,c%20#?+é[1].gz", "empty", "plain"]
    with (root / "plain").open() as file:
        file.seek(4_000_000)
        assert file.read(10) == data[4_000_000:4_000_010] and file.tell() == 4_000_010
        file.seek(-3, os.SEEK_END)
        assert file.read(100) == data[-3:] and file.read(1) == b""


def test_what_is_missing(root):
    missing = root / "missing"
    assert not missing.exists() and not missing.is_dir()
    for operation in (missing.size, missing.read_bytes, missing.list, lambda: missing.rename(root / "other")):
        with pytest.raises(FileNotFoundError):
            operation()
    with pytest.raises(FileNotFoundError):
        (missing / "child").write_bytes(b"x")
    missing.delete()
    assert root.list() == []


def test_create_neither_overwrites_nor_leaves_half_a_file(root):
    (root / "file").write_bytes(b"first")
    with pytest.raises(FileExistsError):
        (root / "file").write_bytes(b"second")
    with pytest.raises(ZeroDivisionError), (root / "half").create() as writer:
        writer.write(b"some")
        raise ZeroDivisionError
    assert [child.read_bytes() for child in root.list()] == [b"first"]


def test_rename_moves_a_whole_directory_and_refuses_a_taken_name(root):
    for name in ("staged/deep", "empty"):
        (root / name).mkdirs()
        (root / name).mkdirs()
    (root / "staged/deep/part").write_bytes(b"part")
    (root / "file").write_bytes(b"file")
    for source, target in (("staged", "empty"), ("staged/deep/part", "file")):
        with pytest.raises(FileExistsError):
            (root / source).rename(root / target)
    (root / "staged").rename(root / "output")
    assert (root / "output/deep/part").read_bytes() == b"part" and not (root / "staged").exists()
    assert (root / "empty").list() == [] and (root / "output").is_dir() and not (root / "file").is_dir()
    (root / "output").delete()
    # SeaweedFS goes on listing an emptied directory for a while.
    assert [child.name for child in root.list() if not GIVEN or child.exists()] == ["empty", "file"]


def test_private_is_for_the_owner_alone(root, request):
    if root.root.startswith(("memory", "viewfs", "s3a")):
        pytest.skip("no second way to see permissions there")
    (root / "open/closed").mkdirs(private=True)
    (root / "open/closed/secret").write_bytes(b"secret", private=True)
    paths = [(root / name).path for name in ("open", "open/closed", "open/closed/secret")]
    if root.root:
        import hdfs_native

        client = hdfs_native.Client(request.getfixturevalue("cluster").hdfs)
        modes = [client.get_file_info(path).permission for path in paths]
    else:
        modes = [os.stat(path).st_mode & 0o777 for path in paths]
    assert modes[0] & 0o055 and modes[1:] == [0o700, 0o600]


def test_a_graph_is_read_in_splits_from_threads(root, monkeypatch):
    monkeypatch.setattr(inputs, "MIN_SPLIT_BYTES", 1)
    edges = [(n, n * 7 % 1000, None) for n in range(3000)]
    (root / "a.txt").write_bytes("".join(f"{s}\t{t}\n" for s, t, _ in edges[:2000]).encode())
    table = pa.table({"source": [e[0] for e in edges[2000:]], "target": [e[1] for e in edges[2000:]]})
    write_part(plan := OutputPlan(root.uri, "parquet"), root, 0, table)
    assert read_part(plan, root / "part-00000.parquet", False) == table
    plan = plan_input([f"{root.uri}/*.{{txt,parquet}}"], None, 5, CLIENT)
    with ThreadPoolExecutor(3) as pool:
        assert len(plan.splits) > 3 and read_plan(plan, CLIENT, pool.map).edges == edges


def test_a_whole_remote_file_is_one_request():
    requests = []
    reader = RangeReader(lambda offset, length: requests.append(length) or bytes(length), 1 << 20)
    assert len(io.BufferedReader(reader).read()) == 1 << 20 and requests == [1 << 20]


def test_an_object_too_large_for_one_copy_is_moved_through_the_client(monkeypatch):
    monkeypatch.setattr(generic, "LARGEST_COPY_BYTES", 4)
    monkeypatch.setattr(MemoryFileSystem, "mv", None)
    (root := locate(f"memory://bucket/{uuid.uuid4().hex}")).mkdirs()
    (root / "part").write_bytes(b"too large")
    (root / "part").rename(root / "moved")
    assert [(file.name, file.read_bytes()) for file in root.list()] == [("moved", b"too large")]


@pytest.mark.parametrize(
    "name, complaint",
    [
        ("fs.s3a.bucket.b.encryption.algorithm", "fs.s3a.encryption.algorithm needs `hadoop`"),
        ("hadoop.security.credential.provider.path", "keys in a credential provider need `hadoop`"),
    ],
)
def test_s3a_settings_that_only_hadoop_can_honour_are_not_overlooked(monkeypatch, name, complaint):
    monkeypatch.delenv("AWS_ACCESS_KEY_ID", raising=False)
    monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "true")
    settings = configuration.Configuration({name: "set", "fs.s3a.endpoint": "http://127.0.0.1:9"})
    with pytest.raises(InputError, match=complaint):
        s3a.connect_without_hadoop("b", settings)


def test_file_uris_and_unknown_schemes(tmp_path):
    assert locate((tmp_path / "a b").as_uri()) == locate(tmp_path) / "a b"
    with pytest.raises(InputError, match="cannot use nowhere://x"):
        locate("nowhere://x/y")
    with pytest.raises(InputError, match="not an HDFS client"):
        locations.locate("hdfs:///y", "other")


@pytest.mark.skipif(bool(JAVA_CLIENT), reason="this is that run")
@pytest.mark.parametrize("client", ["pydoop", "libhdfs"])
def test_a_java_client_passes_the_contract(cluster, client, tmp_path):
    if not (pydoop := importlib.util.find_spec("pydoop")):
        pytest.skip("pydoop is not installed: scripts/install-pydoop builds it")
    # Maven has no libhdfs.so, but pydoop's extension is built from Hadoop's sources of it and exports all of it.
    (tmp_path / "libhdfs.so").symlink_to(next(Path(pydoop.origin).parent.glob("native_core_hdfs*.so")))
    environment = {**cluster.env, "GIRAPHY_TEST_JAVA_CLIENT": client, "ARROW_LIBHDFS_DIR": str(tmp_path)}
    command = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", "-p", "no:faulthandler", __file__]
    command += ["-k", f"{client} and not java_client"]
    done = subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True, timeout=150)
    assert done.returncode == 0 and "6 passed" in done.stdout, done.stdout + done.stderr
