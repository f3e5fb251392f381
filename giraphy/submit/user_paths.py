"""The paths that a user gives a job, checked and turned into locations that its tasks reach."""

from __future__ import annotations

import os
import shutil
import stat
import sys
from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from giraphy.api.program import suggest
from giraphy.errors import InputError
from giraphy.job import Runner
from hdfs_io.locations import Location, locate

SAMPLES = Path(__file__).parents[1] / "samples"
_SAMPLE_PREFIX = "sample:"


def as_paths(graph: Any) -> list[str] | None:
    """The paths that `graph` names, or None if it is a graph in memory."""
    if graph is None:
        return []
    many = graph if isinstance(graph, list | tuple) and graph else [graph]
    return list(map(os.fspath, many)) if all(isinstance(each, str | os.PathLike) for each in many) else None


@dataclass(frozen=True)
class Places:
    runner: Runner
    hdfs_client: str

    def resolve(self, path: str | os.PathLike[str]) -> Location:
        if not (text := os.fspath(path)):  # an unset shell variable must not mean the current directory
            raise InputError("a path is empty")
        return locate(self.runner.resolve(text), self.hdfs_client)

    def inputs(self, paths: list[str], scratch: Location) -> list[str]:
        """URIs. What only this process can read, a pipe or on a cluster a sample, is first copied into `scratch`."""
        uris = []
        for index, path in enumerate(paths):
            sample = _sample(path)
            if sample and not scratch.root:
                uris.append(str(sample))
            elif sample or _is_stream(path):
                name = sample.name if sample else "stdin" if path == "-" else os.path.basename(path)
                uris.append(_copy(str(sample or path), scratch / f"input-{index}" / name))
            else:
                uris.append(self.resolve(path).uri)
        return uris

    def reading(self, options: Mapping[str, Any]) -> dict[str, Any]:
        """The fields of ReadOptions, with their paths resolved."""
        vertices = tuple(self.resolve(path).uri for path in as_paths(options.get("vertices") or None) or ())
        return {**options, "vertices": vertices} if vertices else dict(options)

    def new_directory(self, output: str | os.PathLike[str]) -> Location:
        if (target := self.resolve(output)).exists():
            raise InputError(f"the output {target.uri} already exists: remove it, or name a new directory")
        ancestor = target.parent
        while not ancestor.exists() and ancestor != ancestor.parent:
            ancestor = ancestor.parent
        if ancestor.exists() and not ancestor.is_dir():
            raise InputError(f"the output {target.uri} cannot be made: {ancestor.uri} is not a directory")
        if not ancestor.root and not os.access(ancestor.path, os.W_OK | os.X_OK):
            raise InputError(f"the output {target.uri} cannot be made: {ancestor.uri} is not writable")
        return target

    def checkpoints(self, settings: Mapping[str, Any], output: Location | None) -> str | None:
        if given := settings.get("checkpoint_dir"):
            directory = self.resolve(given)
            if output and f"{directory.uri}/".startswith(f"{output.uri}/"):
                raise InputError("--checkpoint-dir cannot be inside the output, which appears only at the job's end")
            if directory.exists() and not directory.is_dir():
                raise InputError(f"--checkpoint-dir {directory.uri} is not a directory")
            return directory.uri
        if output and (settings.get("resume") or settings.get("checkpoint_every")):
            return (output.parent / f".{output.name}.checkpoints").uri
        if settings.get("resume"):
            raise InputError("--resume needs the stopped job's --checkpoint-dir, or its -o")
        return None


def _sample(path: str) -> Path | None:
    if not path.startswith(_SAMPLE_PREFIX):
        return None
    samples = {_SAMPLE_PREFIX + file.stem: file for file in sorted(SAMPLES.iterdir())}
    if path not in samples:
        raise InputError(f"there is no {path}.{suggest(path, samples)} The samples are {', '.join(samples)}")
    return samples[path]


def _is_stream(path: str) -> bool:
    return path in ("-", "/dev/stdin") or os.path.exists(path) and stat.S_ISFIFO(os.stat(path).st_mode)


def _copy(path: str, copy: Location) -> str:
    copy.parent.mkdirs()
    with ExitStack() as files:
        source = sys.stdin.buffer if path == "-" else files.enter_context(open(path, "rb"))
        shutil.copyfileobj(source, files.enter_context(copy.create()), 1 << 20)
    return copy.uri
