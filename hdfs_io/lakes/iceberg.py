"""The live files of an Iceberg table's current snapshot, each with the delete files that bear on it."""

from __future__ import annotations

import gzip
import json
import re
from collections import defaultdict
from collections.abc import Iterator
from datetime import date, timedelta
from typing import Any, NamedTuple

from hdfs_io.errors import InputError
from hdfs_io.extras import require
from hdfs_io.kinds import NULL_MARKS
from hdfs_io.lakes import READER, LiveFile, kind_of_type, path_of, reading_log, resolve
from hdfs_io.layout import Layout
from hdfs_io.locations import Location
from hdfs_io.marks import TYPED_FORMATS

METADATA = re.compile(r"v?(\d+)(-[^.]*)?(\.gz)?\.metadata\.json(\.gz)?")
_NEWEST_FORMAT = 3
_EPOCH = date(1970, 1, 1)
_DELETED = 2  # an entry's status
_DATA, _POSITIONS, _EQUALITIES = range(3)  # a file's content
_PATH_FIELD = 2147483546  # in a file of position deletes


class _Entry(NamedTuple):
    sequence: int
    spec: int
    file: dict[str, Any]

    @property
    def partition(self) -> tuple[int, str]:
        return self.spec, repr(list(self.file["partition"].values()))


def _load(file: Location) -> dict[str, Any]:
    with reading_log(file):
        data = file.read_bytes()
        return dict(json.loads(gzip.decompress(data) if data.startswith(b"\x1f\x8b") else data))


def current_metadata(folder: Location) -> Location:
    """The highest version. Only a catalog knows for certain, so any sign of another candidate is refused."""
    versions = {
        file: (int(match[1]), status.modified)
        for file, status in folder.entries()
        if (match := METADATA.fullmatch(file.name))
    }
    newest = max(versions, key=versions.__getitem__)
    metadata = _load(newest)
    with reading_log(newest):
        line = {newest.name, *(entry["metadata-file"].rpartition("/")[2] for entry in metadata.get("metadata-log", ()))}
        strays = sorted((file for file in versions if file.name not in line), key=lambda file: versions[file][1])
        numbers = {versions[file][0] for file in versions if file.name in line}
        for stray in [file for file in strays if versions[file][0] in numbers] + strays[-1:]:
            if (
                versions[stray][0] == versions[newest][0]
                or _load(stray)["last-updated-ms"] > metadata["last-updated-ms"]
            ):
                raise InputError(
                    f"the Iceberg table {folder.parent} may be at {newest.name} or at {stray.name}: "
                    "give the metadata file that its catalog names as the input"
                )
    return newest


def live_files(metadata_file: Location) -> list[LiveFile]:
    require("iceberg", f"the Iceberg table {metadata_file.parent.parent}")
    metadata = _load(metadata_file)
    with reading_log(metadata_file):
        if (version := metadata["format-version"]) > _NEWEST_FORMAT:
            raise InputError(f"{metadata_file} is in version {version} of Iceberg's format, which is not read")
        return [] if metadata.get("current-snapshot-id") in (None, -1) else _Snapshot(metadata_file, metadata).files()


