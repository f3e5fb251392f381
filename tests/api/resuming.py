"""Fails a job half way, as a bug in a user's master_compute would, and resumes it."""

import os
from pathlib import Path

FAILING_SUPERSTEP = 5


def tripwire(master):
    """For `master_compute`: notes each superstep, and raises in one of them the first time."""
    if log := os.environ.get("SUPERSTEP_LOG"):
        with open(log, "a") as file:
            print(master.superstep, file=file)
        if master.superstep == FAILING_SUPERSTEP and not (tripped := Path(f"{log}.tripped")).exists():
            tripped.touch()
            raise RuntimeError("tripped")
