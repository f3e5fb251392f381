"""The stored form of a checkpoint. docs/recovery.md describes it and its versions.

Every array of a partition and of its inbox is a column of a one-row Arrow IPC stream. The manifest gives each file's
size and CRC-32, and has a CRC-32 of its own.
"""

from __future__ import annotations

import dataclasses
import json
import pickle
import zlib
from dataclasses import dataclass
from typing import Any, BinaryIO

import numpy as np

from giraphy.engine.coordination.records import write_error
from giraphy.engine.protocol import Entry, Save, Step
from giraphy.errors import InputError
from giraphy.rounds import Block, Inbox, Round, Snapshot
from hdfs_io.locations import Location

FORMAT_VERSION = 2
MANIFEST = "manifest.json"
MASTER_STATE = "master.pickle"


class Damaged(Exception):
    """A file of a checkpoint is missing, short or changed."""


def cannot_write(error: OSError, directory: str) -> str:
    return str(write_error(error, "a checkpoint", directory, "--checkpoint-dir"))


def flatten(snapshot: Snapshot, inbox: Inbox, with_topology: bool = True) -> Block:
    """A partition and the blocks waiting for it, as one set of arrays: to store, to move or to spill."""
    arrays = {"version": np.array([snapshot.topology_version]), "senders": np.array([s for s, _ in inbox], np.int64)}
    parts = [("state", snapshot.state), *((f"from{sender}", block) for sender, block in inbox)]
    if with_topology:
        parts.append(("topology", snapshot.topology))
    return arrays | {f"{part}/{name}": array for part, block in parts for name, array in block.items()}


def unflatten(arrays: Block) -> tuple[Snapshot, Inbox]:
    parts: dict[str, Block] = {}
    for key, array in arrays.items():
        part, _, name = key.partition("/")
        parts.setdefault(part, {})[name] = array
    snapshot = Snapshot(parts.get("state", {}), parts.get("topology", {}), int(arrays["version"][0]))
    return snapshot, [(sender, parts.get(f"from{sender}", {})) for sender in arrays["senders"].tolist()]


class _Summing:
    closed = False

    def __init__(self, file: BinaryIO) -> None:
        self._file, self.size, self.crc = file, 0, 0

    def write(self, data: Any) -> None:
        self._file.write(data)
        self.size += len(data)
        self.crc = zlib.crc32(data, self.crc)


def write_arrays(file: Any, arrays: Block) -> None:
    import pyarrow as pa

    fields, columns = [], []
    for name, array in arrays.items():
        raw = np.ascontiguousarray(array).reshape(-1).view(np.uint8)
        columns.append(
            pa.LargeListArray.from_arrays(_buffer_array(pa, np.array([0, len(raw)])), _buffer_array(pa, raw))
        )
        layout = {"dtype": json.dumps(np.lib.format.dtype_to_descr(array.dtype)), "shape": json.dumps(array.shape)}
        fields.append(pa.field(name, columns[-1].type, metadata=layout))
    batch = pa.RecordBatch.from_arrays(columns, schema=pa.schema(fields))
    with pa.ipc.new_stream(file, batch.schema) as writer:
        writer.write_batch(batch)


def _buffer_array(pa: Any, array: np.ndarray) -> Any:
    # pa.array would import pandas, where it is installed.
    return pa.Array.from_buffers(pa.from_numpy_dtype(array.dtype), len(array), [None, pa.py_buffer(array)])


def read_arrays(data: bytes) -> Block:
    import pyarrow as pa

    arrays = {}
    for batch in pa.ipc.open_stream(data):
        for field, column in zip(batch.schema, batch.columns, strict=True):
            dtype = np.lib.format.descr_to_dtype(json.loads(field.metadata[b"dtype"]))
            raw = np.frombuffer(column.values.buffers()[1] or b"", np.uint8, len(column.values))
            arrays[field.name] = raw.copy().view(dtype).reshape(json.loads(field.metadata[b"shape"]))
    return arrays


