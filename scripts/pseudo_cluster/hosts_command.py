"""The actions of scripts/cluster that only a cluster of many hosts has."""

import inspect
import json
import os
from collections.abc import Callable
from typing import NoReturn

from pseudo_cluster.many_hosts import MASTERS, ManyHosts


def _on(cluster: ManyHosts, host: str, program: str, *arguments: str) -> NoReturn:
    here = os.getcwd()
    is_hidden = host != "gateway" and f"{here}/".startswith("/tmp/")
    command = [*cluster.prefix(host, "/" if is_hidden else here), program, *arguments]
    os.execve(command[0], command, cluster.env)


def _names(cluster: ManyHosts, host: str, *entries: str) -> None:
    pairs = [entry.partition("=") for entry in entries]
    cluster.set_names(host, {name: listed.split(",") if listed else [] for name, _, listed in pairs})


def _choose(word: str, *choices: str) -> str:
    if word not in choices:
        raise LookupError(f"{word!r} is not one of {', '.join(choices)}")
    return word


def _megabits(word: str) -> int:
    if not (word.isdecimal() and int(word)):
        raise LookupError(f"{word!r} is neither a number of megabits nor off")
    return int(word)


# By usage. Each takes the cluster and the words after the action, and what it returns is printed.
ACTIONS: dict[str, tuple[str, Callable[..., object]]] = {
    "on HOST -- COMMAND": ("run a command there, as a client of the cluster", _on),
    "lose HOST": ("pull its cable and kill its processes", ManyHosts.lose),
    "bring-back HOST": ("plug it in and start its daemons", ManyHosts.bring_back),
    "freeze HOST": ("stop all its processes", ManyHosts.freeze),
    "thaw HOST": ("let them go on", ManyHosts.thaw),
    "cut-off HOST [OTHER...]": (
        "drop its packets, to and from all hosts or those named",
        lambda cluster, host, *others: cluster.cut_off(host, others),
    ),
    "reconnect HOST": ("let them through", ManyHosts.reconnect),
    "kill HOST DAEMON": ("namenode, resourcemanager, zookeeper, datanode or nodemanager", ManyHosts.kill),
    "restart HOST DAEMON": ("start it again", ManyHosts.restart),
    "fail-over DAEMON": (
        "kill the active namenode or resourcemanager, and print the head that takes over",
        lambda cluster, master: cluster.fail_over(_choose(master, *MASTERS)),
    ),
    "safe-mode on|off": ("of HDFS", lambda cluster, state: cluster.safe_mode(_choose(state, "on", "off") == "on")),
    "names HOST [NAME=IP,...]": ("rewrite its /etc/hosts; NAME= takes a name out", _names),
    "add-interface HOST": (
        "join it to a second network, and print its address there",
        lambda cluster, host: cluster.add_interface(host),
    ),
    "firewall [LOW-HIGH...|off]": (
        "every host accepts only these ports and Hadoop's",
        lambda cluster, *ports: cluster.firewall(None if ports == ("off",) else ports),
    ),
    "shape MEGABITS|off": (
        "limit what every host sends and receives in a second",
        lambda cluster, rate: cluster.shape(None if rate == "off" else _megabits(rate)),
    ),
    "containers [APPLICATION]": (
        "print the hosts of a job's tasks and ApplicationMaster",
        lambda cluster, application="application_": json.dumps(cluster.containers(application), indent=2),
    ),
    "heal": ("undo all of these", ManyHosts.heal),
}
USAGES = {usage.split()[0]: usage for usage in ACTIONS}


def act(cluster: ManyHosts, action: str, words: list[str]) -> None:
    """Raises LookupError for what the user got wrong."""
    usage = USAGES[action]
    function = ACTIONS[usage][1]
    try:
        inspect.signature(function).bind(cluster, *words)
    except TypeError:
        raise LookupError(f"the form is: {usage}") from None
    if not cluster.is_up():
        raise LookupError("no cluster of many hosts is up: run `scripts/cluster start --hosts`")
    if "HOST" in usage:
        for host in words if "OTHER" in usage else words[:1]:
            _choose(host, *cluster.hosts)
    if (answer := function(cluster, *words)) is not None:
        print(answer)
