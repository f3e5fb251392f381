"""Chooses the Python that the mappers run, and writes the script that starts it.

A Python that cannot start cannot say so through HDFS. The script exits with a status of its own instead, which Hadoop
repeats to the client.
"""

from __future__ import annotations

import json
import pickle
import platform
import re
import shlex
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from giraphy.errors import InputError
from giraphy.job import Job
from hdfs_io.extras import libraries_of
from launcher.hadoop.environment import packing
from launcher.hadoop.environment.archives import Archives
from launcher.hadoop.environment.packing import NEEDED
from launcher.hadoop.settings import Settings

OTHER_PLATFORM, DOES_NOT_RUN, OTHER_VERSION, LACKS_PACKAGES = range(90, 94)
_VERSION = sys.version_info[:2]
_PROBE = f"""import sys
if sys.version_info[:2] != {_VERSION}: sys.exit({OTHER_VERSION})
from importlib.util import find_spec
if not all(map(find_spec, {NEEDED})): sys.exit({LACKS_PACKAGES})"""


@dataclass(frozen=True)
class TaskPython:
    script: str
    explanations: dict[int, str]  # by the script's exit status


def upload_python(settings: Settings, archives: Archives, job: Job, bundle: Path) -> dict[str, str]:
    """The URIs of the archives that the script needs, by the name of the link that a container gets."""
    links = {"python": archives.of_file(settings.archive)} if settings.archive else {}
    layers = {"giraphy-code": packing.own_code()}
    if not (settings.archive or settings.python):
        extras = libraries_of(json.dumps(job.input))
        packed = packing.this_python(with_all_packages=not _runs_only_giraphy(job, bundle), extras=extras)
        layers |= {f"layer-{layer.label}": layer for layer in packed}
    return links | dict(zip(layers, archives.of_layers(list(layers.values())), strict=True))


def _runs_only_giraphy(job: Job, bundle: Path) -> bool:
    """Any other code may import anything: a program, a parser, or the driver of a file system."""
    described = json.dumps([job.input, job.output, job.checkpoint_dir, job.directory])
    schemes = set(re.findall(r'"([\w+.-]+)://', described))
    if job.hdfs_client != "native" or "FunctionParser" in described or schemes - {"file", "hdfs", "viewfs"}:
        return False
    try:
        with open(bundle / "program.pickle", "rb") as file:
            _BuiltInUnpickler(file).load()
    except pickle.UnpicklingError:
        return False
    return not any(bundle.glob("python/*"))


class _BuiltInUnpickler(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        if module.partition(".")[0] not in (*packing.OWN_PACKAGES, "numpy"):
            raise pickle.UnpicklingError(module)
        return super().find_class(module, name)


def choose_python(settings: Settings) -> TaskPython:
    machine = f"{platform.system()} {platform.machine()}"
    setup = ""
    if settings.archive:
        inside = settings.python or "bin/python"
        command, called = f'"$PWD"/python/{shlex.quote(inside)}', f"{inside} in --archive {settings.archive}"
    elif settings.python:
        command, called = shlex.quote(settings.python), f"--python {settings.python}"
    elif sys.platform != "linux":
        raise InputError(
            f"this Python is for {machine}, and cannot run on Hadoop's Linux nodes: submit from a gateway, "
            "or name a Python for the nodes with --python or --archive"
        )
    else:
        command, called = '"$PWD"/python/bin/python', f"the Python packed here ({' '.join(platform.libc_ver())})"
        setup = f"""[ "$(uname -sm)" = {shlex.quote(machine)} ] || exit {OTHER_PLATFORM}
# Links to files, in real directories: a library may look for another package's by a path that has "..".
mkdir -p python && for layer in "$PWD"/layer-*; do cp -Rsf "$layer/." python || exit {DOES_NOT_RUN}; done
export PYTHONHOME="$PWD/python" PYTHONNOUSERSITE=1
export LD_LIBRARY_PATH="$PWD/python/lib${{LD_LIBRARY_PATH:+:$LD_LIBRARY_PATH}}"
"""
    script = f"""{setup}export PYTHONPATH="$PWD/giraphy-code" PYTHONUTF8=1 PYTHONDONTWRITEBYTECODE=1
{command} -c {shlex.quote(_PROBE)}
status=$?
case $status in 0) ;; {OTHER_VERSION} | {LACKS_PACKAGES}) exit $status ;; *) exit {DOES_NOT_RUN} ;; esac
exec {command} -m launcher.mapper
"""
    another = "Name one that suits the nodes with --python or --archive"
    explanations = {
        OTHER_PLATFORM: f"{called} is for {machine}, and the nodes are of another kind. {another}",
        DOES_NOT_RUN: f"{called} does not start on the nodes: it is missing there, or made for another processor or "
        f"a newer C library. {another}",
        OTHER_VERSION: f"{called} is not Python {_VERSION[0]}.{_VERSION[1]}, as this one is, so it cannot load the "
        f"program. {another}",
        LACKS_PACKAGES: f"{called} lacks some of {', '.join(NEEDED)}: install Giraphy into it",
    }
    return TaskPython(script, explanations)
