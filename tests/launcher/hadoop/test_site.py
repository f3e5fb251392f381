"""Finding Hadoop and the user's defaults. No server is needed."""

import pytest

from giraphy.errors import InputError
from launcher.hadoop import HadoopRunner
from launcher.hadoop.settings import Settings
from launcher.hadoop.site import Site


def write_properties(path, properties, more=""):
    entries = "".join(f"<property><name>{name}</name><value>{value}</value></property>" for name, value in properties)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f'<configuration xmlns:xi="http://www.w3.org/2001/XInclude">{entries}{more}</configuration>')


@pytest.fixture(autouse=True)
def bare_machine(monkeypatch, tmp_path):
    for name in ("HADOOP_HOME", "HADOOP_PREFIX", "HADOOP_MAPRED_HOME", "HADOOP_CONF_DIR", "GIRAPHY_CONFIG"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr("hdfs_io.stores.configuration.HOMES", ())
    monkeypatch.setenv("PATH", str(tmp_path / "usr/bin"))
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path))
    monkeypatch.setenv("HADOOP_USER_NAME", "ann")


@pytest.fixture
def conf(monkeypatch, tmp_path):
    write_properties(tmp_path / "conf/core-site.xml", [("fs.defaultFS", "hdfs://lake/")])
    monkeypatch.setenv("HADOOP_CONF_DIR", str(tmp_path / "conf"))
    return tmp_path / "conf"


@pytest.mark.parametrize(
    "home, jar",
    [
        ("opt/hadoop-3.4.2", "opt/hadoop-3.4.2/share/hadoop/tools/lib/hadoop-streaming-3.4.2.jar"),
        ("usr/lib/hadoop", "usr/lib/hadoop-mapreduce/hadoop-streaming.jar"),
        ("usr/lib/hadoop", "usr/lib/hadoop/hadoop-streaming.jar"),
        ("parcels/CDH/lib/hadoop", "parcels/CDH/lib/hadoop-mapreduce/hadoop-streaming.jar"),
        ("hdp/current/hadoop-client", "hdp/current/hadoop-mapreduce-client/hadoop-streaming.jar"),
    ],
    ids=["Apache", "EMR", "Dataproc", "Cloudera", "HDP"],
)
def test_the_command_on_path_leads_to_the_configuration_and_the_jar(tmp_path, home, jar):
    command, link, jar = tmp_path / home / "bin/hadoop", tmp_path / "usr/bin/hadoop", tmp_path / jar
    for file in (command, jar, jar.with_stem(f"{jar.stem}-sources")):
        file.parent.mkdir(parents=True, exist_ok=True)
        file.touch(0o755)
    link.parent.mkdir(parents=True)
    link.symlink_to(command)
    write_properties(tmp_path / home / "etc/hadoop/core-site.xml", [])

    assert Site().streaming_jar() == str(jar)
    assert Site().configuration_directory == tmp_path / home / "etc/hadoop"


def test_zookeeper_is_found_through_includes_and_references(conf):
    assert Site().zookeeper is None
    write_properties(conf / "hosts.xml", [("quorum", "a:2181, b:2181")])
    include = '<xi:include href="hosts.xml"/>'
    write_properties(conf / "yarn-site.xml", [("yarn.resourcemanager.zk-address", "${quorum}/yarn")], include)
    assert Site().zookeeper == "a:2181,b:2181/yarn"


@pytest.mark.parametrize(
    "path, uri",
    [
        ("in", "hdfs://lake/user/ann/in"),
        ("/in", "hdfs://lake/in"),
        ("hdfs:///in", "hdfs://lake/in"),
        ("hdfs://other:8020/in", "hdfs://other:8020/in"),
        ("file:/mnt/in", "file:///mnt/in"),
        ("s3://bucket/in", "s3://bucket/in"),
    ],
)
def test_paths_mean_what_they_do_to_hadoop_fs(conf, path, uri):
    assert HadoopRunner().resolve(path) == uri


def test_flags_win_over_the_configuration_file(tmp_path):
    (tmp_path / "giraphy").mkdir()
    lines = ['queue = "night"', 'archive = "env.tgz"', 'staging-dir = "/s"', "[properties]", "a.b = 1", "c = true"]
    (tmp_path / "giraphy/hadoop.toml").write_text("\r\n".join(lines), encoding="utf-8-sig")

    properties = {"a.b": "1", "c": "true", "mapreduce.job.queuename": "night"}
    assert Settings.combine([]) == Settings(archive="env.tgz", staging_dir="/s", properties=properties)
    properties |= {"a.b": "x=y", "mapreduce.job.queuename": "day"}
    chosen = Settings.combine(["a.b=x=y"], queue="day", python="/bin/python")
    assert chosen == Settings(python="/bin/python", staging_dir="/s", properties=properties)


@pytest.mark.parametrize(
    "text, complaint",
    [("queue = night", "line 1"), ('quue = "night"', "no setting 'quue'"), ("queue = 3", "queue must be text")],
)
def test_a_wrong_configuration_file_is_named(tmp_path, monkeypatch, text, complaint):
    (tmp_path / "mine.toml").write_text(text)
    monkeypatch.setenv("GIRAPHY_CONFIG", str(tmp_path / "mine.toml"))
    with pytest.raises(InputError, match=f"mine.toml: .*{complaint}"):
        Settings.combine([])
