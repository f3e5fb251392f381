"""What the ResourceManager is asked: whether a job fits, how an application is doing, and to kill one."""

from __future__ import annotations

import contextlib
import json
import math
import re
import subprocess
import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any
from urllib.parse import quote

from giraphy.errors import JobError
from hdfs_io.locations import locate
from launcher.hadoop.site import Site

WEB_SECONDS = 5
COMMAND_SECONDS = 90


@dataclass(frozen=True)
class Application:
    state: str
    diagnostics: str

    @property
    def has_ended(self) -> bool:
        return self.state in ("FINISHED", "FAILED", "KILLED", "FORGOTTEN")


@dataclass(frozen=True)
class Room:
    """How many containers of one size a job could have beside its ApplicationMaster."""

    at_most: int
    now: int
    limit: str  # what sets `at_most`


class Yarn:
    def __init__(self, site: Site) -> None:
        self._site = site

    def rounded(self, megabytes: int) -> int:
        step = self._site.number("yarn.scheduler.minimum-allocation-mb", 1024)
        return math.ceil(megabytes / step) * step

    def queues(self) -> dict[str, int | None] | None:
        """The megabytes that one user may hold in each queue. None if YARN does not say."""
        if not (answer := self._ask("scheduler")):
            return None
        return {name: _queue_limit(queue) for queue in _leaves(answer) for name in _names(queue)}

    def room(self, queue: str, container_mb: int) -> Room | None:
        if not (answer := self._ask("nodes?states=RUNNING")):
            return None
        master, size = self.rounded(self._site.number("yarn.app.mapreduce.am.resource.mb", 1536)), container_mb
        nodes = (answer.get("nodes") or {}).get("node") or []

        def fitting(spaces: list[int]) -> int:
            """With the ApplicationMaster on whichever node loses least by it."""
            losses = [space // size - (space - master) // size for space in spaces if space >= master]
            return sum(space // size for space in spaces) - min(losses) if losses else 0

        at_most = fitting([node["usedMemoryMB"] + node["availMemoryMB"] for node in nodes])
        now = fitting([max(0, node["availMemoryMB"]) for node in nodes])
        limit = (self.queues() or {}).get(queue)
        if limit is not None and (in_queue := max(0, limit - master) // size) < at_most:
            return Room(in_queue, min(now, in_queue), f"the queue {queue!r}")
        return Room(at_most, now, "the cluster")

    def glance(self, application_id: str) -> Application | None:
        """Without starting a JVM, and so None unless the REST API tells."""
        answer = self._ask(f"apps/{application_id}")
        return answer and Application(answer["app"]["state"], answer["app"].get("diagnostics") or "")

    def application(self, application_id: str) -> Application:
        if application := self.glance(application_id):
            return application
        report = self._run("-status", application_id)
        if state := re.search(r"^\s*State : (\w+)", report, re.MULTILINE):
            diagnostics = re.search(r"Diagnostics : (.*)", report)
            return Application(state[1], diagnostics[1] if diagnostics else "")
        if "doesn't exist" in report:
            return Application("FORGOTTEN", "YARN no longer knows it")
        raise JobError(f"YARN does not say how {application_id} is doing: {report[-500:]}")

    def kill(self, application_id: str) -> None:
        if not self._kill_over_rest(application_id):
            report = self._run("-kill", application_id)
            if not re.search("Killed application|has already finished|doesn't exist", report):
                raise JobError(f"could not kill {application_id}: {report[-500:]}")
        # An ApplicationMaster removes its job's jar and configuration as it ends, but not when it is killed.
        staging = self._site.resolve(self._site.get("yarn.app.mapreduce.am.staging-dir", "/tmp/hadoop-yarn/staging"))
        with contextlib.suppress(OSError):
            (locate(staging) / self._site.user / ".staging" / application_id.replace("application", "job")).delete()

    def _kill_over_rest(self, application_id: str) -> bool:
        if self._site.is_secure:
            return False
        path = f"apps/{application_id}/state?user.name={quote(self._site.user)}"
        deadline = time.monotonic() + COMMAND_SECONDS
        while time.monotonic() < deadline and (answer := self._ask(path, put={"state": "KILLED"})):
            if Application(answer["state"], "").has_ended:
                return True
            time.sleep(0.1)
        return False

    def _run(self, *arguments: str) -> str:
        command = [self._site.command("yarn"), "application", *arguments]
        try:
            done = subprocess.run(command, env=self._site.client_environment(), text=True, errors="replace",
                                  stdin=subprocess.DEVNULL, capture_output=True, timeout=COMMAND_SECONDS)  # fmt: skip
        except subprocess.TimeoutExpired:
            return f"the ResourceManager did not answer within {COMMAND_SECONDS} s"
        return (done.stderr + done.stdout).strip()

    def _ask(self, path: str, put: Any = None) -> Any:
        """None where the REST API is out of reach, or wants a login."""
        import http.client
        import urllib.request

        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))  # a gateway's proxy leads outside
        headers = dict.fromkeys(("Accept", "Content-Type"), "application/json")
        body, method = (json.dumps(put).encode(), "PUT") if put else (None, "GET")
        for url in self._web_addresses():
            request = urllib.request.Request(f"{url}/ws/v1/cluster/{path}", body, headers, method=method)
            with (
                contextlib.suppress(OSError, ValueError, http.client.HTTPException),
                direct.open(request, timeout=WEB_SECONDS) as response,
            ):
                return json.load(response)
        return None

    def _web_addresses(self) -> Iterator[str]:
        get, prefix = self._site.get, "yarn.resourcemanager"
        scheme, key, port = (
            ("https", "https.address", 8090) if get("yarn.http.policy") == "HTTPS_ONLY" else ("http", "address", 8088)
        )
        for suffix in [f".{name.strip()}" for name in get(f"{prefix}.ha.rm-ids").split(",") if name] or [""]:
            host = get(f"{prefix}.hostname{suffix}") or get(f"{prefix}.address{suffix}").partition(":")[0]
            if address := get(f"{prefix}.webapp.{key}{suffix}") or host and f"{host}:{port}":
                yield f"{scheme}://{address}"


def _leaves(tree: Any) -> Iterator[dict[str, Any]]:
    """The queues that take jobs, in the answer of either the capacity or the fair scheduler."""
    if isinstance(tree, dict) and "leafqueue" in str(tree.get("type")).lower():
        yield tree
    elif isinstance(tree, dict | list):
        for branch in tree.values() if isinstance(tree, dict) else tree:
            yield from _leaves(branch)


def _names(queue: dict[str, Any]) -> set[str]:
    path = queue.get("queuePath") or queue["queueName"]
    return {queue["queueName"], path, path.removeprefix("root.")}


def _queue_limit(queue: dict[str, Any]) -> int | None:
    most = (queue.get("maxEffectiveCapacity") or queue.get("maxResources") or {}).get("memory")
    partitions = (queue.get("capacities") or {}).get("queueCapacitiesByPartition") or [{}]
    guaranteed = (partitions[0].get("effectiveMinResource") or {}).get("memory")
    if len(partitions) > 1:  # node labels: which nodes the job gets is the scheduler's business
        return None
    if most and guaranteed and (factor := queue.get("userLimitFactor", -1)) > 0:
        return min(most, int(guaranteed * factor))
    return most or None
