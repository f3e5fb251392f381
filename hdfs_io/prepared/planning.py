"""A prepared graph as the input of one job."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Sequence
from dataclasses import asdict, fields, replace
from typing import Any

from hdfs_io.batches import InputFile
from hdfs_io.errors import InputError
from hdfs_io.findings import NULL_WEIGHTS
from hdfs_io.inspection.choosing import Chooser
from hdfs_io.layout import Layout, ReadOptions
from hdfs_io.locations import Location
from hdfs_io.prepared.manifest import BUILD_VERSION, ROWS, Manifest
from hdfs_io.prepared.needs import Prepared, changes_edges
from hdfs_io.selection import Selection, choices_made
from hdfs_io.sql.trees import columns_in
from hdfs_io.stores import Status

_CONDITIONS = ("where", "vertex_where")
_OPEN = ("simple", "merge", "nulls", "keep")  # with the conditions, what a job may still choose


def given_options(options: ReadOptions) -> dict[str, Any]:
    given = {each.name: getattr(options, each.name) for each in fields(options) if each.name != "wanted"}
    return json.loads(json.dumps({name: value for name, value in given.items() if value != getattr(ReadOptions, name)}))


def form_of(direction: str, undirected: bool) -> str:
    """The folder of the partitions that a program of this direction takes."""
    return ("undirected-both" if direction == "both" else "undirected") if undirected else direction


def plan_prepared(directory: Location, options: ReadOptions) -> dict[str, Any]:
    """An InputPlan as JSON, which reads the rows. `as_built` makes it take built partitions."""
    manifest = Manifest.read(directory)
    options = _with_stored(directory, manifest, options)
    stored, layouts = ReadOptions(**manifest.options), [Layout(**layout) for layout in manifest.plan["layouts"]]
    chooser = Chooser(options, Selection.of(options), [])
    for uri, number in manifest.files:
        chooser.recall(InputFile(replace(directory, root="", path=uri), Status(False, 0, 0), layouts[number]))
    selection, findings = chooser.settled(manifest.plan["selection"]["all_listed"])
    _check_titles(directory, manifest, selection)
    known = {key for key, *_ in manifest.plan["findings"]}
    fingerprint = manifest.plan["fingerprint"]
    if (choices := choices_made(options)) != choices_made(stored):
        fingerprint = hashlib.sha256(json.dumps([fingerprint, choices], sort_keys=True).encode()).hexdigest()
    parts = {(directory / ROWS / name).uri: (size, crc) for (name, size, crc), _ in manifest.rows}
    checksums, same_rows = {uri: crc for uri, (_, crc) in parts.items()}, options.where == stored.where
    facts = manifest.size, manifest.edges, manifest.undirected, checksums, same_rows, NULL_WEIGHTS in manifest.found
    return manifest.plan | {
        "splits": [[[uri, 0, 0, size, size]] for uri, (size, _) in parts.items()],
        "fingerprint": fingerprint,
        "description": f"prepared from {manifest.plan['description']}",
        "selection": asdict(selection),
        "findings": [*manifest.plan["findings"], *(finding for finding in findings if finding.key not in known)],
        "placement": None if selection.where or selection.vertex_where else manifest.plan["placement"],
        "prepared": asdict(Prepared(*facts)),
    }


def as_built(
    plan: dict[str, Any], directory: Location, form: str, partitions: int, ranges: Sequence[int]
) -> dict[str, Any]:
    """The plan with the edges taken from built partitions, if the graph has those that the job would build."""
    manifest, selection, prepared = (
        Manifest.read(directory),
        Selection(**plan["selection"]),
        Prepared(**plan["prepared"]),
    )
    if selection.vertex_where or any(changes_edges(Layout(**each), selection, prepared) for each in plan["layouts"]):
        return plan
    seals = manifest.built.get(form, ()) if manifest.build_version == BUILD_VERSION else ()
    if len(seals) == partitions and list(ranges) != manifest.ranges:  # another release placed them
        return plan
    if len(seals) != partitions:
        cure = f"--partitions {len(seals)} would load faster" if seals else f"it is not built for the direction {form}"
        return plan | {"description": f"{plan['description']}; {cure}"} if manifest.edges else plan
    built = {(directory / form / name).uri: (size, crc) for name, size, crc in seals}
    others = [split for split, (_, has_more) in zip(plan["splits"], manifest.rows, strict=True) if has_more]
    checksums = prepared.checksums | {uri: crc for uri, (_, crc) in built.items()}
    return plan | {
        "splits": [*others, *([[uri, 0, 0, size, size]] for uri, (size, _) in built.items())],
        "partitions": [*[None] * len(others), *range(partitions)],
        "prepared": asdict(replace(prepared, checksums=checksums, is_built=True)),
    }


def _with_stored(directory: Location, manifest: Manifest, options: ReadOptions) -> ReadOptions:
    """A job may repeat the flags that the graph was prepared with, and narrow it."""
    merged = dict(manifest.options)
    if "carried_edges" in (options.wanted or {}):  # a query chooses its own columns
        merged.pop("keep", None)
    try:
        given = given_options(options)
    except TypeError:
        raise InputError(f"{directory} is a prepared graph, which needs no parser or format") from None
    for name, value in given.items():
        if name in _CONDITIONS and merged.get(name, value) != value:
            value = f"({merged[name]}\n) AND ({value}\n)"
        elif name not in (*_CONDITIONS, *_OPEN) and merged.get(name) != value:
            flag = "--" + name.replace("_", "-")
            raise InputError(
                f"{directory} is a prepared graph, in which {flag} is settled: give it to `giraphy prepare`"
            )
        merged[name] = value
    return ReadOptions(**merged, wanted=options.wanted)


def _check_titles(directory: Location, manifest: Manifest, selection: Selection) -> None:
    names = [field.name for field in (*selection.edge_fields, *selection.vertex_fields)]
    names += [*columns_in(selection.where), *selection.carried_edges, *selection.carried_vertices]
    if late := [name for name in names if name.lower() in manifest.unread_titles]:
        raise InputError(
            f"{directory} was prepared without the key {late[0]!r}, since no line near the top of its input has it: "
            "give it to the first line, and prepare it again"
        )
