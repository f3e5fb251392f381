"""Chooses the Python that the mappers run, and writes the script that starts it.

A Python that cannot start cannot say so through HDFS. The script exits with a status of its own instead, which Hadoop
repeats to the client.
"""

from __future__ import annotations

import platform
import shlex
import sys
from dataclasses import dataclass

from giraphy.errors import InputError
from launcher.hadoop import packing
from launcher.hadoop.archives import Archives
from launcher.hadoop.settings import Settings

OTHER_PLATFORM, DOES_NOT_RUN, OTHER_VERSION, LACKS_PACKAGES = range(90, 94)
NEEDED = ("cloudpickle", "hdfs_native", "kazoo", "numba", "numpy", "psutil", "pyarrow")
_VERSION = sys.version_info[:2]
_PROBE = f"""import sys
if sys.version_info[:2] != {_VERSION}: sys.exit({OTHER_VERSION})
from importlib.util import find_spec
if not all(map(find_spec, {NEEDED})): sys.exit({LACKS_PACKAGES})"""


@dataclass(frozen=True)
class TaskPython:
    script: str
    explanations: dict[int, str]  # by the script's exit status


def upload_python(settings: Settings, archives: Archives) -> dict[str, str]:
    """The URIs of the archives that the script needs, by the name of the link that a container gets."""
    links = {}
    if settings.archive:
        links["python"] = archives.of_file(settings.archive)
    elif not settings.python:
        members = packing.this_python()
        links["python"] = archives.of_members("python", members, lambda: packing.shared_libraries(members))
    return links | {"giraphy-code": archives.of_members("giraphy", packing.own_code())}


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
