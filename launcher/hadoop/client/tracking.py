"""Follows an application from the moment that Hadoop's client starts to hand it in.

Only the ResourceManager says that it has ended. The client may be silenced by the site's logging, and it exits or hangs
when it cannot reach the ApplicationMaster or a history server. What it prints saves time, and explains failures.
"""

from __future__ import annotations

import collections
import contextlib
import re
import threading
import time
from collections.abc import Callable

from giraphy.errors import InputError, JobError
from launcher.hadoop.resources.yarn import OutOfReach, Yarn
from launcher.hadoop.site import Site

GLANCE_SECONDS = 1
# Where the REST API is closed, each question costs a JVM.
SEARCH_SECONDS = 15
STATUS_SECONDS = 60
PARTING_SECONDS = 20  # that Ctrl-C waits to hear of a job that may never have been handed in


class Tracker:
    """Tells of: submitted (the application's id), task failed, complaint, and last of all exited (why)."""

    def __init__(self, site: Site, tag: str, tell: Callable[[str, str], None]) -> None:
        self._site, self._yarn, self._tag, self._tell = site, Yarn(site), tag, tell
        self._id: str | None = None
        self._is_announced = self._has_ended = self._client_is_gone = self._is_stopped = False
        self._news, self._announcing = threading.Event(), threading.Lock()
        self._complaints: collections.deque[str] = collections.deque(maxlen=4)

    def read(self, line: str) -> None:
        """A line that Hadoop's client has printed."""
        if found := re.search(r"(?:Submitted application application|Running job: job)_(\d+_\d+)", line):
            self._id = f"application_{found[1]}"
            with contextlib.suppress(OSError):  # `follow` tries again
                self._announce(self._id)
        elif re.search(r"subprocess failed with code|running .*beyond .* limit", line):
            self._tell("task failed", line)
        elif re.search(r"Job job_\S+ (completed successfully|failed with state)", line):
            self._news.set()
        if re.search(r"Error|ERROR|Exception|failed with state|Retrying connect", line) and line[0] != "\t":
            self._complaints.append(re.sub(r"^[\d/:,. -]+[A-Z]+ \S+: ", "", line)[:1000])
            self._tell("complaint", self._complaints[-1])

    def client_has_exited(self) -> None:
        self._client_is_gone = True
        self._news.set()

    def follow(self) -> None:
        """Until the application has ended, or the client has exited without handing one in."""
        asked = time.monotonic()
        while not self._is_stopped:
            is_sparing = self._is_announced and not self._client_is_gone
            has_news = self._news.wait(GLANCE_SECONDS)
            self._news.clear()
            insist = has_news or time.monotonic() - asked > (STATUS_SECONDS if is_sparing else SEARCH_SECONDS)
            try:
                if not self._is_stopped and (cause := self._cause_of_end(insist)) is not None:
                    self._has_ended = True
                    return self._tell("exited", cause)
            except (InputError, JobError, OSError) as error:
                self._tell("complaint", self._complaint() or str(error))
            if insist:
                asked = time.monotonic()

    def stop(self) -> None:
        self._is_stopped = True

    def kill(self) -> None:
        """Once the client has exited."""
        if not self._has_ended and (application_id := self._id or Yarn(self._site, PARTING_SECONDS).find(self._tag)):
            self._yarn.kill(application_id)

    def _cause_of_end(self, insist: bool) -> str | None:
        client_was_gone = self._client_is_gone
        if not (application_id := self._id or self._search(insist, client_was_gone)):
            return self._complaint() or "its client exited without a word" if insist and client_was_gone else None
        self._id = application_id
        application = self._yarn.application(application_id) if insist else self._yarn.glance(application_id)
        if application is None or application.is_being_admitted:
            return None
        if not application.has_ended:
            self._announce(application_id)
            return None
        if application.state == "FORGOTTEN" and not client_was_gone:  # a client hands it in again after a failover
            return None
        if application.state == "FINISHED":
            self._announce(application_id)
        return application.diagnostics.strip()[:2000] or self._complaint()

    def _search(self, insist: bool, client_was_gone: bool) -> str | None:
        try:
            return self._yarn.find(self._tag) if insist else self._yarn.glance_for(self._tag)
        except JobError as error:
            if client_was_gone and not isinstance(error, OutOfReach):
                return None  # what keeps `hadoop` from asking has kept it from submitting
            raise

    def _announce(self, application_id: str) -> None:
        with self._announcing:
            if not self._is_announced:
                self._tell("submitted", application_id)
                self._is_announced = True

    def _complaint(self) -> str:
        return "\n".join(dict.fromkeys(self._complaints))
