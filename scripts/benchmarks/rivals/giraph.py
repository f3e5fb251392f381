"""Running the programs of Tuned.java on a cluster of either form."""

import re
from dataclasses import replace
from functools import cache
from pathlib import Path

from pseudo_cluster import software
from pseudo_cluster.configuration import Cluster
from pseudo_cluster.giraph import giraph_command
from pseudo_cluster.machines import GATEWAY
from pseudo_cluster.many_hosts import ManyHosts

from .. import graphs
from ..timing import TIME_LIMIT, Run, timed


@cache
def _classes() -> Path:
    classes, classpath = graphs.DIRECTORY / "classes", f"{software.JARS}/*:{software.GIRAPH_HOME}/*"
    timed([software.java_home() / "bin/javac", "-cp", classpath, "-d", classes, Path(__file__).with_name("Tuned.java")])
    return classes


def giraph(
    cluster: Cluster | ManyHosts,
    program: str,
    graph: str,
    output: str,
    options: dict[str, object],
    workers: int,
    heap: int,
    limit: float = TIME_LIMIT,
) -> Run:
    """The workers share two threads, and each has `heap` MB. The master's log becomes a report like Giraphy's."""
    edges = "IntNullReverseTextEdgeInputFormat" if program == "Components" else "IntNullTextEdgeInputFormat"
    options = {f"giraph.num{work}Threads": 2 // workers for work in ("Compute", "Input", "Output")} | options
    options |= {"giraph.userPartitionCount": 8, "giraph.waitTaskDoneTimeoutMs": 1000}
    options["giraph.useSuperstepCounters"] = "false"  # or a long job dies of Hadoop's limit on counters
    if isinstance(cluster, Cluster):
        options["giraph.dns.interface"] = "lo"
    if program != "PageRank":
        options["giraph.vertexValueFactoryClass"] = "Tuned$Unreached"
    arguments = [f"Tuned${program}", "-w", str(workers), "-ve", "org.apache.giraph.edge.IntNullArrayEdges"]
    arguments += ["-c", "Tuned$Sum" if program == "PageRank" else "Tuned$Min"]
    arguments += ["-eif", f"org.apache.giraph.io.formats.{edges}", "-eip", graph, "-op", output]
    arguments += ["-vof", "org.apache.giraph.io.formats.IdWithValueTextOutputFormat"]
    arguments += [word for name, value in options.items() for word in ("-ca", f"{name}={value}")]
    command, env = giraph_command(cluster, heap, arguments, [str(_classes())])
    run = timed(command if isinstance(cluster, Cluster) else [*cluster.prefix(GATEWAY), *command], limit, env=env)
    application = re.findall(r"application_\d+_\d+", run.printed)[0]
    logs = "".join(log.read_text() for log in cluster.directory.glob(f"logs/containers/**/{application}/*/syslog"))
    loading, *supersteps = map(float, re.findall(r"Coordination of superstep \S+ took ([\d.]+) seconds", logs))
    return replace(run, report={"load_seconds": loading, "supersteps": [{"seconds": each} for each in supersteps]})
