"""A trained model as a job's output: records of a name and a number or a nested list, which any output format keeps."""

import ast
import json
import threading
from collections.abc import Iterator
from typing import Any

from giraphy import InputError, Peer, PeerInput

MODEL_VERSION = 1
_PARSING = threading.Lock()  # peers are threads, and Python 3.11 can fail when two build a syntax tree at once


def write_model(peer: Peer, kind: str, fields: dict[str, Any]) -> None:
    if peer.index == 0:
        for name, value in {"model": kind, "version": MODEL_VERSION, **fields}.items():
            peer.write(name, value)


def read_model(peer: Peer, kind: str, path: str, needed: tuple[str, ...]) -> dict[str, Any]:
    source = peer.open(path, whole=True)
    try:
        model = {name: _parsed(name, value) for name, value in _records(source) if name != "id"}
    except (ValueError, SyntaxError, KeyError, TypeError):
        raise InputError(f"{path} is damaged, or is not a model that {kind} wrote") from None
    if model.get("model") != kind:
        found = f"a model of {model['model']}" if "model" in model else "no model"
        raise InputError(f"{path} holds {found}, and one of {kind} is needed")
    if model.get("version") != MODEL_VERSION:
        raise InputError(f"{path} holds a model in format {model.get('version')}, which this Giraphy cannot read")
    if missing := [name for name in needed if name not in model]:
        raise InputError(f"{path} is damaged: the model has no {missing[0]!r}")
    return model


def _records(source: PeerInput) -> Iterator[tuple[str, Any]]:
    try:
        lines = list(filter(None, source.lines()))
    except InputError:  # Parquet
        source.rewind()
        lines = [f"{record['id']}\t{record['value']}" for record in source.table().to_pylist()]
    for line in lines:
        if line.startswith("{"):
            record = json.loads(line)
            yield record["id"], record["value"]
        else:
            name, value = line.split("\t" if "\t" in line else ",", 1)
            yield name, value[1:-1].replace('""', '"') if value.startswith('"') else value


def _parsed(name: str, value: Any) -> Any:
    with _PARSING:
        return ast.literal_eval(value) if isinstance(value, str) and name != "model" else value
