import json
import tarfile
from pathlib import Path
from pkgutil import resolve_name

import pyarrow as pa

from hdfs_io.batches import Request
from hdfs_io.folders import constants_of
from hdfs_io.inputs import ReadOptions, plan_input
from hdfs_io.locations import locate

ARCHIVES = sorted(Path(__file__).with_name("written_by_spark").glob("*.tar.xz"))
EDGES = [(1, 2, 0.5), (1, 3, 1.5), (2, 3, 2.0), (3, 4, 0.25), (4, 1, 3.0)]
TEXT = "".join(f"{source}\t{target}\t{weight}\n" for source, target, weight in EDGES).encode()


def _expected():
    found = {}
    for path in ARCHIVES:
        with tarfile.open(path) as archive:
            group = path.name.partition(".")[0]
            tables = json.load(archive.extractfile(f"{group}/expected.json"))
        found |= {f"{group}/{name}": rows for name, rows in tables.items()}
    return found


EXPECTED = _expected()  # the rows that Spark reads from each table


def unpack(directory):
    for path in ARCHIVES:
        with tarfile.open(path) as archive:
            archive.extractall(directory, filter="data")
    return directory


def edges_of(name):
    return sorted((row["src"], row["dst"], row.get("weight")) for row in EXPECTED[name])


def table_of(edges, titles=("src", "dst", "weight")):
    return pa.table(dict(zip(titles, zip(*edges, strict=True), strict=True)))


def rows_of(path, holds="edges", **options):
    """Every column as its format's reader gives it, and the folders as text."""
    plan, rows = plan_input([str(path)], ReadOptions(**options)), []
    for piece in (piece for split in plan.splits for piece in split.pieces):
        location, layout = locate(piece.uri), plan.layouts[piece.layout]
        request = Request(0, None, dict.fromkeys(range(len(layout.titles)), "any"))
        for batch in resolve_name(layout.reader)(location, layout, request) if layout.holds == holds else ():
            table = pa.table({layout.titles[position]: cells for position, cells in batch.columns.items()})
            rows += [row | constants_of(location, layout) for row in table.to_pylist()]
    return rows
