"""Hadoop's configuration files mean to Giraphy what they mean to Hadoop's own reader."""

import os
import subprocess

import pytest
from pseudo_cluster.setups import as_xml
from pseudo_cluster.software import JARS, install_hadoop, java_home

from hdfs_io.errors import InputError
from hdfs_io.stores.configuration import JOB_FILE, Configuration

ASK_HADOOP = """
import org.apache.hadoop.fs.permission.FsPermission;
class Ask {
  public static void main(String[] names) throws Exception {
    new org.apache.hadoop.hdfs.HdfsConfiguration();
    var configuration = new org.apache.hadoop.mapred.JobConf();
    configuration.set("given", "by -D");
    for (String name : names) {
      if (name.startsWith("umask:")) {
        configuration.set("fs.permissions.umask-mode", name.substring(6));
        System.out.println(FsPermission.getUMask(configuration).toShort());
      } else {
        System.out.println(configuration.getTrimmed(name, ""));
      }
    }
  }
}
"""
FILES = {
    "core-site.xml": """<?xml version="1.0"?><!DOCTYPE configuration [<!ENTITY more SYSTEM "entity.xml">]>
<configuration xmlns:xi="http://www.w3.org/2001/XInclude">
  <xi:include href="included.xml"/>
  <xi:include href="absent.xml"><xi:fallback><property name="instead" value="yes"/></xi:fallback></xi:include>
  &more;
  <property><name> padded </name><value>
     a, b </value></property>
  <property><name>fs.default.name</name><value>hdfs://${host}:${port}</value></property>
  <property><name>fixed</name><value>first</value><final>true</final></property>
  <property><name>given</name><value>first</value><final>true</final></property>
  <property><name>changed</name><value>first</value></property>
  <property><name>emptied</name><value>first</value></property>
  <property><name>environment</name><value>${env.SET} ${env.EMPTY:-a} [${env.EMPTY-b}] ${env.UNSET-c}</value></property>
  <property><name>nested</name><value>${${which}} ${user.name} ${given} ${unbound}</value></property>
  <property><name>circle</name><value>${circle}</value></property>
</configuration>""",
    "included.xml": as_xml({"host": "nn", "which": "port"}),
    "entity.xml": "<property><name>port</name><value>9000</value></property>",
    "hdfs-site.xml": as_xml({"fixed": "second", "changed": "second", "emptied": "", "dfs.socket.timeout": 7}),
    "mapred-site.xml": as_xml({"mapred.job.queue.name": "night"}),
}
NAMES = ["instead", "padded", "fs.defaultFS", "fixed", "given", "changed", "emptied", "environment", "nested", "circle"]
NAMES += ["dfs.client.socket-timeout", "mapreduce.job.queuename"]
UMASKS = ["022", "0077", "007", "u=rwx,g=rx,o=", "a=rx,u=rwx", "u=rwx,go=", "a+rwx"]


@pytest.fixture
def conf(tmp_path, monkeypatch):
    monkeypatch.setenv("HADOOP_CONF_DIR", str(tmp_path))
    return tmp_path


def test_every_value_is_the_one_that_hadoop_reads(conf):
    install_hadoop()
    for name, text in (FILES | {"Ask.java": ASK_HADOOP}).items():
        (conf / name).write_text(text)
    with pytest.MonkeyPatch.context() as patch:
        for name, value in {"SET": "set", "EMPTY": "", "USER": "not-the-login", "LOGNAME": "nor-this"}.items():
            patch.setenv(name, value)
        java = [java_home() / "bin/java", "-XX:TieredStopAtLevel=1", "-cp", f"{conf}{os.pathsep}{JARS}/*"]
        questions = [*NAMES, *(f"umask:{umask}" for umask in UMASKS)]
        hadoop = subprocess.run([*java, conf / "Ask.java", *questions], capture_output=True, text=True, timeout=150)
        ours = list(map(Configuration({"given": "by -D"}).get, NAMES))
    ours += [str(Configuration({"dfs.umaskmode": umask}).umask) for umask in UMASKS]

    assert hadoop.returncode == 0, hadoop.stderr
    assert list(zip(questions, ours, strict=True)) == list(zip(questions, hadoop.stdout.splitlines(), strict=True))


def test_the_defaults_that_a_jobs_file_repeats_are_not_the_sites_settings(conf, monkeypatch):
    entries = [("tmp", "/tmp", "core-default.xml"), ("fs.s3a.buffer.dir", "${tmp}/s3a", "core-site.xml")]
    text = "".join(
        f"<property><name>{name}</name><value>{value}</value><source>{source}</source><source>job.xml</source></property>"
        for name, value, source in entries
    )
    (conf / "job.xml").write_text(f"<configuration>{text}</configuration>")
    monkeypatch.setenv(JOB_FILE, str(conf / "job.xml"))
    assert Configuration().starting_with("") == {"fs.s3a.buffer.dir": "/tmp/s3a"}


@pytest.mark.parametrize(
    "body, complaint",
    [
        ("<property>\n</configuration>", r"core-site.xml: mismatched tag: line 2"),
        ('<xi:include href="gone.xml"/>', r"core-site.xml includes .*gone.xml, which does not exist"),
        ('<xi:include href="core-site.xml"/>', "includes itself"),
        ('<property name="fs.permissions.umask-mode" value="99"/>', "'99', which is no umask"),
    ],
)
def test_a_broken_file_is_named(conf, body, complaint):
    opening = '<configuration xmlns:xi="http://www.w3.org/2001/XInclude">'
    (conf / "core-site.xml").write_text(f"{opening}{body}</configuration>")
    with pytest.raises(InputError, match=complaint):
        Configuration().umask  # noqa: B018
