"""The live files of a Delta table: its last checkpoint, and then the commits after it."""

from __future__ import annotations

import base64
import json
import re
import uuid
from collections import defaultdict
from collections.abc import Iterator
from typing import Any
from urllib.parse import unquote

from hdfs_io.errors import InputError
from hdfs_io.extras import require
from hdfs_io.lakes import READER, LiveFile, kind_of_type, reading_log, resolve
from hdfs_io.layout import Layout
from hdfs_io.locations import Location

LOG = "_delta_log"
_COMMIT = re.compile(r"(\d{20})\.json")
_CHECKPOINT = re.compile(r"(\d{20})\.checkpoint(?:\.\d{10}\.(\d{10})|(\.[^.]+))?\.(?:parquet|json)")
_CHECKPOINT_COLUMNS = ["add.path", "add.size", "add.partitionValues", "add.deletionVector"]
_CHECKPOINT_COLUMNS += ["metaData", "protocol", "sidecar"]
_NEWEST_READER = 3
_FEATURES = {"columnMapping", "deletionVectors", "timestampNtz", "typeWidening", "v2Checkpoint", "vacuumProtocolCheck"}
_FEATURES |= {"variantType"}
_COMMITS_ELSEWHERE = {"coordinatedCommits", "managedCommit"}  # features of writers alone, which the log may lag behind
_Z85 = str.maketrans(
    "0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ.-:+=^!/*?&<>()[]{}@%$#",
    "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz!#$%&()*+-;<=>?@^_`{|}~",
)
_Action = dict[str, Any]


def live_files(root: Location) -> list[LiveFile]:
    version, files = _log_files(root / LOG)
    live: dict[tuple[Any, ...], _Action] = {}
    table: dict[str, _Action] = {}
    for file in files:
        with reading_log(file):
            for kind, action in _actions(root / LOG, file):
                if kind == "add":
                    live[_identity(action)] = action
                elif kind == "remove" and _COMMIT.fullmatch(file.name):
                    live.pop(_identity(action), None)
                elif kind in ("metaData", "protocol"):
                    table[kind] = action
    with reading_log(root / LOG):
        _check_protocol(root, table["protocol"])
        if len({identity[0] for identity in live}) < len(live):
            raise ValueError("a file is live twice")
        columns = _Columns(table["metaData"], f"version {version} of a Delta table")
        return [
            LiveFile(resolve(root, unquote(add["path"])), add["size"], columns.layout(root, add))
            for add in live.values()
        ]


def _log_files(log: Location) -> tuple[int, list[Location]]:
    commits: dict[int, Location] = {}
    parts: dict[tuple[int, int, str], list[Location]] = defaultdict(list)
    newest = 0
    for file, status in log.entries():
        if match := _COMMIT.fullmatch(file.name):
            commits[int(match[1])] = file
        elif (match := _CHECKPOINT.fullmatch(file.name)) and status.size:
            parts[int(match[1]), int(match[2] or 1), match[3] or ""].append(file)
        elif file.name == "_last_checkpoint" and (hint := re.search(rb'"version": *(\d+)', file.read_bytes())):
            newest = int(hint[1])
    checkpoint = max((key for key, files in parts.items() if len(files) == key[1]), default=(-1, 0, ""))
    newest = max(newest, checkpoint[0], *commits)
    versions = range(checkpoint[0] + 1, newest + 1)
    if (missing := next((version for version in versions if version not in commits), None)) is not None:
        raise InputError(f"the Delta log {log} lacks version {missing}, so its live rows cannot be told")
    return newest, parts[checkpoint] + [commits[version] for version in versions]


