"""The command that runs Apache Giraph on the cluster."""

import math
import os
from collections.abc import Sequence

from pseudo_cluster.configuration import Cluster
from pseudo_cluster.many_hosts import ManyHosts
from pseudo_cluster.software import GIRAPH_HOME, HADOOP_HOME, JARS

BESIDE_HEAP_MB = 1024  # keeps the JVM's address space, not only its memory, within YARN's limit


def giraph_command(
    cluster: Cluster | ManyHosts, heap_mb: int, arguments: Sequence[str], jars: Sequence[str] = ()
) -> tuple[list[str], dict[str, str]]:
    """The command and its environment. `arguments` are GiraphRunner's, and their own -D options win."""
    is_one_node = isinstance(cluster, Cluster)
    classpath = [f"{GIRAPH_HOME}/*", *jars]
    properties = {
        "giraph.zkList": cluster.address("zookeeper") if is_one_node else cluster.zookeeper,
        "mapreduce.jobtracker.address": "yarn",  # Giraph takes the default, "local", to mean a single process
        "mapreduce.application.classpath": ",".join([str(cluster.directory / "conf"), f"{JARS}/*", *classpath]),
        "mapreduce.map.memory.mb": math.ceil((heap_mb + BESIDE_HEAP_MB) / 256) * 256,
        "mapreduce.map.java.opts": f"-Xmx{heap_mb}m -XX:+UseParallelGC -XX:CompressedClassSpaceSize=128m",
        # The same quick start and end as Giraphy asks for.
        "yarn.app.mapreduce.am.scheduler.heartbeat.interval-ms": 200,
        "mapreduce.client.progressmonitor.pollinterval": 200,
        "mapreduce.client.completion.pollinterval": 200,
    }
    options = [word for name, value in properties.items() for word in ("-D", f"{name}={value}")]
    environment = os.environ | cluster.environment() if is_one_node else cluster.env
    environment = environment | {"HADOOP_CLASSPATH": ":".join(classpath)}
    return [str(HADOOP_HOME / "bin/hadoop"), "org.apache.giraph.GiraphRunner", *options, *arguments], environment
