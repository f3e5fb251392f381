"""Folders whose live files can be told, or cannot, from names alone."""

from __future__ import annotations

import json
import re
from collections.abc import Sequence
from urllib.parse import unquote

from hdfs_io.errors import InputError
from hdfs_io.lakes import reading_log
from hdfs_io.locations import Location

ACID_FOLDER = re.compile(r"base_(\d{7,}|-\d+)(?:_v(\d+))?|(?:delete_)?delta_(\d{7,})_(\d{7,})(?:_(\d+))?(?:_v(\d+))?")


def live_in_acid(children: Sequence[Location]) -> list[Location]:
    """Of an insert-only table: the newest base, and the deltas after it that no wider one has replaced."""
    bases, deltas, originals = [], [], []
    for child in children:
        if child.name.startswith("delete_delta_"):
            raise InputError(
                f"{child.parent} is a Hive ACID table with deleted rows, which is not read: "
                "copy it into an external table"
            )
        if not (match := ACID_FOLDER.fullmatch(child.name)):
            originals.append(child)
        elif match[1]:
            bases.append((int(match[1]), int(match[2] or 0), child.name, child))
        else:
            deltas.append((int(match[3]), -int(match[4]), int(match[5] or -1), -int(match[6] or 0), child.name, child))
    done, live = (max(bases)[0], [max(bases)[-1]]) if bases else (0, originals)
    statements = None  # the range of the last delta that was taken, if it is one statement of several
    for first, negated_last, statement, _, _, child in sorted(deltas):
        if -negated_last > done or statements == (first, negated_last):
            if first <= done and statements != (first, negated_last):
                raise InputError(f"the Hive ACID table {child.parent} has deltas that overlap: compact it")
            live.append(child)
            done, statements = -negated_last, (first, negated_last) if statement >= 0 else None
    return live


def check_hudi(root: Location) -> None:
    """After its first write every file is live. Later ones replace files, or amend them in logs."""
    timeline = root / ".hoodie/timeline" if (root / ".hoodie/timeline").exists() else root / ".hoodie"
    files = timeline.list() if timeline.exists() else []
    instants = [match for file in files if (match := re.fullmatch(r"(\d+)(?:_\d+)?\.(.*)", file.name))]
    if len({match[1] for match in instants}) != 1 or "commit" not in {match[2] for match in instants}:
        raise InputError(f"{root} is a Hudi table that has been changed, which is not read: save it as Parquet")


def committed_by_stream(log: Location) -> set[str]:
    """The names of the files that Spark's streaming sink has committed. A failed batch leaves others behind."""
    batches = sorted(
        (int(match[1]), file.name) for file in log.list() if (match := re.fullmatch(r"(\d+)(\.compact)?", file.name))
    )
    first = max((number for number, name in batches if name.endswith(".compact")), default=0)
    names = set()
    for file in (log / name for number, name in batches if number >= first):
        with reading_log(file):
            entries = map(json.loads, file.read_bytes().splitlines()[1:])
            names |= {unquote(entry["path"]).rpartition("/")[2] for entry in entries if entry["action"] == "add"}
    return names
