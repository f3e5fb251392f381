"""Starts the clusters that tests run against, and keeps only one of them up at a time."""

import contextlib
import json
import os
import subprocess
import sys
import tempfile
from dataclasses import dataclass

import pytest
from pseudo_cluster import command, configuration, daemons
from pseudo_cluster.machines import why_unavailable
from pseudo_cluster.many_hosts import ManyHosts
from pseudo_cluster.servers import Servers
from pseudo_cluster.setups import Setup
from pseudo_cluster.software import CACHE


@dataclass(frozen=True)
class Cluster:
    env: dict  # a client's whole environment
    directory: str
    hdfs: str
    webhdfs: str
    zookeeper: str
    resource_manager: str
    giraph: str  # Apache Giraph's jars, once `scripts/cluster install --giraph` has run
    layout: configuration.Cluster

    def hadoop(self, *arguments, timeout=150):
        command = ["hadoop", *map(str, arguments)]
        return subprocess.run(command, env=self.env, capture_output=True, text=True, timeout=timeout)

    def kill(self, daemon):
        daemons.kill(self.layout, daemon)

    def restart(self, daemon):
        daemons.restart(self.layout, daemon)


class Clusters:
    """One that the developer has up is reused. Any other starts empty, and is stopped while a later one is in use."""

    def __init__(self):
        self._started, self._up = {}, None

    @contextlib.contextmanager
    def one_node(self, kerberos=False, **setup):
        """`setup` has the fields of `Setup`. A varied cluster has its own directory, and ports from 21200."""
        name, port = ("varied", 21200) if setup else ("secure", 21100) if kerberos else ("plain", 21000)
        with self.laid_out(configuration.Cluster(CACHE / name, port, kerberos, Setup(**setup))) as running:
            yield running

    @contextlib.contextmanager
    def laid_out(self, layout):
        def start():
            daemons.start(layout)
            Servers(layout.directory).stop_after(os.getpid())

        steps = lambda: daemons.erase(layout), start, lambda: daemons.stop(layout)
        with self._in_use(layout, daemons.is_up(layout), *steps) as defaults:
            description = command.description(layout)
            yield Cluster(**description | {"env": os.environ | description["env"] | defaults}, layout=layout)

    @contextlib.contextmanager
    def many_hosts(self, nodes=3, **setup):
        if reason := why_unavailable():
            pytest.skip(reason)
        hosts = ManyHosts(CACHE / ("varied-hosts" if setup or nodes != 3 else "hosts"), nodes, Setup(**setup))
        with self._in_use(hosts, hosts.is_up(), hosts.erase, lambda: hosts.start(os.getpid()), hosts.stop) as defaults:
            hosts.env |= defaults
            yield hosts

    def resume(self, name):
        """Start a cluster again that had to make way for another."""
        if name in self._started and name != self._up:
            self._stop()
            self._started[name][0]()
            self._up = name

    def _stop(self):
        if self._up:
            self._started[self._up][1]()
            self._up = None

    @contextlib.contextmanager
    def _in_use(self, cluster, is_up, erase, start, stop):
        name = cluster.directory.name
        with contextlib.ExitStack() as stack:
            if not (is_up and cluster.setup.is_used_in(cluster.directory)):
                erase()
                self._started[name] = start, stop
                stack.callback(self._started.pop, name)
                stack.callback(lambda: self._up == name and self._stop())
                try:
                    self.resume(name)
                except SystemExit as error:
                    pytest.fail(str(error))
            defaults = stack.enter_context(tempfile.NamedTemporaryFile("w", suffix=".toml"))
            # The tests' own Python is too large to pack for each new cluster. The test of packing uses a smaller one.
            print(f"python = {json.dumps(sys.executable)}", file=defaults, flush=True)
            yield {"GIRAPHY_CONFIG": defaults.name}


CLUSTERS = Clusters()


def running_cluster(*flags):
    """The one-node cluster that `scripts/cluster start` gives with these flags."""
    return CLUSTERS.laid_out(command.cluster_of(command.make_parser().parse_args(["start", *map(str, flags)])))
