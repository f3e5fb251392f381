"""What both forms of cluster share: Hadoop's settings, and the ways in which a test can vary them."""

import dataclasses
import json
import os
import shutil
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from xml.sax.saxutils import escape

from pseudo_cluster.software import HADOOP_VERSION, LIGHT_JVM, Release, install_artifacts

Settings = dict[str, dict[str, object]]  # properties, by the file that holds them

DIRECTORY = "@DIR@"  # stands for the cluster's directory in properties, files and commands
SERVER_JVM = "-Xmx512m -XX:+UnlockDiagnosticVMOptions -XX:-BytecodeVerificationRemote"
SHARED_ARCHIVE = "-XX:ArchiveRelocationMode=0"  # or each server rewrites its own copy of the class-data archive
FILE_BY_PREFIX = {
    "dfs.": "hdfs-site",
    "mapred": "mapred-site",
    "yarn.app.mapreduce.": "mapred-site",
    "yarn.scheduler.capacity.": "capacity-scheduler",
    "yarn.": "yarn-site",
    "": "core-site",
}
LOG4J = """hadoop.root.logger=INFO,console
log4j.rootLogger=${hadoop.root.logger}
log4j.appender.console=org.apache.log4j.ConsoleAppender
log4j.appender.console.target=System.err
log4j.appender.console.layout=org.apache.log4j.PatternLayout
log4j.appender.console.layout.ConversionPattern=%d{ISO8601} %p %c{2}: %m%n
log4j.logger.org.apache.hadoop.util.NativeCodeLoader=ERROR
"""


@dataclass(frozen=True)
class Daemon:
    """One more server. It is ready when `port` is open, and its PATH has `hadoop`, which runs any class."""

    name: str
    command: Sequence[str]
    port: int
    host: str = "head1"  # where there are many


