"""A job's report, as `--report` writes it and `giraphy report` reads it."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping
from typing import Any

from giraphy.errors import InputError

RECORD_VERSION = 1
_FOR_THE_ENGINE = ("report", "status", "note_keys")


def report_of(record: Mapping[str, Any]) -> dict[str, Any]:
    """A job's record, flat, as users' scripts read it."""
    return {name: value for name, value in record.items() if name not in _FOR_THE_ENGINE} | (record.get("report") or {})


def strict_json(value: Any) -> str:
    """JSON has no infinity or NaN: they become the strings that `float` and JavaScript's `Number` read."""

    def finite(item: Any) -> Any:
        if isinstance(item, dict):
            return {key: finite(each) for key, each in item.items()}
        if isinstance(item, list | tuple):
            return [finite(each) for each in item]
        return json.dumps(item) if isinstance(item, float) and not math.isfinite(item) else item

    return json.dumps(finite(value), indent=1, default=str) + "\n"


def parse_report(data: bytes, source: str) -> dict[str, Any]:
    """From the text of a `--report` file or of a job's `record.json`."""
    try:
        stored = json.loads(data)
    except ValueError as error:
        raise InputError(f"{source} is not a job's report: it is not JSON ({error})") from None
    if not isinstance(stored, dict) or not isinstance(stored.get("version"), int) or "state" not in stored:
        raise InputError(f"{source} is not a job's report: write one with `giraphy run --report FILE`")
    if stored["version"] > RECORD_VERSION:
        raise InputError(f"{source} is a report in format {stored['version']}, which needs a newer Giraphy")
    return report_of(stored)
