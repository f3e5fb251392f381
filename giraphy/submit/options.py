"""What a user can set on a job, checked. The command line's flags and the keywords of `giraphy.run` are these."""

from __future__ import annotations

import math
import numbers
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

from giraphy.api.program import suggest
from giraphy.errors import InputError
from giraphy.job import Job, port_ranges

CHOICES = {
    "mode": ("auto", "compiled", "interpreted"),
    "recovery": ("rollback", "confined", "optimistic"),
    "barrier": ("master", "zookeeper"),
    "hdfs_client": ("native", "pydoop", "libhdfs"),
}
_LEAST = {"workers": 1, "threads": 1, "partitions": 1, "max_supersteps": 0, "checkpoint_every": 0, "max_restarts": 0}
_MOST = {"workers": 2**15, "threads": 2**10, "partitions": 2**15}
_SECONDS = ("start_timeout", "session_timeout")
_WRITING = ("output_format", "output_edges", "output_options")
_NOT_FOR_USERS = {"id", "program", "input", "output", "directory", "wanted"}


@dataclass
class Options:
    job: dict[str, Any] = field(default_factory=dict)  # fields of Job, where given
    read: dict[str, Any] = field(default_factory=dict)  # fields of ReadOptions
    write: dict[str, Any] = field(default_factory=dict)  # fields of OutputPlan
    runner: str = "local"
    files: Sequence[Path] = ()
    py_files: Sequence[Path] = ()

    @property
    def hdfs_client(self) -> str:
        return self.job.get("hdfs_client", Job.hdfs_client)

    @classmethod
    def sort(cls, keywords: Mapping[str, Any]) -> Options:
        """Deal keywords to whoever reads them. None stands for one that was not given."""
        from hdfs_io.inputs import ReadOptions

        job_names = {each.name for each in fields(Job)} - _NOT_FOR_USERS
        read_names = {each.name for each in fields(ReadOptions)} - _NOT_FOR_USERS
        options = cls()
        for name, value in keywords.items():
            if value is None:
                continue
            if name in job_names:
                options.job[name] = _checked(name, value)
            elif name in read_names:
                options.read[name] = value
            elif name in _WRITING:
                options.write[name.removeprefix("output_")] = value
            elif name in ("files", "py_files"):
                setattr(options, name, _local_paths(name, value))
            elif name == "runner":
                options.runner = value
            else:
                known = [*job_names, *read_names, *_WRITING, "runner", "files", "py_files"]
                hint = suggest(name, known) or f" Give a program's own as parameters={{{name!r}: ...}}"
                raise InputError(f"there is no option {name!r}.{hint}")
        return options


def parse_size(size: str | int) -> int:
    """Bytes, from a number of them or text such as `512m` or `1.5GiB`."""
    match = re.fullmatch(r"\s*(\d+\.?\d*)\s*(?:([kmgt])i?)?b?\s*", str(size).lower())
    if not match:
        raise InputError(f"--memory must be a size such as 512m or 4g, not {size!r}")
    return int(float(match[1]) * 1024 ** " kmgt".index(match[2] or " "))


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _checked(name: str, value: Any) -> Any:
    if name in CHOICES and value not in CHOICES[name]:
        raise InputError(f"{_flag(name)} must be one of {', '.join(CHOICES[name])}, not {value!r}")
    if name in _LEAST:
        if not isinstance(value, numbers.Integral) or int(value) < _LEAST[name]:
            raise InputError(f"{_flag(name)} must be a whole number of at least {_LEAST[name]}, not {value!r}")
        if name in _MOST and int(value) > _MOST[name]:
            raise InputError(f"{_flag(name)} can be at most {_MOST[name]:,}, not {value:,}")
        return int(value)
    if name == "seed":
        if not isinstance(value, numbers.Integral) or not -(2**63) <= int(value) < 2**63:
            raise InputError(f"--seed must be a 64-bit integer, not {value!r}")
        return int(value)
    if name in _SECONDS and not (isinstance(value, int | float) and 0 < value < math.inf):
        raise InputError(f"{_flag(name)} must be a positive number of seconds, not {value!r}")
    if name == "ports":
        return ",".join(f"{span[0]}-{span[-1]}" for span in port_ranges(str(value)))
    if name == "memory":
        if (size := parse_size(value)) < 2**20:
            raise InputError(f"--memory {value} is only {size} bytes: give it a unit, as in 512m or 4g")
        return size
    return str(value) if name in ("checkpoint_dir", "trace_vertex", "name") else value


def _local_paths(name: str, given: Any) -> list[Path]:
    paths = []
    for each in [given] if isinstance(given, str | os.PathLike) else given:
        text = os.fsdecode(each)
        for word in [text] if os.path.exists(text) else text.split(","):  # Hadoop's and Spark's habit
            if not word or not os.path.exists(path := os.path.abspath(os.path.expanduser(word))):
                raise InputError(f"{_flag(name)}: {word!r} does not exist on this machine")
            paths.append(Path(path))
    return paths
