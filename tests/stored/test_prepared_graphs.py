"""Prepared graphs of every format version open. `python -m tests.stored.test_prepared_graphs` writes the newest."""

import shutil
import tempfile
from datetime import date
from pathlib import Path
from typing import NamedTuple

import pytest

from giraphy import Computation
from hdfs_io.prepared.manifest import FORMAT_VERSION
from tests.loading.in_process import Run, prepare

STORED = Path(__file__).parent
PAYMENTS = [("ann", "bob", 1.5, "2026-03-01"), ("bob", "zoë", 20.1, "2026-03-02"), ("ann", "zoë", 3.0, "2026-03-02")]
ROADS = [(1, 2, 7.0), (2, 3, 9.0), (3, 1, 2.0), (1, 2, 4.0)]


class Payment(NamedTuple):
    weight: float
    day: date


class Still(Computation):
    value_type = float

    def compute(self, vertex, messages):
        vertex.vote_to_halt()


class Dated(Still):
    edge_type = Payment


class Counting(Computation):
    value_type = message_type = int
    uses_input_values = False

    def compute(self, vertex, messages):
        vertex.value = sum(messages)
        if not vertex.superstep:
            vertex.send_to_neighbors(1)
        vertex.vote_to_halt()


@pytest.fixture(params=range(1, FORMAT_VERSION + 1))
def stored(request, tmp_path):
    shutil.unpack_archive(STORED / f"prepared-{request.param}.tar.xz", tmp_path)
    return tmp_path


@pytest.mark.parametrize("partitions", [2, 3])
def test_edges_values_and_links(stored, partitions):
    payments, roads = (Run(Still(), stored / name, partitions=partitions) for name in ("payments", "roads"))
    assert sorted(payments.edges) == sorted(row[:3] for row in PAYMENTS) and sorted(roads.edges) == sorted(ROADS)
    assert payments.values == {"ann": 0.5, "bob": 0, "cy": 2, "zoë": 0} and list(roads.values) == [1, 2, 3, 4]
    assert Run(Counting(), stored / "roads", partitions=partitions).run() == {1: 1, 2: 2, 3: 1, 4: 0}
    both_ways = Run(Counting(), stored / "payments", partitions=partitions, undirected=True)
    assert both_ways.run() == {"ann": 2, "bob": 2, "cy": 0, "zoë": 2}


def test_columns(stored):
    expected = [(a, b, (weight, date.fromisoformat(day))) for a, b, weight, day in PAYMENTS]
    assert sorted(Run(Dated(), stored / "payments").edges) == sorted(expected)
    assert sorted(Run(Still(), stored / "roads", where="weight > 5").edges) == ROADS[:2]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory(prefix="stored-") as temporary:
        place = Path(temporary)
        rows = [("source", "target", "weight", "day"), *PAYMENTS]
        (place / "payments.csv").write_text("".join(",".join(map(str, row)) + "\n" for row in rows))
        (place / "accounts.csv").write_text("id,value\nann,0.5\ncy,2\n")
        (place / "roads.gr").write_text("p sp 4 4\n" + "".join(f"a {a} {b} {weight:g}\n" for a, b, weight in ROADS))
        prepare(place / "payments.csv", place / "made/payments", vertices=str(place / "accounts.csv"), partitions=2)
        prepare(place / "roads.gr", place / "made/roads", partitions=2)
        shutil.make_archive(str(STORED / f"prepared-{FORMAT_VERSION}"), "xztar", place / "made")
