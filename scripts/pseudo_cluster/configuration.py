"""Where a cluster keeps its files, the ports that it listens on, and Hadoop's settings for it."""

import getpass
import os
from dataclasses import dataclass
from pathlib import Path
from xml.sax.saxutils import escape

from pseudo_cluster.software import HADOOP_HOME, JARS, LIGHT_JVM, LOOPBACK_LIBRARY, OPEN_MODULES, java_home

HOST = "localhost"
REALM = "GIRAPHY.TEST"
SERVICE_PRINCIPAL = f"hadoop/{HOST}@{REALM}"
# Each listens on the cluster's first port plus its position here.
SERVICES = (
    "namenode", "zookeeper", "resourcemanager-web", "namenode-web", "datanode", "datanode-web", "datanode-ipc",
    "resourcemanager", "scheduler", "tracker", "admin", "nodemanager", "localizer", "nodemanager-web", "shuffle",
    "history", "kdc",
)  # fmt: skip

LOG4J = """hadoop.root.logger=INFO,console
log4j.rootLogger=${hadoop.root.logger}
log4j.appender.console=org.apache.log4j.ConsoleAppender
log4j.appender.console.target=System.err
log4j.appender.console.layout=org.apache.log4j.PatternLayout
log4j.appender.console.layout.ConversionPattern=%d{ISO8601} %p %c{2}: %m%n
log4j.logger.org.apache.hadoop.util.NativeCodeLoader=ERROR
"""


@dataclass(frozen=True)
class Cluster:
    directory: Path
    first_port: int
    kerberos: bool

    @property
    def conf(self) -> Path:
        return self.directory / "conf"

    @property
    def data(self) -> Path:
        return self.directory / "data"

    @property
    def keytab(self) -> Path:
        return self.data / "kdc/keytab"

    def port(self, service: str) -> int:
        return self.first_port + SERVICES.index(service)

    def address(self, service: str) -> str:
        return f"{HOST}:{self.port(service)}"

    def environment(self) -> dict[str, str]:
        """What a client of this cluster sets."""
        variables = {
            "JAVA_HOME": str(java_home()),
            "HADOOP_HOME": str(HADOOP_HOME),
            "HADOOP_CONF_DIR": str(self.conf),
            "PATH": f"{HADOOP_HOME / 'bin'}{os.pathsep}{os.environ['PATH']}",
        }
        if self.kerberos:
            variables["KRB5_CONFIG"] = str(self.conf / "krb5.conf")
            variables["KRB5CCNAME"] = f"FILE:{self.data / 'kdc/tickets'}"
            variables["HADOOP_OPTS"] = f"-Djava.security.krb5.conf={self.conf / 'krb5.conf'}"
        return variables

    def write_configuration(self) -> None:
        self.conf.mkdir(parents=True, exist_ok=True)
        (self.conf / "log4j.properties").write_text(LOG4J)
        files = _settings(self)
        if self.kerberos:
            for name, settings in _kerberos_settings(self).items():
                files[name] |= settings
        for name, settings in files.items():
            properties = "".join(
                f"  <property><name>{key}</name><value>{escape(str(value))}</value></property>\n"
                for key, value in settings.items()
            )
            (self.conf / f"{name}.xml").write_text(f"<configuration>\n{properties}</configuration>\n")


