"""A job's record: how it ended, and its report. Stored as `record.json` in the job's directory."""

from __future__ import annotations

import contextlib
import errno
import json
import traceback
import uuid
from typing import Any

from giraphy.engine.coordination.session import Session
from giraphy.errors import InputError, JobError, ProgramError, out_of_memory, shortage_in
from giraphy.job import Job
from hdfs_io.locations import Location, locate

RECORD_VERSION = 1
MESSAGE_LIMIT = 100_000  # characters of an error that fit a znode with room to spare


def describe_error(error: BaseException, where: str) -> dict[str, str]:
    if shortage := shortage_in(error):
        return {"kind": "job", "message": out_of_memory(where, shortage)}
    if isinstance(error, InputError):
        return {"kind": "input", "message": str(error)}
    if isinstance(error, JobError):
        return {"kind": "program" if isinstance(error, ProgramError) else "job", "message": str(error)}
    if isinstance(error, OSError):
        return {"kind": "job", "message": f"{where}: {error}"}
    return {"kind": "job", "message": f"internal error in {where}:\n{''.join(traceback.format_exception(error))}"}


def write_error(error: OSError, what: str, place: str, setting: str) -> JobError:
    full = error.errno in (errno.ENOSPC, errno.EDQUOT)
    advice = "free some space, or change" if full else "check"
    return JobError(f"cannot write {what} to {place}: {error.strerror or error}; {advice} {setting}")


def make_record(job: Job, state: str, error: dict[str, str] | None, report: dict[str, Any]) -> dict[str, Any]:
    return {"version": RECORD_VERSION, "id": job.id, "name": job.name, "state": state, "error": error, "report": report}


def failure_record(job: Job, message: str) -> dict[str, Any]:
    return make_record(job, "failed", {"kind": "job", "message": message}, {})


def store_draft(job: Job, record: dict[str, Any]) -> str:
    """A record counts only once ZooKeeper names its draft, since only that write is fenced."""
    draft = f"draft-{uuid.uuid4().hex}.json"
    with contextlib.suppress(OSError):  # with the disk full, the client must still hear why the job failed
        (_stored(job).parent / draft).write_bytes(json.dumps(record).encode())
    return draft


def read_draft(job: Job, draft: str) -> dict[str, Any]:
    return dict(json.loads((_stored(job).parent / draft).read_bytes()))


def end_job(job: Job, session: Session, record: dict[str, Any], epoch: int | None, draft: str | None = None) -> None:
    error = record["error"] and record["error"] | {"message": record["error"]["message"][-MESSAGE_LIMIT:]}
    session.write("end", {"draft": draft or store_draft(job, record), "state": record["state"], "error": error}, epoch)


def _stored(job: Job) -> Location:
    return locate(job.directory, job.hdfs_client) / "record.json"


def is_stored(job: Job) -> bool:
    return _stored(job).exists()


def settle_record(job: Job, end: dict[str, Any]) -> None:
    """Give the record its lasting name. Whoever sees the end does this; the first succeeds."""
    stored = _stored(job)
    with contextlib.suppress(OSError):
        (stored.parent / end["draft"]).rename(stored)
        for other in stored.parent.list():
            if other.name.startswith("draft-"):
                other.delete()


def read_record(job: Job) -> dict[str, Any] | None:
    try:
        return dict(json.loads(_stored(job).read_bytes()))
    except FileNotFoundError:
        return None
