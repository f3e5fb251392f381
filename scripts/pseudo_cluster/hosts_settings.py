"""Hadoop's settings for a cluster of many hosts. Every port is fixed, so that a firewall can name them all."""

from pathlib import Path

from pseudo_cluster.setups import Settings

NAMESERVICE = "giraphy"
HEADS = ("head1", "head2")
NODE_MEMORY_MB = 8192
PORTS = {
    "zookeeper": 2181, "namenode": 8020, "namenode-web": 9870, "datanode": 9866, "datanode-web": 9864,
    "datanode-ipc": 9867, "scheduler": 8030, "tracker": 8031, "resourcemanager": 8032, "admin": 8033,
    "resourcemanager-web": 8088, "localizer": 8040, "nodemanager": 8041, "nodemanager-web": 8042, "shuffle": 13562,
    "application-master": "13600-13619", "application-master-web": "13620-13639",
}  # fmt: skip
ZOOKEEPER = f"{HEADS[0]}:{PORTS['zookeeper']}"


def settings(directory: Path) -> Settings:
    def on_each_head(name: str, service: str) -> dict[str, str]:
        return {f"{name}.{head}": f"{head}:{PORTS[service]}" for head in HEADS}

    def everywhere(service: str) -> str:
        return f"0.0.0.0:{PORTS[service]}"

    manager = "yarn.resourcemanager"
    return {
        "core-site": {
            "fs.defaultFS": f"hdfs://{NAMESERVICE}",
            "hadoop.tmp.dir": "/tmp/hadoop",
            "hadoop.zk.address": ZOOKEEPER,
        },
        "hdfs-site": {
            # With three replicas on three nodes, Hadoop's own writers fail for want of a spare when one is lost.
            "dfs.replication": 2,
            # A DataNode that died busy would be passed over as overloaded, and writers would never meet it.
            "dfs.namenode.redundancy.considerLoad": False,
            "dfs.namenode.replication.considerLoad": False,  # its name in Hadoop 2
            "dfs.nameservices": NAMESERVICE,
            f"dfs.ha.namenodes.{NAMESERVICE}": ",".join(HEADS),
            **on_each_head(f"dfs.namenode.rpc-address.{NAMESERVICE}", "namenode"),
            **on_each_head(f"dfs.namenode.http-address.{NAMESERVICE}", "namenode-web"),
            "dfs.namenode.rpc-bind-host": "0.0.0.0",
            "dfs.namenode.http-bind-host": "0.0.0.0",
            "dfs.namenode.shared.edits.dir": (directory / "data/edits").as_uri(),  # as on NFS
            f"dfs.client.failover.proxy.provider.{NAMESERVICE}": (
                "org.apache.hadoop.hdfs.server.namenode.ha.ConfiguredFailoverProxyProvider"
            ),
            "dfs.datanode.address": everywhere("datanode"),
            "dfs.datanode.http.address": everywhere("datanode-web"),
            "dfs.datanode.ipc.address": everywhere("datanode-ipc"),
        },
        "yarn-site": {
            f"{manager}.ha.enabled": True,
            f"{manager}.cluster-id": NAMESERVICE,
            f"{manager}.ha.rm-ids": ",".join(HEADS),
            **{f"{manager}.hostname.{head}": head for head in HEADS},
            **on_each_head(f"{manager}.webapp.address", "resourcemanager-web"),
            f"{manager}.bind-host": "0.0.0.0",
            f"{manager}.recovery.enabled": True,
            f"{manager}.store.class": "org.apache.hadoop.yarn.server.resourcemanager.recovery.ZKRMStateStore",
            f"{manager}.nodemanagers.heartbeat-interval-ms": 500,
            "yarn.nodemanager.address": everywhere("nodemanager"),
            "yarn.nodemanager.log-dirs": directory / "logs/containers/${node}",  # each empties its own as it starts
            "yarn.nodemanager.resource.memory-mb": NODE_MEMORY_MB,
            "yarn.scheduler.maximum-allocation-mb": NODE_MEMORY_MB,
        },
        "mapred-site": {
            "yarn.app.mapreduce.am.job.client.port-range": PORTS["application-master"],
            "yarn.app.mapreduce.am.webapp.port-range": PORTS["application-master-web"],
        },
        # One container a heartbeat, wherever its input is, spreads a job over the nodes.
        "capacity-scheduler": {
            "yarn.scheduler.capacity.per-node-heartbeat.multiple-assignments-enabled": False,
            "yarn.scheduler.capacity.node-locality-delay": 0,
        },
    }
