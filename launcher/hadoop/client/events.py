"""Turns what Hadoop's client says into lines for the user, or into the cause of the job's failure."""

from __future__ import annotations

import re
import time
from typing import Any

from giraphy.errors import InputError
from giraphy.job import Job
from launcher.hadoop.client.following import Follower
from launcher.hadoop.container.reporter import CANNOT_TAKE_PART
from launcher.hadoop.meeting.job_files import JobFiles
from launcher.hadoop.resources.capacity import Capacity
from launcher.hadoop.resources.gang import Gang
from launcher.hadoop.resources.yarn import Yarn
from launcher.hadoop.site import Site

SUBMITTING_SECONDS = 120  # Hadoop's client would go on trying an absent ResourceManager for 15 minutes


class Submitted(Exception):
    """YARN has accepted a job that is to be left to itself."""


class Events:
    def __init__(
        self, job: Job, follower: Follower, gang: Gang, explanations: dict[int, str], detach: bool, site: Site
    ) -> None:
        self._job, self._follower, self._explanations, self._detach = job, follower, explanations, detach
        self._gang, self._site, self._yarn = gang, site, Yarn(site)
        self._failed_starts = 0
        self._deadline = time.monotonic() + max(job.start_timeout, SUBMITTING_SECONDS)
        self._application: str | None = None
        self._complaint = self._over_memory = ""

    def handle(self, kind: str, detail: Any) -> str | None:
        job = self._job
        match kind:
            case "submitted":
                self._application, self._deadline = detail, time.monotonic() + job.start_timeout
                self._follower.tell(remarks=[f"job {job.id} is YARN's {detail}"])
                self._check_queue(detail)
                if self._detach:
                    raise Submitted
            case "task failed" if status := re.search(r"failed with code (\d+)", detail):
                # Once the job runs, a replacement that cannot start is no reason to end it. Nor is one bad node.
                if self._follower.is_starting() and (cause := self._explain(int(status[1]))):
                    self._failed_starts, self._complaint = self._failed_starts + 1, cause
                    if self._failed_starts > self._gang.failures_of_bad_nodes:
                        return cause
                    if self._failed_starts == 1:
                        self._follower.tell(notes=[f"retrying, in case one node is at fault: {cause}"])
            case "task failed":
                self._over_memory = f"YARN killed a task for its memory: raise --memory or --workers. {detail}"
                self._follower.tell(notes=[self._over_memory])
            case "complaint":
                self._complaint = detail
            case "exited" if self._application:
                cause = self._over_memory or detail or "its tasks ended without a result"
                advice = f"See `giraphy job logs {job.id}`, or {self._yarn_logs()}"
                return f"Hadoop ended {self._application}: {cause}\n{advice}"
            case "exited":
                return f"Hadoop refused the job: {detail}"
            case "tick" if time.monotonic() > self._deadline and self._follower.has_no_task():
                return (
                    f"only 0 of {job.workers + 1} tasks started within {job.start_timeout:.0f} s: "
                    f"{self._why_waiting()}; choose another --queue, or raise --start-timeout"
                )
        return None

    def _check_queue(self, application_id: str) -> None:
        """Only now is it known: the scheduler's rules may overrule the queue that was asked for."""
        if application := self._yarn.glance(application_id):
            try:
                self._gang.check_queue(Capacity(self._site), application.queue)
            except InputError as error:
                JobFiles.of(self._job).fail(self._job, str(error))
                raise

    def _explain(self, status: int) -> str | None:
        if status != CANNOT_TAKE_PART:
            return self._explanations.get(status)
        if said := max((text.strip() for _, text in JobFiles.of(self._job).logs()), key=len, default=""):
            return f"a task could not start. Its log ends:\n{said[-2000:]}"
        return f"the tasks cannot write to {self._job.directory}: see {self._yarn_logs()}"

    def _yarn_logs(self) -> str:
        return f"`yarn logs -applicationId {self._application}`"

    def _why_waiting(self) -> str:
        if self._complaint or not self._application:
            return self._complaint or "Hadoop has not accepted the job"
        application = self._yarn.application(self._application)
        return f"{self._application} is {application.state}. {application.diagnostics}".strip()
