"""`giraphy prepare`: a job that copies the input's rows, and one on those for each form of built partitions."""

from __future__ import annotations

import json
import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from giraphy.errors import InputError
from giraphy.submit.fetching import parts
from giraphy.submit.options import Options
from giraphy.submit.pipeline import as_input_error, find_runner, submit
from giraphy.submit.preparers import BuildPartitions, CopyRows
from giraphy.submit.progress import Progress
from giraphy.submit.user_paths import Places
from hdfs_io.findings import NULL_WEIGHTS, summed, told
from hdfs_io.inputs import InputPlan, ReadOptions
from hdfs_io.locality import ranges_of
from hdfs_io.locations import Location, locate
from hdfs_io.prepared.manifest import ROWS, Manifest
from hdfs_io.prepared.parts import seal_of
from hdfs_io.prepared.planning import form_of, given_options

USUAL_DIRECTIONS = ("out", "undirected", "both")
_AFTER_BUILDING = ("simple", "merge", "keep")
_BUILT = {"format": "giraphy.pregel.intake.built:write_built", "options": {"snapshots": True}}


class _Untiring(Progress):
    """The jobs all find the same in the input."""

    def __init__(self, quiet: bool) -> None:
        super().__init__(quiet)
        self._told = set[str]()

    def _print(self, line: str) -> None:
        if line not in self._told and not line.startswith("input: prepared"):
            super()._print(line)
        self._told |= {line} if line.startswith("warning: ") else set()


def prepare(inputs: Sequence[str], output: str, directions: Sequence[str], options: Options, quiet: bool) -> Manifest:
    """The directory appears whole or not at all."""
    places = Places(find_runner(options.runner, options.job.get("runner_options", {})), options.hdfs_client)
    progress = _Untiring(quiet)
    with as_input_error():
        target = places.new_directory(output)
        prefix = f"_{target.name}.preparing-"
        (draft := target.parent / f"{prefix}{os.urandom(3).hex()}").mkdirs()
    try:
        (draft / ROWS).mkdirs()
        given = given_options(ReadOptions(**places.reading(options.read)))
        manifest = _copy_rows(inputs, draft, options, given, progress)
        if manifest.edges and "vertex_where" not in given:
            manifest = _build(manifest, draft, directions or USUAL_DIRECTIONS, options, progress)
        manifest.write(draft)
        draft.rename(target)
    except FileExistsError:
        raise InputError(f"{target} was created meanwhile, and is left as it is") from None
    finally:
        with suppress(OSError):  # what killed commands left goes too, once none of them can succeed
            leftovers = [each for each in target.parent.list() if each.name.startswith(prefix) and target.exists()]
            for each in (draft, *leftovers):
                each.delete()
    return manifest


def _copy_rows(
    inputs: Sequence[str], draft: Location, options: Options, given: dict[str, Any], progress: Progress
) -> Manifest:
    program = CopyRows((draft / ROWS).uri, options.hdfs_client)
    with submit(program, list(inputs), None, {}, options, progress) as ended:
        ended.raise_unless_succeeded()
        records = [json.loads(text) for table in parts(ended) if len(table) for text in table["value"].to_pylist()]
        records.sort(key=lambda record: record["split"])
        if errors := [record["error"] for record in records if "error" in record]:
            raise InputError(errors[0])
        assert ended.job.input
        plan = InputPlan.from_json(ended.job.input)
        files = [[piece.uri, piece.layout] for split in plan.splits for piece in split.pieces if not piece.start]
        unread = _unread_titles(plan, files, options.hdfs_client)
    findings = summed(finding for record in records for finding in record["findings"])
    for line in told(finding for finding in findings.values() if finding.key != NULL_WEIGHTS):
        progress.warn(line)
    names = [record["name"] for record in records]
    for part in (draft / ROWS).list():
        if part.name not in names:
            part.delete()
    # A job needs no parser, and must run none that it finds in its input.
    layouts = (replace(each, details={}) if each.parser.endswith("FunctionParser") else each for each in plan.layouts)
    stored = replace(plan, layouts=tuple(layouts), splits=()).to_json()
    stored["read_as_names"] = any(record["names"] for record in records)
    edges = sum(record["edges"] for record in records)
    rows = [[seal_of(draft / ROWS, record["name"]), record["has_more"]] for record in records]
    return Manifest(stored, plan.size, given, ended.job.undirected, files, edges, list(findings), unread, rows)


def _unread_titles(plan: InputPlan, files: list[Any], hdfs_client: str) -> list[str]:
    from hdfs_io.prepared.writing import late_keys

    firsts = {plan.layouts[n].holds: (uri, n) for uri, n in reversed(files) if plan.layouts[n].format == "jsonl"}
    return sorted({key for uri, n in firsts.values() for key in late_keys(locate(uri, hdfs_client), plan.layouts[n])})


def _build(
    manifest: Manifest, draft: Location, directions: Sequence[str], options: Options, progress: Progress
) -> Manifest:
    bare = {name: value for name, value in manifest.options.items() if name not in _AFTER_BUILDING}
    replace(manifest, options=bare).write(draft)
    undirected = manifest.undirected or any(layout["undirected"] for layout in manifest.plan["layouts"])
    built = {}
    for form, direction in {form_of(direction, undirected): direction for direction in directions}.items():
        progress.tell(f"building the partitions for the direction {form}")
        building = replace(options, job=options.job | {"mode": "interpreted"}, read={}, write=_BUILT)
        with submit(BuildPartitions(direction), [draft.uri], (draft / form).uri, {}, building, progress) as ended:
            ended.raise_unless_succeeded()
        built[form] = [seal_of(draft / form, f"part-{index:05d}") for index in range(ended.job.partitions)]
    return replace(manifest, built=built, ranges=list(ranges_of(manifest.plan["placement"], ended.job.partitions)))
