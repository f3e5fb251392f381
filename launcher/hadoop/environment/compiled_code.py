"""The client compiles the program while Hadoop starts the containers, so that no mapper has to."""

from __future__ import annotations

import contextlib
import io
import os
import shutil
import tarfile
import tempfile
from pathlib import Path
from subprocess import DEVNULL
from typing import Any

from giraphy.job import Job
from launcher.hadoop.meeting.job_files import JobFiles

_FILE = "compiled.tar"
_MAIN = "import sys; from launcher.hadoop.environment.compiled_code import _compile; _compile(*sys.argv[1:])"


def ship_compiled_code(job: Job, bundle: Path) -> None:
    """In another process, which loads the bundle as a task does, and leaves the caller's modules as they are."""
    from launcher.hadoop.client.submitter import start_python

    with tempfile.TemporaryDirectory() as code:
        if job.mode != "interpreted":
            # Whatever goes wrong here goes wrong in the tasks too, and they report it properly.
            with start_python(_MAIN, str(bundle), code, stdout=DEVNULL, stderr=DEVNULL) as compiler:
                try:
                    compiler.wait()
                finally:
                    compiler.kill()
        JobFiles.of(job).publish_tree(_FILE, Path(code))


def receive_compiled_code(files: JobFiles) -> bool:
    """False while the client is still compiling."""
    if (packed := files.read(_FILE)) is None:
        return False
    cache = Path("compiled").absolute()
    cache.mkdir()
    with tarfile.open(fileobj=io.BytesIO(packed)) as archive:
        for member in archive:
            if entry := archive.extractfile(member):
                (cache / Path(member.name).name).write_bytes(entry.read())
    os.environ["GIRAPHY_CACHE"] = str(cache)
    return True


def _compile(bundle: str, target: str) -> None:
    from giraphy.api.bsp import BSP
    from giraphy.bundles.lookup import load_from_bundle
    from giraphy.engine.model_choice import build_model, settings_of

    if isinstance(load_from_bundle(Path(bundle)), BSP):
        return
    from giraphy.compiler.machine import cache

    job = Job.load(Path(bundle))
    no_channel: Any = None  # only peers have a use for one
    build_model(job, Path(bundle), settings_of(job, Path(bundle)), no_channel).prepare()
    for entry in cache.used:
        with contextlib.suppress(FileNotFoundError):  # another job has pruned the cache
            shutil.copy(entry, target)
