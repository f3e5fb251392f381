"""HDFS as `hadoop fs` sees it: its permissions, its sites' ways to configure it, and requests that are repeated."""

import contextlib
import errno
import os
import shutil
import socket
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor

import hdfs_native
import pytest
from pseudo_cluster.setups import as_xml

from hdfs_io.locations import locate
from hdfs_io.stores import configuration
from hdfs_io.stores.native import NativeStore

HADOOP_ALONE = {"giraphy.hdfs.native": "false"}


@pytest.fixture
def use(cluster, monkeypatch):
    """Makes this process a client of the cluster, with these -D properties."""
    for name, value in cluster.env.items():
        monkeypatch.setenv(name, value)
    return lambda properties: monkeypatch.setattr(configuration, "_overrides", properties)


@pytest.mark.parametrize("umask, has_acl", [("027", False), ("077", True)])
def test_permissions_are_those_that_hadoop_fs_gives(cluster, hdfs_directory, use, tmp_path, umask, has_acl):
    client, home = hdfs_native.Client(cluster.hdfs), locate(hdfs_directory)
    if has_acl:
        client.modify_acl_entries(home.path, [hdfs_native.AclEntry("group", "default", "rwx", "analysts")])
    (tmp_path / "put/deep").mkdir(parents=True)
    (tmp_path / "put/deep/file").write_bytes(b"x")
    assert cluster.hadoop("fs", f"-Dfs.permissions.umask-mode={umask}", "-put", tmp_path / "put", home).returncode == 0

    def rights(path):
        entries = client.get_acl_status(f"{home.path}/{path}").entries
        return oct(client.get_file_info(f"{home.path}/{path}").permission & 0o777), sorted(map(repr, entries))

    use({"fs.permissions.umask-mode": umask})
    for name, root in {"ours": cluster.hdfs, "web": cluster.webhdfs}.items():
        made = locate(f"{root}{home.path}/{name}")
        (made / "deep").mkdirs()
        (made / "deep/file").write_bytes(b"x")
        (made / "closed").mkdirs(private=True)
        (made / "secret").write_bytes(b"x", private=True)
        for path in ("deep", "deep/file"):
            assert rights(f"{name}/{path}") == rights(f"put/{path}")
        assert (rights(f"{name}/closed")[0], rights(f"{name}/secret")[0]) == ("0o700", "0o600")
    assert rights("put/deep/file")[0] == ("0o664" if has_acl else "0o640")


@pytest.mark.parametrize("properties", [{}, HADOOP_ALONE], ids=["native", "hadoop"])
def test_of_those_who_race_for_a_name_one_wins(hdfs_directory, use, properties):
    use(properties)
    home = locate(hdfs_directory)

    def race(number):
        (own := home / str(number)).mkdirs()
        (own / "name").write_bytes(b"%d" % number)
        with contextlib.suppress(FileExistsError):
            own.rename(home / "taken")
            return number

    with ThreadPoolExecutor(6) as racers:
        (winner,) = filter(None, racers.map(race, range(1, 7)))
    assert [file.read_bytes() for file in (home / "taken").list()] == [b"%d" % winner] and len(home.list()) == 6


@pytest.mark.parametrize("operation", ["create", "rename"])
def test_a_request_whose_answer_is_lost_is_not_misjudged(hdfs_directory, use, monkeypatch, operation):
    real = getattr(NativeStore, operation)

    def unanswered(*arguments):
        with contextlib.suppress(OSError):
            real(*arguments)
        raise OSError(errno.EHOSTDOWN, "the connection broke")

    monkeypatch.setattr(NativeStore, operation, unanswered)
    for case in ("free", "taken"):
        use({"case": f"{operation} {case}"})  # a store of its own, which still trusts hdfs-native
        with pytest.raises(FileExistsError) if case == "taken" else contextlib.nullcontext():
            locate(f"{hdfs_directory}/file").write_bytes(case.encode())
    assert [(file.name, file.read_bytes()) for file in locate(hdfs_directory).list()] == [("file", b"free")]


def test_a_file_is_written_although_the_local_disk_is_full(hdfs_directory, monkeypatch):
    monkeypatch.setattr(tempfile, "TemporaryFile", lambda buffering: open("/dev/full", "r+b", buffering))  # noqa: SIM115
    pieces, file = [os.urandom(1_500_000) for _ in range(4)], locate(f"{hdfs_directory}/file")
    with file.create() as writer:
        writer.writelines(pieces)
    assert file.read_bytes() == b"".join(pieces)


def test_a_wrong_address_is_not_waited_for(tmp_path, monkeypatch):
    monkeypatch.setattr(configuration, "HOMES", ())
    monkeypatch.setattr(os, "environ", {"PATH": str(tmp_path)})
    with socket.socket() as closed, pytest.raises(OSError, match="refused"):
        closed.bind(("127.0.0.1", 0))
        locate(f"hdfs://127.0.0.1:{closed.getsockname()[1]}/").exists()


def test_a_sites_settings_need_no_java(hosts, tmp_path):
    conf = shutil.copytree(hosts.directory / "conf", tmp_path / "conf")
    mounts = {
        "fs.defaultFS": "viewfs:///",
        "lake": hosts.hdfs,
        "fs.viewfs.mounttable.default.link./a/data": "${lake}:8020/tmp",
        "fs.viewfs.mounttable.default.link./bucket": "s3a://never-reached/",
        "fs.s3a.endpoint": "http://127.0.0.1:9",
        "fs.viewfs.mounttable.default.link./disk": f"file:{tmp_path}",
    }
    (conf / "mounts.xml").write_text(as_xml(mounts))
    include = '<include xmlns="http://www.w3.org/2001/XInclude" href="mounts.xml"/></configuration>'
    (conf / "core-site.xml").write_text((conf / "core-site.xml").read_text().replace("</configuration>", include))
    site = (conf / "hdfs-site.xml").read_text()
    assert "head1,head2<" in site
    (conf / "hdfs-site.xml").write_text(site.replace("head1,head2<", "\n head1, head2 <"))
    (tmp_path / "file").write_text("the same file")
    copy = "from hdfs_io.locations import locate as l; l(sys.argv[2]).write_bytes(l(sys.argv[1]).read_bytes())"
    paths = ["viewfs:///disk/file", f"viewfs:///a/data/{tmp_path.parent.name}"]
    environment = {"HADOOP_CONF_DIR": str(conf), "PATH": "/usr/bin:/bin"}

    done = hosts.run("gateway", sys.executable, "-c", f"import sys; {copy}", *paths, env=environment)

    assert done.returncode == 0, done.stderr
    assert hosts.hadoop("fs", "-cat", f"/tmp/{tmp_path.parent.name}").stdout == "the same file"
