"""Ranges of ids where neighbours are near, and hashing where they are not."""

import gzip

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import giraphy
from hdfs_io.inputs import plan_input
from hdfs_io.locality import placement_of, ranges_of

SIDE = 160
CELLS = np.arange(SIDE * (SIDE - 1))
GRID = np.column_stack([np.repeat(CELLS, 2), np.column_stack([CELLS + 1, CELLS + SIDE]).ravel()])
RANDOM = np.random.default_rng(1)


def saved(directory, edges, name="g.txt"):
    text = "".join(f"{source} {target}\n" for source, target in edges.tolist())
    if name.endswith("parquet"):
        pq.write_table(pa.table({"src": edges[:, 0], "dst": edges[:, 1]}), directory / name)
    elif name.endswith("csv"):
        (directory / name).write_text("note,src,dst\n" + "".join(f"7,{s},{t}\n" for s, t in edges.tolist()))
    else:
        (directory / name).write_bytes(gzip.compress(text.encode(), 1) if name.endswith("gz") else text.encode())
    return str(directory / name)


def ranges(path, partitions=6):
    return ranges_of(placement_of(plan_input(path), "native"), partitions)


@pytest.mark.parametrize(
    "edges, name",
    [(GRID, "g.txt"), (GRID, "g.txt.gz"), (GRID, "g.csv"), (GRID, "g.parquet"), (RANDOM.permutation(GRID), "g.txt")]
    + [(GRID**2 - 10**6, "g.txt")],
    ids=["text", "gzip", "csv", "parquet", "shuffled", "uneven ids"],
)
def test_a_grid_is_cut_into_even_strips(edges, name, tmp_path):
    owners = np.searchsorted(ranges(saved(tmp_path, edges, name))[1:-1], edges, "right")
    assert (owners[:, 0] != owners[:, 1]).mean() < 0.03
    assert np.bincount(owners[:, 0]).max() < 1.25 * len(edges) / 6


@pytest.mark.parametrize(
    "edges",
    [RANDOM.permutation(SIDE * SIDE)[GRID], np.column_stack([CELLS * 0, CELLS]), GRID[:2000]],
    ids=["renumbered", "star", "small"],
)
def test_other_graphs_are_hashed(edges, tmp_path):
    assert ranges(saved(tmp_path, edges)) == ()


def test_a_job_keeps_its_placement_when_it_resumes(tmp_path):
    path, options = saved(tmp_path, GRID), {"parameters": {"source": 0}, "checkpoint_dir": tmp_path / "saved"}
    whole = giraphy.run("bfs", path, output=tmp_path / "whole", workers=2, checkpoint_every=5, **options)
    resumed = giraphy.run("bfs", path, output=tmp_path / "resumed", resume=True, **options)
    assert len(whole.report["supersteps"]) < SIDE / 3 and resumed.report["supersteps"][0]["superstep"] > 0
    assert resumed.to_dict() == whole.to_dict() == {cell: sum(divmod(cell, SIDE)) for cell in np.unique(GRID).tolist()}
    firsts = [int(part.read_text().split()[0]) for part in sorted((tmp_path / "resumed").glob("part*"))]
    assert firsts[1:] == list(ranges(path)[1:-1])