def _actions(log: Location, file: Location) -> Iterator[tuple[str, _Action]]:
    if file.name.endswith(".json"):
        if not (rows := [json.loads(line) for line in file.read_bytes().splitlines() if line.strip()]):
            raise ValueError("it is empty")
    else:
        from hdfs_io.formats.parquet import open_parquet

        with open_parquet(file) as checkpoint:
            rows = checkpoint.read(_CHECKPOINT_COLUMNS, use_threads=False).to_pylist()
    for kind, action in (item for row in rows for item in row.items() if item[1]):
        if kind == "sidecar":
            with reading_log(sidecar := resolve(log / "_sidecars", unquote(action["path"]))):
                yield from _actions(log, sidecar)
        else:
            yield kind, action


def _identity(action: _Action) -> tuple[Any, ...]:
    vector = action.get("deletionVector") or {}
    return unquote(action["path"]), vector.get("storageType"), vector.get("pathOrInlineDv"), vector.get("offset")


def _check_protocol(root: Location, protocol: _Action) -> None:
    readers, writers = (
        {re.sub(r"-(preview|dev)$", "", feature) for feature in protocol.get(key) or ()}
        for key in ("readerFeatures", "writerFeatures")
    )
    unknown = sorted(readers - _FEATURES | writers & _COMMITS_ELSEWHERE)
    if protocol["minReaderVersion"] > _NEWEST_READER:
        unknown = [f"reader version {protocol['minReaderVersion']}"]
    if unknown:
        raise InputError(f"the Delta table {root} needs {', '.join(unknown)}, which is not read: save it as Parquet")


class _Columns:
    def __init__(self, metadata: _Action, remarks: str) -> None:
        fields, self._remarks = json.loads(metadata["schemaString"])["fields"], remarks
        mode = dict(metadata.get("configuration") or {}).get("delta.columnMapping.mode", "none").lower()
        if mode not in ("none", "name", "id") or metadata["format"]["provider"] != "parquet":
            raise ValueError(f"its files are {metadata['format']['provider']}, with the column mapping {mode}")
        stored = {
            field["name"]: field["name"] if mode == "none" else field["metadata"]["delta.columnMapping.physicalName"]
            for field in fields
        }
        by_case = {title.lower(): title for title in stored}
        self._partitions = {(title := by_case[name.lower()]): stored[title] for name in metadata["partitionColumns"]}
        fields = [field for field in fields if field["name"] not in self._partitions]
        self._titles = [field["name"] for field in fields]
        self._kinds = [kind_of_type(field["type"]) for field in fields]
        self._mapping: dict[str, Any] = {}
        if mode == "name":
            self._mapping = {"stored_names": [[stored[title]] for title in self._titles]}
        elif mode == "id":
            self._mapping = {"field_ids": [field["metadata"]["delta.columnMapping.id"] for field in fields]}
        if self._mapping:
            self._mapping["nested_may_differ"] = True

    def layout(self, root: Location, add: _Action) -> Layout:
        values = {name.lower(): value for name, value in dict(add.get("partitionValues") or {}).items()}
        vector = add.get("deletionVector")
        return Layout(
            "parquet",
            "",
            reader=READER,
            titles=self._titles,
            kinds=self._kinds,
            constants={title: values.get(stored.lower()) or None for title, stored in self._partitions.items()},
            details=self._mapping | ({"vector": _vector(root, vector)} if vector else {}),
            remarks=self._remarks,
        )


def _vector(root: Location, vector: _Action) -> dict[str, Any]:
    require("delta", f"the deletion vectors of the Delta table {root}")
    storage, text, count = vector["storageType"], vector["pathOrInlineDv"], vector["cardinality"]
    if storage == "i":
        return {"inline": _from_z85(text)[: vector["sizeInBytes"]].hex(), "count": count}
    if storage == "u":
        file = root / text[:-20] / f"deletion_vector_{uuid.UUID(bytes=_from_z85(text[-20:]))}.bin"
    else:
        file = resolve(root, unquote(text))
    return {"uri": file.uri, "offset": vector.get("offset") or 1, "count": count}


def _from_z85(text: str) -> bytes:
    return base64.b85decode(text.translate(_Z85))
