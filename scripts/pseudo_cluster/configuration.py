"""The one-node cluster: the ports that it listens on, and Hadoop's settings for it."""

import getpass
from dataclasses import dataclass, field
from pathlib import Path

from pseudo_cluster.setups import Settings, Setup
from pseudo_cluster.software import LOOPBACK_LIBRARY

HOST = "localhost"
REALM = "GIRAPHY.TEST"
SERVICE_PRINCIPAL = f"hadoop/{HOST}@{REALM}"
# Each listens on the cluster's first port plus its position here.
SERVICES = (
    "namenode", "zookeeper", "resourcemanager-web", "namenode-web", "datanode", "datanode-web", "datanode-ipc",
    "resourcemanager", "scheduler", "tracker", "admin", "nodemanager", "localizer", "nodemanager-web", "shuffle",
    "history", "kdc",
)  # fmt: skip


@dataclass(frozen=True)
class Cluster:
    directory: Path
    first_port: int
    kerberos: bool
    setup: Setup = field(default_factory=Setup)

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
        variables = self.setup.environment(self.directory)
        if self.kerberos:
            variables["KRB5_CONFIG"] = str(self.conf / "krb5.conf")
            variables["KRB5CCNAME"] = f"FILE:{self.data / 'kdc/tickets'}"
            variables["HADOOP_OPTS"] = f"-Djava.security.krb5.conf={self.conf / 'krb5.conf'}"
        return variables

    def write_configuration(self) -> None:
        self.setup.write(self.directory, _settings(self), _kerberos_settings(self) if self.kerberos else {})


def _settings(cluster: Cluster) -> Settings:
    address = cluster.address
    container_jvm = f"{cluster.setup.release.java_options} {cluster.environment().get('HADOOP_OPTS', '')}"
    return {
        "core-site": {
            "fs.defaultFS": f"hdfs://{address('namenode')}",
            "hadoop.tmp.dir": cluster.data,
            "hadoop.zk.address": address("zookeeper"),
        },
        "hdfs-site": {
            "dfs.replication": 1,
            "dfs.namenode.http-address": address("namenode-web"),
            "dfs.datanode.hostname": HOST,
            "dfs.datanode.address": address("datanode"),
            "dfs.datanode.http.address": address("datanode-web"),
            "dfs.datanode.ipc.address": address("datanode-ipc"),
        },
        "yarn-site": {
            "yarn.resourcemanager.hostname": HOST,
            "yarn.resourcemanager.address": address("resourcemanager"),
            "yarn.resourcemanager.scheduler.address": address("scheduler"),
            "yarn.resourcemanager.resource-tracker.address": address("tracker"),
            "yarn.resourcemanager.admin.address": address("admin"),
            "yarn.resourcemanager.webapp.address": address("resourcemanager-web"),
            "yarn.resourcemanager.nodemanagers.heartbeat-interval-ms": 200,
            "yarn.nodemanager.hostname": HOST,
            "yarn.nodemanager.address": address("nodemanager"),
            "yarn.nodemanager.localizer.address": address("localizer"),
            "yarn.nodemanager.webapp.address": address("nodemanager-web"),
            "yarn.nodemanager.admin-env": f"MALLOC_ARENA_MAX=4,LD_PRELOAD={LOOPBACK_LIBRARY}",
            "yarn.nodemanager.resource.memory-mb": 16384,
            "yarn.scheduler.maximum-allocation-mb": 12288,
        },
        "mapred-site": {
            "mapreduce.shuffle.port": cluster.port("shuffle"),
            "mapreduce.admin.map.child.java.opts": container_jvm,
            "yarn.app.mapreduce.am.admin-command-opts": container_jvm,
        },
        # There is only the one node.
        "capacity-scheduler": {"yarn.scheduler.capacity.per-node-heartbeat.maximum-offswitch-assignments": 16},
    }


def _kerberos_settings(cluster: Cluster) -> Settings:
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