def _store(folder: Location, name: str, arrays: Block) -> dict[str, Any]:
    with (folder / name).create() as file:
        summing = _Summing(file)
        write_arrays(summing, arrays)
    return {"folder": folder.name, "name": name, "size": summing.size, "crc32": summing.crc}


def _read_checked(directory: Location, file: dict[str, Any]) -> bytes:
    location = directory / file["folder"] / file["name"]
    try:
        data = location.read_bytes()
    except OSError as error:
        cause = "is missing" if isinstance(error, FileNotFoundError) else f"cannot be read ({error})"
        raise Damaged(f"{location.uri} {cause}") from error
    if len(data) != file["size"]:
        raise Damaged(f"{location.uri} has {len(data)} bytes, not {file['size']}")
    if zlib.crc32(data) != file["crc32"]:
        raise Damaged(f"{location.uri} fails its checksum")
    return data


def save_unit(directory: Location, save: Save, unit: int, snapshot: Snapshot, inbox: Inbox) -> Entry:
    name = f"part-{unit:05}.arrow"
    stored = save.stored.get(unit)
    if stored and stored["topology_version"] == snapshot.topology_version:
        topology = stored["topology"]
    elif snapshot.topology:
        arrays = {f"topology/{key}": array for key, array in snapshot.topology.items()}
        topology = _store(directory / save.topology_folder, name, arrays)
    else:
        topology = None
    state = _store(directory / save.state_folder, name, flatten(snapshot, inbox, with_topology=False))
    return {"state": state, "topology": topology, "topology_version": snapshot.topology_version}


def load_unit(directory: Location, entry: Entry) -> tuple[Snapshot, Inbox]:
    arrays: Block = {}
    for file in filter(None, (entry["state"], entry["topology"])):
        arrays |= read_arrays(_read_checked(directory, file))
    return unflatten(arrays)


@dataclass(frozen=True)
class Manifest:
    folder: str
    identity: dict[str, Any]  # of the program and the input
    settings: dict[str, Any]  # what a resumed job must take over
    created: float
    superstep: int
    number: int
    expected: list[int]
    entries: list[Entry]
    master: dict[str, Any]

    def read_step(self, directory: Location) -> Step:
        expected = {unit: count for unit, count in enumerate(self.expected) if count}
        return Step(self.number, Round(**pickle.loads(_read_checked(directory, self.master))), expected)


def write_manifest(pending: Location, folder: str, step: Step, entries: list[Entry], **about: Any) -> Manifest:
    """Into the pending folder, for the name that it is about to get."""
    import cloudpickle

    state = cloudpickle.dumps({f.name: getattr(step.round, f.name) for f in dataclasses.fields(Round)}, 5)
    (pending / MASTER_STATE).write_bytes(state)
    manifest = Manifest(
        folder=folder,
        superstep=step.round.superstep,
        number=step.number,
        expected=[step.expected.get(unit, 0) for unit in range(len(entries))],
        entries=[entry | {"state": entry["state"] | {"folder": folder}} for entry in entries],
        master={"folder": folder, "name": MASTER_STATE, "size": len(state), "crc32": zlib.crc32(state)},
        **about,
    )
    body = {"version": FORMAT_VERSION, **dataclasses.asdict(manifest)}
    (pending / MANIFEST).write_bytes(json.dumps(body | {"crc32": _crc_of(body)}).encode())
    return manifest


def _crc_of(body: dict[str, Any]) -> int:
    return zlib.crc32(json.dumps(body, sort_keys=True).encode())


def read_manifest(folder: Location) -> Manifest:
    location = folder / MANIFEST
    try:
        body = json.loads(location.read_bytes())
        intact = body.pop("crc32") == _crc_of(body)
    except FileNotFoundError as error:
        raise Damaged(f"{location.uri} is missing") from error
    except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise Damaged(f"{location.uri} cannot be read") from error
    if not intact:
        raise Damaged(f"{location.uri} fails its checksum")
    if (version := body.pop("version")) > FORMAT_VERSION:
        raise InputError(f"{folder.uri} is a checkpoint of format {version}, which needs a newer Giraphy")
    return Manifest(**body)
