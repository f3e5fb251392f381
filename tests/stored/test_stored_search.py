"""Checkpoints from the middle of a search. They count the steps of its plan, so a later planner must keep those.

`python -m tests.stored.test_stored_search` adds an archive for a new version. Never write one anew.
"""

import os
import random
import shutil
import tempfile
from collections import Counter
from pathlib import Path

import pytest

import giraphy
from giraphy.patterns.query import Query

STORED = Path(__file__).absolute().parent
MODIFIED = 1_700_000_000  # an input's time is part of its fingerprint
PATTERN = "(a)-[x]->(b); (b)-[y]->(c); (c)-[]->(d); !(d)-[]->(a)"
QUERY = {"having": "x.day <= y.day and a != c", "select": "a, b, c, d, y.day", "limit": 10**9}


def edges():
    chance = random.Random(1)
    return [(f"v{chance.randrange(12)}", f"v{chance.randrange(12)}", chance.randrange(9)) for _ in range(50)]


def search(folder, **options):
    (file := folder / "edges.csv").write_text(
        "".join(f"{s},{t},{day}\n" for s, t, day in [("src", "dst", "day"), *edges()])
    )
    os.utime(file, (MODIFIED, MODIFIED))
    return giraphy.find(PATTERN, file, checkpoint_dir=folder / "saved", partitions=2, **QUERY, **options)


@pytest.mark.parametrize("archive", sorted(STORED.glob("search-*.zip")), ids=lambda archive: archive.stem)
def test_a_stored_search_is_finished(tmp_path, archive):
    shutil.unpack_archive(archive, tmp_path / "saved")
    found = search(tmp_path, resume=True)
    unlike, pairs = set(edges()), {edge[:2] for edge in edges()}
    expected = Counter(
        (a, b, c, d, later)
        for a, b, day in unlike
        for middle, c, later in unlike
        for last, d in pairs
        if (middle, last) == (b, c) and day <= later and a != c and (d, a) not in pairs
    )
    assert Counter(tuple(row.values()) for row in found.to_arrow().to_pylist()) == expected
    assert found.report["supersteps"][0]["superstep"] > 0


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        # With so many threads each has little memory, so the search is cut into many rounds and files.
        search(Path(scratch), checkpoint_every=2, memory="210m", threads=200)
        shutil.make_archive(str(STORED / f"search-{Query._state_version}"), "zip", Path(scratch, "saved"))
