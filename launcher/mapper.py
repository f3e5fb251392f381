"""The entry point of each of a job's identical mappers, in a container whose `bundle` link holds the job."""

from __future__ import annotations

import os
import signal
import socket
import sys
import traceback
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from giraphy.engine.coordination import records
from giraphy.errors import InputError, JobError
from giraphy.job import Job
from hdfs_io.stores.configuration import JOB_FILE
from launcher.giraph.counters import giraph_counters
from launcher.hadoop.container.membership import Membership
from launcher.hadoop.container.reporter import CANNOT_TAKE_PART, Reporter
from launcher.hadoop.container.verdict import fail_on_yarn
from launcher.hadoop.environment.compiled_code import receive_compiled_code
from launcher.hadoop.meeting.bulletins import await_news
from launcher.hadoop.meeting.job_files import JobFiles
from launcher.supervisor import LEAN_ENVIRONMENT

BUNDLE = Path("bundle")
COMPILING_SECONDS = 60


class Mapper:
    def __init__(self, job: Job, reporter: Reporter) -> None:
        # attempt_<cluster>_<job>_m_<task>_<try>; tries are numbered from 1000 under a second ApplicationMaster
        _, cluster, number, _, task, attempt = os.environ["mapreduce_task_attempt_id"].split("_")  # noqa: SIM112
        self._application = f"application_{cluster}_{number}"
        self._name, self._is_first = f"task-{int(task)}.{attempt}", int(task) == 0
        self._earlier_tries = int(attempt) % 1000
        self._host = os.environ.get("NM_HOST") or socket.getfqdn()
        self._job, self._reporter = job, reporter
        self._staged = self._files = JobFiles.of(job)

    def run(self) -> int:
        """The exit status that makes YARN's verdict the job's."""
        if self._job.runner_options.get("dry_run"):
            self._begin_run_of_staged_job()
        self._reporter.log = self._files.directory / "logs" / f"{self._name}.log"
        print(f"{self._name} of job {self._job.id} on {self._host}, with {sys.executable}", flush=True)
        if not records.is_stored(self._job) and self._take_part():
            return 1
        record = records.read_record(self._job)
        if not record or record["state"] != "succeeded":
            print(record["error"]["message"] if record and record["error"] else "the job did not finish")
            return fail_on_yarn(self._job.hdfs_client) if record else 1
        if self._is_first:  # Hadoop adds up the counters of the attempts that succeed, and of each task one does
            self._reporter.count(record["report"], giraph_counters(record["report"], self._job))
        return 0

    def _begin_run_of_staged_job(self) -> None:
        from launcher.hadoop.container.staged import begin_run, run_of

        self._job = run_of(self._job, self._application)
        self._files = JobFiles.of(self._job)
        if self._is_first and not self._files.job():
            begin_run(self._job, self._application)
        if not (begun := await_news(self._job, self._files.job, self._job.start_timeout)):
            self._files.fail(self._job, f"the first task did not come within {self._job.start_timeout:.0f} s")
        self._job = begun or self._job

    def _take_part(self) -> int:
        with ThreadPoolExecutor(1) as beside:  # a ZooKeeper of the job's own starts meanwhile
            # The task compiles for itself if the client has been paused or cut off.
            code = beside.submit(await_news, self._job, lambda: receive_compiled_code(self._staged), COMPILING_SECONDS)
            return Membership(self._job, BUNDLE, self._name, self._host, code.result).run(self._earlier_tries)


def _use_the_jobs_configuration() -> None:
    """A node's configuration may not know the job's name services, nor its account be the submitter's."""
    if os.environ.get("hadoop_security_authentication", "simple").lower() == "simple":  # noqa: SIM112
        os.environ["HADOOP_USER_NAME"] = os.environ["mapreduce_job_user_name"]  # noqa: SIM112
    os.environ[JOB_FILE] = os.path.abspath("job.xml")


def main() -> None:
    # YARN's SIGKILL follows in 250 ms: time enough to close the session, so that nobody waits for it to expire.
    signal.signal(signal.SIGTERM, lambda number, frame: sys.exit(128 + number))
    os.environ.update(LEAN_ENVIRONMENT, HOME=os.getcwd(), TOKIO_WORKER_THREADS="2")
    reporter, status = Reporter(), CANNOT_TAKE_PART
    try:
        job = Job.load(BUNDLE)
        _use_the_jobs_configuration()
        status = Mapper(job, reporter).run()
    except (InputError, JobError, OSError) as error:
        print(error)
    except Exception:
        traceback.print_exc()
    finally:
        reporter.close()
    os._exit(status)


if __name__ == "__main__":
    main()