def _settings(cluster: Cluster) -> dict[str, dict[str, object]]:
    address = cluster.address
    classpath = f"{cluster.conf},{JARS}/*"
    container_jvm = f"{OPEN_MODULES} -Djava.net.preferIPv4Stack=true {cluster.environment().get('HADOOP_OPTS', '')}"
    queues = "yarn.scheduler.capacity"
    return {
        "core-site": {
            "fs.defaultFS": f"hdfs://{address('namenode')}",
            "hadoop.tmp.dir": cluster.data,
            "hadoop.zk.address": address("zookeeper"),
            # For the NodeManager alone. What unpacks its archives reads these files, and not its -D options.
            "fs.AbstractFileSystem.file.impl": "${env.LOCAL_FS:-org.apache.hadoop.fs.local.LocalFs}",
        },
        "hdfs-site": {
            "dfs.replication": 1,
            "dfs.namenode.safemode.extension": 0,
            "dfs.namenode.http-address": address("namenode-web"),
            "dfs.datanode.hostname": HOST,
            "dfs.datanode.address": address("datanode"),
            "dfs.datanode.http.address": address("datanode-web"),
            "dfs.datanode.ipc.address": address("datanode-ipc"),
            "dfs.client.block.write.locateFollowingBlock.initial.delay.ms": 50,
        },
        "yarn-site": {
            "yarn.resourcemanager.hostname": HOST,
            "yarn.resourcemanager.address": address("resourcemanager"),
            "yarn.resourcemanager.scheduler.address": address("scheduler"),
            "yarn.resourcemanager.resource-tracker.address": address("tracker"),
            "yarn.resourcemanager.admin.address": address("admin"),
            "yarn.resourcemanager.webapp.address": address("resourcemanager-web"),
            "yarn.resourcemanager.connect.retry-interval.ms": 500,
            "yarn.resourcemanager.nodemanagers.heartbeat-interval-ms": 200,
            "yarn.nodemanager.hostname": HOST,
            "yarn.nodemanager.address": address("nodemanager"),
            "yarn.nodemanager.localizer.address": address("localizer"),
            "yarn.nodemanager.webapp.address": address("nodemanager-web"),
            "yarn.nodemanager.aux-services": "mapreduce_shuffle",
            "yarn.nodemanager.admin-env": f"MALLOC_ARENA_MAX=4,LD_PRELOAD={LOOPBACK_LIBRARY}",
            "yarn.nodemanager.log-dirs": cluster.directory / "logs/containers",
            "yarn.nodemanager.pmem-check-enabled": "true",
            "yarn.nodemanager.vmem-check-enabled": "true",
            "yarn.nodemanager.disk-health-checker.enable": "false",  # or a disk 90% full takes the only node away
            "yarn.nodemanager.resource.memory-mb": 16384,
            "yarn.scheduler.minimum-allocation-mb": 256,
            "yarn.scheduler.maximum-allocation-mb": 12288,
            "yarn.application.classpath": classpath,
        },
        "mapred-site": {
            "mapreduce.framework.name": "yarn",
            "mapreduce.application.classpath": classpath,
            "mapreduce.shuffle.port": cluster.port("shuffle"),
            "mapreduce.jobhistory.address": "",  # there is none, and clients would go on trying to reach it
            "mapreduce.admin.map.child.java.opts": container_jvm,
            "yarn.app.mapreduce.am.admin-command-opts": container_jvm,
            "yarn.app.mapreduce.am.command-opts": f"-Xmx384m {LIGHT_JVM}",
            "yarn.app.mapreduce.am.resource.mb": 1024,
        },
        "capacity-scheduler": {
            f"{queues}.maximum-am-resource-percent": 0.5,
            f"{queues}.per-node-heartbeat.maximum-offswitch-assignments": 16,  # there is only the one node
            f"{queues}.root.queues": "default,small",
            f"{queues}.root.default.capacity": 75,
            f"{queues}.root.default.user-limit-factor": 2,
            f"{queues}.root.small.capacity": 25,
            f"{queues}.root.small.maximum-capacity": 25,
        },
    }


def _kerberos_settings(cluster: Cluster) -> dict[str, dict[str, object]]:
    return {
        "core-site": {
            "hadoop.security.authentication": "kerberos",
            "hadoop.security.auth_to_local": f"RULE:[2:$1](hadoop)s/.*/{getpass.getuser()}/ DEFAULT",
        },
        "hdfs-site": {
            "dfs.namenode.kerberos.principal": SERVICE_PRINCIPAL,
            "dfs.namenode.keytab.file": cluster.keytab,
            "dfs.datanode.kerberos.principal": SERVICE_PRINCIPAL,
            "dfs.datanode.keytab.file": cluster.keytab,
            "dfs.web.authentication.kerberos.principal": f"HTTP/{HOST}@{REALM}",
            "dfs.web.authentication.kerberos.keytab": cluster.keytab,
            "dfs.block.access.token.enable": "true",
            "dfs.data.transfer.protection": "authentication",
            "ignore.secure.ports.for.testing": "true",  # or the DataNode wants certificates for its web page
        },
        "yarn-site": {
            "yarn.resourcemanager.principal": SERVICE_PRINCIPAL,
            "yarn.resourcemanager.keytab": cluster.keytab,
            "yarn.nodemanager.principal": SERVICE_PRINCIPAL,
            "yarn.nodemanager.keytab": cluster.keytab,
        },
    }
