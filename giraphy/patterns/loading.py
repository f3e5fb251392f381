"""The rounds that make a partition's shard. What a partition must remember meanwhile, it posts to itself.

In `gather` it tells the owners of its edges' targets about them. In `judge` they answer which of those are dropped, and
which tests the others pass. In `lay` it sends each lane's edges to their near ends, and `shards.built` sorts them.
"""

from __future__ import annotations

import json
from collections import defaultdict
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from giraphy.compiler.datatypes.words import DoesNotFit
from giraphy.errors import InputError
from giraphy.patterns import tools
from giraphy.patterns.query import Query
from giraphy.patterns.steps import NAME, REVERSED, Lane, Plan
from giraphy.patterns.tools import cells, deal, distinct, end_to_end
from giraphy.pregel.storage.key_index import NO_LONGS, KeyIndex
from giraphy.rounds import Block, Inbox, Settings
from hdfs_io.findings import UNLISTED, Finding

if TYPE_CHECKING:
    from giraphy.patterns.cells import Cells
    from giraphy.pregel.storage.name_table import NameTable
    from hdfs_io.rows import Rows

_UNLISTED = "--vertex-where also dropped {count:,} id{s} that no row of the table of vertices describes"
_REPEATED = "the table of vertices has {count:,} row{s} whose id an earlier row has: the first counts"


