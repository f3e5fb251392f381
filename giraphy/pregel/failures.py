"""Turning what the user's code raised into a ProgramError that shows their frames and none of the engine's."""

from __future__ import annotations

import contextlib
import os
import traceback
from collections.abc import Iterator
from traceback import FrameSummary

from giraphy.compiler.datatypes.words import DoesNotFit
from giraphy.compiler.schema import Schema
from giraphy.errors import InputError, JobError, ProgramError

_ENGINE = os.path.dirname(os.path.dirname(__file__)) + os.sep
_NOT_THE_PROGRAMS_FAULT = (JobError, InputError, MemoryError)


def program_error(schema: Schema, where: str, error: BaseException) -> JobError:
    """`where` follows the program's name, as in ".compute failed at vertex 7 in superstep 3"."""
    if isinstance(error, _NOT_THE_PROGRAMS_FAULT):
        raise error
    report = traceback.TracebackException.from_exception(error)
    shown = []
    for frame in report.stack:
        if not is_the_programs(frame.filename):
            continue
        if not frame.line and frame.lineno:  # the file stayed on the client
            lines = schema.cls._sources.get(frame.filename, "").split("\n")
            frame = FrameSummary(frame.filename, frame.lineno, frame.name, line="".join(lines[frame.lineno - 1 :][:1]))
        shown.append(frame)
    report.stack = traceback.StackSummary.from_list(shown)
    text = "".join(report.format()).rstrip().replace(f"{DoesNotFit.__module__}.DoesNotFit", "TypeError")
    return ProgramError(f"{schema.title}{where}:\n{text}")


@contextlib.contextmanager
def blaming(schema: Schema, where: str) -> Iterator[None]:
    try:
        yield
    except (Exception, SystemExit) as error:
        raise program_error(schema, where, error) from error


def is_the_programs(filename: str) -> bool:
    is_engine = filename.startswith(_ENGINE) and not filename.startswith(_ENGINE + "algorithms")
    return not is_engine and filename != contextlib.__file__
