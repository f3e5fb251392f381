"""Asks the ResourceManager: through its REST API where that answers, and else through Hadoop's own client."""

from __future__ import annotations

import contextlib
import json
import re
import subprocess
import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any
from urllib.parse import quote, urlsplit

from giraphy.errors import JobError
from hdfs_io.locations import locate
from launcher.hadoop.site import Site

WEB_SECONDS = 5
COMMAND_SECONDS = 90
# What `yarn application` runs. Some gateways have only the `hadoop` command.
_CLIENT = ("org.apache.hadoop.yarn.client.cli.ApplicationCLI", "application")


class OutOfReach(JobError):
    """Hadoop's client works, and no ResourceManager answers it."""


@dataclass(frozen=True)
class Application:
    state: str
    diagnostics: str
    queue: str = ""  # where the scheduler has placed it

    @property
    def has_ended(self) -> bool:
        return self.state in ("FINISHED", "FAILED", "KILLED", "FORGOTTEN")

    @property
    def is_being_admitted(self) -> bool:
        return self.state in ("NEW", "NEW_SAVING", "SUBMITTED")


class Yarn:
    def __init__(self, site: Site, patience: float = COMMAND_SECONDS) -> None:
        self._site, self._patience = site, patience

    def glance(self, application_id: str) -> Application | None:
        """Without starting a JVM, and so None unless the REST API tells."""
        found = (self.ask(f"apps/{application_id}") or {}).get("app")
        return Application(found["state"], found.get("diagnostics") or "", found.get("queue") or "") if found else None

    def application(self, application_id: str) -> Application:
        if application := self.glance(application_id):
            return application
        report = self._run("-status", application_id)
        if state := re.search(r"^\s*State : (\w+)", report, re.MULTILINE):
            diagnostics = re.search(r"Diagnostics : (.*?)(?:\n\tUnmanaged Application|\Z)", report, re.DOTALL)
            return Application(state[1], diagnostics[1].strip() if diagnostics else "")
        if "doesn't exist" in report:
            return Application("FORGOTTEN", "YARN no longer knows it")
        raise JobError(f"YARN does not say how {application_id} is doing: {report[-500:]}")

    def glance_for(self, tag: str) -> str | None:
        """The id of the application with this tag. None proves nothing, as the REST API may hide a user's jobs."""
        answer = self.ask(f"apps?applicationTags={quote(tag)}") or {}
        return next((found["id"] for found in (answer.get("apps") or {}).get("app") or ()), None)

    def find(self, tag: str) -> str | None:
        """The id of the application with this tag, or None if there is none."""
        if application_id := self.glance_for(tag):
            return application_id
        report = self._run("-list", "-appStates", "ALL", "-appTags", tag)
        if "Total number of applications" not in report:
            raise JobError(f"YARN does not list its applications: {report[-500:]}")
        return next(iter(re.findall(r"^\s*(application_\d+_\d+)\t", report, re.MULTILINE)), None)

    def kill(self, application_id: str) -> None:
        if not self._kill_over_rest(application_id):
            report = self._run("-kill", application_id)
            is_confirmed = re.search("Killed application|has already finished|doesn't exist", report)
            if not (is_confirmed or self.application(application_id).has_ended):  # the first is an INFO line
                raise JobError(f"could not kill {application_id}: {report[-500:]}")
        # An ApplicationMaster removes its job's jar and configuration as it ends, but not when it is killed.
        staging = self._site.resolve(self._site.get("yarn.app.mapreduce.am.staging-dir", "/tmp/hadoop-yarn/staging"))
        with contextlib.suppress(OSError):
            (locate(staging) / self._site.user / ".staging" / application_id.replace("application", "job")).delete()

    def settings(self) -> dict[str, str] | None:
        """The ResourceManager's own configuration, which a gateway's files need not match."""
        if not (answer := self._fetch("conf?format=json")):
            return None
        return {each["key"]: each["value"] for each in answer.get("properties", ())}

    def ask(self, path: str, put: Any = None) -> Any:
        """None where the REST API is out of reach, or wants a login."""
        return self._fetch(f"ws/v1/cluster/{path}", put)

    def _kill_over_rest(self, application_id: str) -> bool:
        if self._site.is_secure:
            return False
        deadline = time.monotonic() + self._patience
        while time.monotonic() < deadline and (answer := self.ask(f"apps/{application_id}/state", {"state": "KILLED"})):
            if Application(answer["state"], "").has_ended:
                return True
            time.sleep(0.1)
        return False

    def _run(self, *arguments: str) -> str:
        command = [self._site.command("hadoop"), *_CLIENT, *arguments]
        try:
            done = subprocess.run(command, env=self._site.client_environment(), text=True, errors="replace",
                                  stdin=subprocess.DEVNULL, capture_output=True, timeout=self._patience)  # fmt: skip
        except subprocess.TimeoutExpired:
            raise OutOfReach(f"the ResourceManager did not answer within {self._patience:.0f} s") from None
        report = (done.stderr + done.stdout).strip()
        if done.returncode and re.search(r"^Exception in thread .*java\.net\.", report, re.MULTILINE):
            raise OutOfReach(f"the ResourceManager does not answer: {report[-500:]}")
        return report

    def _fetch(self, path: str, put: Any = None) -> Any:
        import http.client
        import urllib.request

        if not self._site.is_secure:
            path += f"{'&' if '?' in path else '?'}user.name={quote(self._site.user)}"
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))  # a gateway's proxy leads outside
        headers = dict.fromkeys(("Accept", "Content-Type"), "application/json")
        body, method = (json.dumps(put).encode(), "PUT") if put else (None, "GET")
        for url in self._web_addresses():
            request = urllib.request.Request(f"{url}/{path}", body, headers, method=method)
            with (
                contextlib.suppress(OSError, ValueError, http.client.HTTPException),
                direct.open(request, timeout=WEB_SECONDS) as response,
            ):
                return json.load(response)
        return None

    def hosts(self) -> list[str]:
        """The ResourceManagers'."""
        return [host for url in self._web_addresses() if (host := urlsplit(url).hostname)]

    def _web_addresses(self) -> Iterator[str]:
        get, prefix = self._site.get, "yarn.resourcemanager"
        scheme, key, port = (
            ("https", "https.address", 8090) if get("yarn.http.policy") == "HTTPS_ONLY" else ("http", "address", 8088)
        )
        for suffix in [f".{name.strip()}" for name in get(f"{prefix}.ha.rm-ids").split(",") if name] or [""]:
            host = get(f"{prefix}.hostname{suffix}") or get(f"{prefix}.address{suffix}").partition(":")[0]
            if address := get(f"{prefix}.webapp.{key}{suffix}") or host and f"{host}:{port}":
                yield f"{scheme}://{address}"