class Loader:
    def __init__(self, query: Query, plan: Plan, settings: Settings) -> None:
        self._query, self._plan, self._settings = query, plan, settings
        self._selection, self._partitions = settings.selection, settings.partitions

    def _names(self, blocks: list[Block]) -> NameTable | None:
        if not self._settings.names:
            return None
        from giraphy.pregel.storage.name_table import NameTable

        (names := NameTable()).learn(blocks)
        return names

    def route(self, rows: Rows) -> dict[int, Block]:
        names, blocks = self._names([]), defaultdict[int, Block](dict)
        given = (rows.sources, rows.targets, rows.vertices, rows.dropped)
        sources, targets, vertices, failed = (NO_LONGS if e is None else names.add(e) if names else e for e in given)
        origins = np.arange(len(sources))
        if self._settings.undirected:  # an edge and its mirror image stay side by side
            origins = np.repeat(origins, 1 + (sources != targets))
            mirrored, forth, back = np.diff(origins, prepend=-1) == 0, sources[origins], targets[origins]
            sources, targets = np.where(mirrored, back, forth), np.where(mirrored, forth, back)
        dealt = dict(deal(sources, self._partitions))
        for owner, places in dealt.items():
            blocks[owner] |= {"sources": sources[places], "targets": targets[places]}
        if rows.listed:
            dealt, origins = dict(deal(vertices, self._partitions)), np.arange(len(vertices))
        for name, keys in ("listed" if rows.listed else "mentioned", vertices), ("failed", failed):
            for owner, places in deal(keys, self._partitions):
                blocks[owner][name] = keys[places]
        for block in blocks.values() if names else ():
            assert names
            block |= names.block(np.concatenate(list(block.values())))
        if rows.kept is not None:  # even with no rows, so that all partitions learn the same of the types
            from giraphy.pregel.storage import arrow_blocks
            from hdfs_io.buffers import take

            for owner in range(self._partitions):
                some = take(rows.kept, origins[dealt.get(owner, NO_LONGS)])
                blocks[owner]["listed_cells" if rows.listed else "sources_cells"] = arrow_blocks.packed(some)
        if rows.findings:
            blocks[0]["findings"] = np.frombuffer(json.dumps(rows.findings).encode(), np.uint8)
        return dict(blocks)

    def _typed(self, blocks: list[Block], beside: str, holds: str) -> Block:
        if not (titles := self._query.carried[holds]):
            return {}
        from giraphy.pregel.storage import arrow_blocks

        name = f"{beside}_cells"
        parts = [arrow_blocks.unpacked(b[name]) if name in b else len(b.get(beside, ())) for b in blocks]
        return {name: cells().packed(cells().typed(parts, titles, self._query.decimal[holds]))}

    def gather(self, index: int, inbox: Inbox) -> tuple[dict[int, Block], list[Any]]:
        blocks = [block for _, block in inbox]
        names, sent = self._names(blocks), defaultdict[int, Block](dict)
        own = {name: end_to_end(blocks, name) for name in ("sources", "targets", "listed", "mentioned", "failed")}
        own |= self._typed(blocks, "sources", "edges") | self._typed(blocks, "listed", "vertices")
        if (merged := self._query.merged) in self._query.carried["edges"] and not self._settings.weighted:
            ones = {merged: tools.as_value(np.ones(len(own["sources"]), np.int64))}
            own["sources_cells"] = cells().packed(cells().unpacked(own["sources_cells"]) | ones)
        targets = distinct(own["targets"])
        for owner, places in deal(targets, self._partitions):
            sent[owner] |= {"asked": targets[places], **(names.block(targets[places]) if names else {})}
        sent[index] |= own | (names.block() if names else {})
        findings = [each for block in blocks if "findings" in block for each in json.loads(block["findings"].tobytes())]
        return dict(sent), findings

    def judge(self, index: int, inbox: Inbox) -> tuple[dict[int, Block], list[Any]]:
        blocks, own = [block for _, block in inbox], dict(inbox)[index]
        keys = distinct(own["sources"], own["listed"], own["mentioned"], end_to_end(blocks, "asked"))
        names, findings, places = self._names(blocks), [], KeyIndex(keys)
        listed, first = np.unique(places.find(own["listed"]), return_index=True)
        rows = np.full(len(keys), -1)
        rows[listed] = first
        if repeated := len(own["listed"]) - len(listed):
            findings.append(Finding("repeated vertices", "", repeated, _REPEATED))
        verdicts = np.ones((len(keys), 1 + len(self._plan.vertex_tests)), bool)  # the last: whether it stays
        if self._selection.vertex_where:
            verdicts[:, -1] = self._staying(keys, rows >= 0, own["failed"], names, findings)
        stay, columns = np.flatnonzero(verdicts[:, -1]), {}
        if self._plan.vertex_tests or self._plan.vertex_columns:
            given = cells().unpacked(own["listed_cells"]) if "listed_cells" in own else {}
            columns = cells().taken(given, rows[stay], rows[stay] >= 0)
            columns[NAME] = tools.as_value(keys[stay], names)
            for number, test in enumerate(self._plan.vertex_tests):
                verdicts[stay, number] = cells().passing(test, columns, len(stay))
        sent = defaultdict[int, Block](dict)
        for sender, block in inbox if verdicts.shape[1] > 1 or self._selection.vertex_where else ():
            if "asked" in block:
                sent[sender] = {"judged": block["asked"], "verdicts": verdicts[places.find(block["asked"])]}
        sent[index] |= {name: own[name] for name in ("sources", "targets", "sources_cells") if name in own}
        sent[index] |= {"keys": keys, "own_verdicts": verdicts}
        if self._plan.vertex_columns:
            sent[index]["cells"] = cells().packed({title: columns[title] for title in self._plan.vertex_columns})
        return dict(sent), findings

    def _staying(
        self, keys: np.ndarray, passed: np.ndarray, failed: np.ndarray, names: NameTable | None, findings: list[Any]
    ) -> np.ndarray:
        from giraphy.pregel.sifting import unlisted_pass

        unlisted = ~passed & ~np.isin(keys, failed)
        passed[unlisted] = unlisted_pass(keys[unlisted], self._selection, names)
        if (count := int((unlisted & ~passed).sum())) and self._selection.tests_columns and self._selection.all_listed:
            findings.append(Finding(UNLISTED, "", count, _UNLISTED))
        return passed

    def lay(self, index: int, inbox: Inbox) -> tuple[dict[int, Block], int]:
        """Also gives the number of edges, in which one that goes both ways counts once."""
        blocks, own = [block for _, block in inbox], dict(inbox)[index]
        keys, verdicts = own["keys"], own["own_verdicts"]
        columns = cells().unpacked(own["sources_cells"]) if "sources_cells" in own else {}
        edges = _Edges(own["sources"], own["targets"], columns)
        if answers := [block["verdicts"] for block in blocks if "verdicts" in block]:
            of_targets = np.concatenate(answers)[KeyIndex(end_to_end(blocks, "judged")).find(edges.targets)]
            edges.verdicts = verdicts[KeyIndex(keys).find(edges.sources)], of_targets
            edges.keep(edges.verdicts[0][:, -1] & of_targets[:, -1])
        if self._selection.simple:
            edges.simplify(self._selection.merge, self._query.merged)
        count = len(edges.sources)
        passes = [cells().passing(test, edges.columns, count) for test in self._plan.edge_tests]
        unlike = edges.unlike() if any(lane.repeats == "unlike" for lane in self._plan.lanes) else None
        keys, verdicts = keys[verdicts[:, -1]], verdicts[verdicts[:, -1]]
        sent = defaultdict[int, Block](dict)
        sent[index] = {"keys": keys} | ({"cells": own["cells"]} if "cells" in own else {})
        for number, lane in enumerate(self._plan.lanes):
            if lane.direction == "members":
                members = keys if lane.far_test is None else keys[verdicts[:, lane.far_test]]
                nears = np.repeat(keys[:1], len(members))
                sent[index] |= {f"{number}/0/near": nears, f"{number}/0/far": members}
                continue
            tests = [passes[lane.edge_test]] if lane.edge_test is not None else []
            tests += [unlike] if lane.repeats == "unlike" and unlike is not None else []
            for backwards in {"out": [0], "in": [1], "both": [0, 1]}[lane.direction]:
                for owner, block in edges.dealt(lane, backwards, tests, index, self._partitions):
                    sent[owner] |= {f"{number}/{backwards}/{name}": array for name, array in block.items()}
        return dict(sent), int((edges.sources <= edges.targets).sum()) if self._settings.undirected else count


