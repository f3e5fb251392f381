"""The user's line parser travels inside the plan: a file as its source, a function object as its pickle."""

from __future__ import annotations

import base64
import pickle
import sys
import traceback
import types
from collections.abc import Callable
from functools import lru_cache
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from hdfs_io.errors import InputError
from hdfs_io.layout import LIST_LIMIT, Layout, ReadOptions
from hdfs_io.streams import Head


def inspect_custom(head: Head, options: ReadOptions) -> Layout:
    details = _pack(options.parser)
    return head.layout(
        "your parser's format", "custom:FunctionParser", line_limit=LIST_LIMIT, weighted=True, details=details
    )


def _pack(parser: Any) -> dict[str, str]:
    if callable(parser):
        import cloudpickle

        return {"pickle": base64.b64encode(cloudpickle.dumps(parser)).decode()}
    file, _, name = (f"{parser}:parse" if str(parser).endswith(".py") else str(parser)).rpartition(":")
    try:
        if file.endswith(".py"):
            details = {"file": Path(file).name, "source": Path(file).read_text("utf-8-sig"), "function": name}
        else:
            details = {"reference": parser}
        if not callable(load_function(details)):
            raise TypeError(f"{name} is not a function")
    except Exception as error:
        cause = "".join(traceback.format_exception_only(error)).strip()
        raise InputError(f"cannot load --parser {parser}: {cause}") from None
    return details


def load_function(details: dict[str, str]) -> Callable[[str], Any]:
    if "pickle" in details:  # from the job's own description, like the program
        return pickle.loads(base64.b64decode(details["pickle"]))
    if "reference" in details:
        return resolve_name(details["reference"])
    return getattr(_run_module(details["file"], details["source"]), details["function"])


@lru_cache(maxsize=4)
def _run_module(file: str, source: str) -> types.ModuleType:
    module = sys.modules["_line_parser"] = types.ModuleType("_line_parser")
    exec(compile(source, file, "exec"), module.__dict__)
    return module
