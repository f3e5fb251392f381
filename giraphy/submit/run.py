"""`giraphy.run`."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import Any, Literal

from giraphy.api.program import Program
from giraphy.errors import InputError, explaining_shortage
from giraphy.submit.options import Options
from giraphy.submit.pipeline import submit
from giraphy.submit.progress import Progress
from giraphy.submit.result import Result


def run(
    program: str | os.PathLike[str] | Program | type[Program],
    graph: Any = None,
    output: str | os.PathLike[str] | None = None,
    *,
    parameters: Mapping[str, Any] | None = None,
    workers: int | None = None,
    threads: int | None = None,
    partitions: int | None = None,
    runner: str = "local",
    mode: Literal["auto", "compiled", "interpreted"] = "auto",
    undirected: bool = False,
    progress: bool = False,
    **options: Any,
) -> Result:
    """Run a program on a graph and wait for its result.

    `program` is an instance or a class, or anything that `giraphy run` takes: a built-in's name, `file.py`,
    `file.py:Class` or `module:Class`. `graph` is a path or a list of them, a NetworkX graph, a pandas or Polars frame,
    an Arrow table, a SciPy sparse matrix, or (source, target[, weight]) tuples. With `output`, a new directory, the
    result stays there until it is asked for. The other flags of `giraphy run` are keywords too: `max_supersteps=10`,
    `where="amount > 100"`. `vertices` may be a frame.

    Raises InputError for wrong arguments or input, ProgramError if the program raises, and JobError if the job fails.
    """
    named = {"workers": workers, "threads": threads, "partitions": partitions, "runner": runner, "mode": mode}
    sorted_options = Options.sort({**named, "undirected": undirected, **options})
    if output is None and sorted_options.write.get("format"):
        raise InputError("output_format needs an output directory")
    with (
        explaining_shortage(),
        submit(program, graph, output, parameters or {}, sorted_options, Progress(quiet=not progress)) as ended,
    ):
        ended.raise_unless_succeeded()
        return Result(ended, read_now=output is None)