class _Snapshot:
    def __init__(self, file: Location, metadata: dict[str, Any]) -> None:
        self._file, self._metadata = file, metadata
        schemas = {schema["schema-id"]: schema for schema in metadata.get("schemas", ())}
        self._fields = (schemas.get(metadata.get("current-schema-id")) or metadata["schema"])["fields"]
        self._specs = {spec["spec-id"]: spec["fields"] for spec in metadata.get("partition-specs", ())}
        self._specs = self._specs or {0: metadata["partition-spec"]}
        mapping = json.loads(metadata.get("properties", {}).get("schema.name-mapping.default", "[]"))
        self._names = {field.get("field-id"): field["names"] for field in mapping}
        self._has_evolved = len(schemas) > 1 or any(schemas)

    def _locate(self, uri: str) -> Location:
        """Iceberg's paths are absolute, so those of a table that was moved or copied still name the old place."""
        old, folder = path_of(self._metadata["location"]).rstrip("/") + "/", self._file.parent
        if path_of(uri).startswith(old) and folder.name == "metadata":
            return folder.parent / path_of(uri).removeprefix(old).lstrip("/")
        return resolve(folder.parent, uri)

    def _records(self, uri: str) -> list[dict[str, Any]]:
        from hdfs_io.formats.avro import records

        with reading_log(file := self._locate(uri)):
            return records(file)

    def _entries(self) -> Iterator[_Entry]:
        current = self._metadata["current-snapshot-id"]
        snapshot = next(each for each in self._metadata["snapshots"] if each["snapshot-id"] == current)
        if "manifest-list" in snapshot:
            manifests = self._records(snapshot["manifest-list"])
        else:
            manifests = [{"manifest_path": path} for path in snapshot["manifests"]]
        for manifest in manifests:
            if self._locate(uri := manifest["manifest_path"]).size() < manifest.get("manifest_length", 0):
                raise InputError(f"{self._locate(uri)} is truncated")
            for entry in self._records(uri):
                if entry["status"] != _DELETED:
                    sequence = entry.get("sequence_number")
                    sequence = manifest.get("sequence_number", 0) if sequence is None else sequence
                    yield _Entry(sequence, manifest.get("partition_spec_id", 0), entry["data_file"])

    def files(self) -> list[LiveFile]:
        data = []
        deletes: dict[object, list[_Entry]] = defaultdict(list)  # by their data file, their partition, or None for all
        for entry in self._entries():
            format, content = entry.file["file_format"].lower(), entry.file.get("content", _DATA)
            if entry.file.get("key_metadata") or format not in (*TYPED_FORMATS, "puffin"):
                raise InputError(
                    f"the Iceberg table of {self._file} is encrypted, or has {format} files: it is not read"
                )
            if content == _DATA:
                data.append(entry)
            elif content == _EQUALITIES and all(field["transform"] == "void" for field in self._specs[entry.spec]):
                deletes[None].append(entry)
            else:
                deletes[entry.file.get("referenced_data_file") or entry.partition].append(entry)
        return [
            LiveFile(
                self._locate(path := entry.file["file_path"]),
                entry.file["file_size_in_bytes"],
                self._layout(entry, deletes[path] + deletes[entry.partition] + deletes[None]),
            )
            for entry in data
        ]

    def _layout(self, entry: _Entry, deletes: list[_Entry]) -> Layout:
        ids = [field["id"] for field in self._fields]
        details = {
            "field_ids": ids,
            "stored_names": self._names and [self._names.get(id, []) for id in ids],
            "nested_may_differ": self._has_evolved,
            **self._values(entry),
            **self._deletes(entry, deletes),
        }
        format = entry.file["file_format"].lower()
        return Layout(
            format,
            "",
            reader=READER,
            titles=[field["name"] for field in self._fields],
            kinds=[kind_of_type(field["type"]) for field in self._fields],
            whole=format != "parquet" and bool(details.keys() & {"vector", "position_deletes"}),  # to number its rows
            constants=self._constants(details["partition"]),
            details=details,
            remarks=f"the Iceberg table at {self._file.name}",
        )

    def _values(self, entry: _Entry) -> dict[str, Any]:
        """Of the columns that a file may lack, by field id: its partition's, and those that were added later."""
        types = {field["id"]: field["type"] for field in self._fields}
        partition = zip(self._specs[entry.spec], entry.file["partition"].values(), strict=False)
        found = {
            "partition": {field["source-id"]: value for field, value in partition if field["transform"] == "identity"},
            "defaults": {field["id"]: field["initial-default"] for field in self._fields if "initial-default" in field},
        }
        return {
            key: {str(id): [types[id], _storable(value)] for id, value in values.items() if id in types}
            for key, values in found.items()
        }

    def _constants(self, partition: dict[str, Any]) -> dict[str, str | None]:
        """The partition's values as folders would spell them, by which the client rules a file out."""
        constants = {}
        for field in self._fields:
            type, value = partition.get(str(field["id"]), ("", ""))
            if type in ("int", "long", "string", "date") and value not in NULL_MARKS:
                text = str(_EPOCH + timedelta(value) if type == "date" and value is not None else value)
                constants[field["name"]] = None if value is None else text
        return constants

    def _deletes(self, data: _Entry, deletes: list[_Entry]) -> dict[str, Any]:
        found: dict[str, Any] = defaultdict(list)
        for sequence, _, file in deletes:
            uri, format = self._locate(file["file_path"]).uri, file["file_format"].lower()
            if file["content"] == _EQUALITIES:
                if data.sequence < sequence:
                    found["equality_deletes"].append([uri, format, file["equality_ids"]])
            elif data.sequence <= sequence and format == "puffin":
                found["vector"] = {"uri": uri, "offset": file["content_offset"], "count": file["record_count"]}
            elif data.sequence <= sequence and _may_name(file, data.file["file_path"].encode()):
                found["position_deletes"].append([uri, format, data.file["file_path"]])
        return dict(found)


def _storable(value: Any) -> Any:
    return value.hex() if isinstance(value, bytes) else value if isinstance(value, int | float | None) else str(value)


def _may_name(deletes: dict[str, Any], path: bytes) -> bool:
    least, most = (
        next((bound["value"] for bound in deletes.get(key) or () if bound["key"] == _PATH_FIELD), path)
        for key in ("lower_bounds", "upper_bounds")
    )
    return bool(least <= path and path[: len(most)] <= most)