@dataclass(frozen=True)
class Setup:
    properties: Mapping[str, object] = field(default_factory=dict)  # None takes one out
    files: Mapping[str, str] = field(default_factory=dict)  # more for the configuration directory, by name
    jars: Sequence[str] = ()  # files, or Maven's GROUP:NAME:VERSION, for servers, clients and containers
    daemons: Sequence[Daemon] = ()
    hadoop: str = HADOOP_VERSION

    @property
    def release(self) -> Release:
        return Release(self.hadoop)

    @classmethod
    def last_used_in(cls, directory: Path) -> "Setup | None":
        try:
            saved = json.loads((directory / "conf/setup.json").read_text())
        except FileNotFoundError:
            return None
        return cls(**saved | {"daemons": [Daemon(**daemon) for daemon in saved["daemons"]]})

    def is_used_in(self, directory: Path) -> bool:
        return self._as_json() == (Setup.last_used_in(directory) or Setup())._as_json()

    def install(self) -> list[Path]:
        """Fetch all that is not yet here, and return the added jars."""
        self.release.install()
        files = [Path(jar).resolve(strict=True) for jar in self.jars if str(jar).endswith(".jar")]
        artifacts = [jar for jar in self.jars if not str(jar).endswith(".jar")]
        return files + (install_artifacts(artifacts, self.release) if artifacts else [])

    def environment(self, directory: Path) -> dict[str, str]:
        """What a client sets."""
        return {
            "JAVA_HOME": str(self.release.jdk),
            "HADOOP_HOME": str(self.release.home),
            "HADOOP_CONF_DIR": str(directory / "conf"),
            "PATH": f"{self.release.home / 'bin'}{os.pathsep}{os.environ['PATH']}",
        } | ({"HADOOP_CLASSPATH": f"{directory}/conf/jars/*"} if self.jars else {})

    def server_environment(self, directory: Path, kind: str) -> dict[str, str]:
        """Servers, and so containers, get none of the caller's environment: no proxy, no virtual environment."""
        return self.environment(directory) | {
            "PATH": f"{self.release.home}/bin:/usr/bin:/bin",
            "JAVA_HOME": str(self.release.quick_java),
            "HADOOP_CLASSPATH": f"{self.release.quick_java}/classes:{directory}/conf/jars/*",
            "HADOOP_CLIENT_OPTS": SERVER_JVM + ("" if self.release.is_older else f" {SHARED_ARCHIVE}"),
            **({"LOCAL_FS": "QuickLocalFs"} if kind == "nodemanager" else {}),
        }

    def write(self, directory: Path, *layers: Settings) -> None:
        """Make the configuration directory from the common settings, then `layers`, then this setup."""
        conf = directory / "conf"
        shutil.rmtree(conf, ignore_errors=True)
        (conf / "jars").mkdir(parents=True)
        for jar in self.install():
            (conf / "jars" / jar.name).symlink_to(jar)
        settings = self._common_settings(directory)
        for layer in layers:
            for file, properties in layer.items():
                settings[file] |= properties
        for name, value in self.properties.items():
            usual = next(file for prefix, file in FILE_BY_PREFIX.items() if name.startswith(prefix))
            settings[next((file for file in settings if name in settings[file]), usual)][name] = value
        files = {f"{file}.xml": as_xml(properties) for file, properties in settings.items()}
        for name, text in {"log4j.properties": LOG4J, **files, **self.files}.items():
            (conf / name).write_text(text.replace(DIRECTORY, str(directory)))
        (conf / "setup.json").write_text(self._as_json())

    def _as_json(self) -> str:
        return json.dumps(dataclasses.asdict(self), default=str, sort_keys=True)

    def _common_settings(self, directory: Path) -> Settings:
        classpath = f"{directory}/conf,{self.release.jars}/*" + (f",{directory}/conf/jars/*" if self.jars else "")
        # For the NodeManager alone. What unpacks its archives reads these files, and not its -D options.
        local_disk = "${env.LOCAL_FS:-org.apache.hadoop.fs.local.LocalFs}"
        queues = "yarn.scheduler.capacity"
        return {
            "core-site": {} if self.release.is_older else {"fs.AbstractFileSystem.file.impl": local_disk},
            "hdfs-site": {
                "dfs.namenode.safemode.extension": 0,
                "dfs.client.block.write.locateFollowingBlock.initial.delay.ms": 50,
            },
            "yarn-site": {
                "yarn.resourcemanager.connect.retry-interval.ms": 500,
                "yarn.nodemanager.aux-services": "mapreduce_shuffle",
                "yarn.nodemanager.log-dirs": directory / "logs/containers",
                "yarn.nodemanager.pmem-check-enabled": True,
                "yarn.nodemanager.vmem-check-enabled": True,
                "yarn.nodemanager.disk-health-checker.enable": False,  # or a disk 90% full takes every node away
                "yarn.scheduler.minimum-allocation-mb": 256,
                "yarn.application.classpath": classpath,
            },
            "mapred-site": {
                "mapreduce.framework.name": "yarn",
                "mapreduce.application.classpath": classpath,
                "mapreduce.jobhistory.address": "",  # there is none, and clients would go on trying to reach it
                "mapreduce.admin.map.child.java.opts": self.release.java_options,
                "yarn.app.mapreduce.am.admin-command-opts": self.release.java_options,
                "yarn.app.mapreduce.am.command-opts": f"-Xmx384m {LIGHT_JVM}",
                "yarn.app.mapreduce.am.resource.mb": 1024,
            },
            "capacity-scheduler": {
                f"{queues}.maximum-am-resource-percent": 0.5,
                f"{queues}.root.queues": "default,small",
                f"{queues}.root.default.capacity": 75,
                f"{queues}.root.default.user-limit-factor": 2,
                f"{queues}.root.small.capacity": 25,
                f"{queues}.root.small.maximum-capacity": 25,
            },
        }


def as_xml(properties: Mapping[str, object]) -> str:
    """The text of one of Hadoop's configuration files."""
    texts = {name: str(value).lower() if isinstance(value, bool) else value for name, value in properties.items()}
    lines = "".join(
        f"  <property><name>{escape(name)}</name><value>{escape(str(text))}</value></property>\n"
        for name, text in texts.items()
        if text is not None
    )
    return f"<configuration>\n{lines}</configuration>\n"