class _Edges:
    """Those whose sources are in one partition, in the input's order."""

    def __init__(self, sources: np.ndarray, targets: np.ndarray, columns: Cells) -> None:
        self.sources, self.targets, self.columns = sources, targets, columns
        self.verdicts: tuple[np.ndarray, ...] = ()  # on the sources and on the targets, if any vertex is tested

    def keep(self, chosen: np.ndarray) -> None:
        if not chosen.all():
            places = np.flatnonzero(chosen)
            self.sources, self.targets = self.sources[places], self.targets[places]
            self.columns = cells().taken(self.columns, places) if self.columns else {}
            self.verdicts = tuple(each[places] for each in self.verdicts)

    def simplify(self, merge: str | None, merged: str | None) -> None:
        self.keep(self.sources != self.targets)
        groups = tools.numbered(self.sources, self.targets)
        column = self.columns.pop(merged, None) if merged else None
        self.keep(tools.firsts(groups))
        if merge and merged and column is not None:
            from giraphy.pregel.storage.simplifying import merged_column

            numbers = cells().evaluated("--merge", lambda c, _: c[""].to("number"), {"": column}, len(groups))
            try:
                self.columns[merged] = numbers._replace(
                    data=merged_column(merged, numbers.data, groups, len(self.sources), merge)
                )
            except DoesNotFit as error:
                raise InputError(str(error)) from None

    def unlike(self) -> np.ndarray:
        """Whether no earlier edge has the same ends and the same cells."""
        codes = (tools.codes_of(value.data) for value in self.columns.values())
        return tools.firsts(tools.numbered(self.sources, self.targets, *codes))

    def dealt(
        self, lane: Lane, backwards: int, tests: list[np.ndarray], index: int, partitions: int
    ) -> Iterator[tuple[int, Block]]:
        near, far = (self.targets, self.sources) if backwards else (self.sources, self.targets)
        ends = zip(self.verdicts[:: -1 if backwards else 1], (lane.near_test, lane.far_test), strict=False)
        tests = [*tests, *(verdicts[:, test] for verdicts, test in ends if test is not None)]
        tests += [near == far] if lane.loops else []
        if backwards and lane.direction == "both" and lane.repeats == "unlike" and not lane.sided:
            tests.append(near != far)  # a loop is the same row either way
        chosen = np.flatnonzero(np.logical_and.reduce(tests)) if tests else np.arange(len(near))
        dealt = dict(deal(near[chosen], partitions)) if backwards else {index: slice(None)}
        # Every partition tells itself of the columns' types.
        for owner, some in ({index: NO_LONGS} | dealt).items():
            places = chosen[some]
            block = {"near": near[places]}
            if not lane.blind or lane.repeats == "pair":
                block["far"] = far[places]
            if lane.columns:
                columns = cells().taken({t: self.columns[t] for t in lane.columns if t != REVERSED}, places)
                if REVERSED in lane.columns:
                    columns[REVERSED] = tools.as_value(np.full(len(places), bool(backwards)))
                block["cells"] = cells().packed(columns)
            yield owner, block
