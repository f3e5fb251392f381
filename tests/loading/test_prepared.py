"""A prepared graph gives what its original gives, which the readers' own tests hold against outside answers."""

import json
import random
import shutil
from datetime import date
from pathlib import Path
from typing import NamedTuple

import networkx as nx
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import giraphy
from giraphy import Computation, RangePartitioner
from giraphy.errors import InputError
from hdfs_io import chunks
from hdfs_io.prepared import manifest
from tests.loading.in_process import Run, prepare
from tests.support import run_giraphy


class Gossip(Computation):
    """Its result shows the order of edges and of messages."""

    value_type = message_type = float

    def compute(self, vertex, messages):
        vertex.value = vertex.value / 3 + sum(message / (1 + place) for place, message in enumerate(messages))
        if vertex.superstep < 2:
            vertex.send_to_neighbors(vertex.value + len(vertex.edges))
        vertex.vote_to_halt()


class Payment(NamedTuple):
    amount: float
    day: date
    memo: str | None
    payer: str


class Account(NamedTuple):
    country: str | None
    age: int = -1


class Still(Computation):
    def compute(self, vertex, messages):
        vertex.vote_to_halt()


class Weighing(Computation):
    value_type = float

    def compute(self, vertex, messages):
        vertex.value = sum(edge.value for edge in vertex.edges)
        vertex.vote_to_halt()


def program(base=Gossip, **settings):
    return type(base.__name__, (base,), settings)()


def same(made, original, prepared, built, chosen=None, **flags):
    run = Run(made(), prepared, **flags)
    assert run.plan.prepared.is_built == built
    assert run.outcome() == Run(made(), original, **(chosen or {}) | flags).outcome()


@pytest.fixture(scope="module", params=["{}", "user-{}"])
def graph(request, tmp_path_factory):
    folder, seeded, id = tmp_path_factory.mktemp("graph"), random.Random(1), request.param.format
    edges = [(int(40 * seeded.random() ** 3), seeded.randrange(70), seeded.randrange(1, 9)) for _ in range(500)]
    (folder / "edges").write_text("".join(f"{id(a)}\t{id(b)}\t{weight}\n" for a, b, weight in edges))
    (folder / "vertices").write_text("".join(f"{id(n)}\t{n / 7}\n" for n in range(30, 90, 3)))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(chunks, "CHUNK_BYTES", 1000)
        chosen = {"vertices": str(folder / "vertices")}
        return folder / "edges", prepare(folder / "edges", folder / "prepared", **chosen), chosen


@pytest.mark.parametrize(
    ("settings", "flags", "built"),
    [
        ({}, {}, True),
        ({"direction": "undirected", "simple_graph": True}, {}, True),
        ({"direction": "both", "hub_degree": 20}, {"workers": 2}, True),
        ({"direction": "reversed"}, {}, False),
        ({"direction": "reversed", "edge_type": int}, {"undirected": True}, True),
        ({"direction": "both"}, {"undirected": True}, False),
        ({"targets_are_vertices": False, "on_missing_vertex": "drop"}, {}, True),
        ({"partitioner": staticmethod(lambda id, count: len(str(id)) % count)}, {}, False),
        ({"value_type": None, "initial_value": lambda self, id, value: 2.0 * value}, {}, True),
        ({}, {"partitions": 4}, False),
        ({}, {"simple": True, "merge": "sum"}, True),
        ({}, {"where": "weight > 3"}, False),
        ({}, {"vertex_where": "value > 6"}, False),
    ],
)
def test_any_program_gets_the_same_graph(graph, settings, flags, built):
    original, prepared, chosen = graph
    base = Still if "initial_value" in settings else Gossip
    same(lambda: program(base, **settings), original, prepared, built, chosen, **flags)


@pytest.mark.parametrize("format", ["csv", "parquet"])
def test_columns_are_kept_for_any_program(tmp_path, format):
    rows = {"payer": [1, 2, 3, 3, None, 4], "payee": [2, 3, 1, 1, 9, 1], "weight": [1.5, None, 2, 7, 1, 1]}
    rows |= {"amount": [10, 20.5, 30, 40, 50, 60], "memo": ["007", None, "é", "a,b", "x", "drop"]}
    for day in ("2026-03-01", "2026-03-02"):
        (folder := tmp_path / "payments" / f"day={day}").mkdir(parents=True)
        write = pq.write_table if format == "parquet" else pytest.importorskip("pyarrow.csv").write_csv
        write(pa.table(rows), folder / f"part.{format}")
    (tmp_path / "accounts.csv").write_text("id,country,age\n1,DE,30\n2,NA,\n7,FR,50\n")
    chosen = {"vertices": str(tmp_path / "accounts.csv"), "columns": "payer,payee,weight", "nulls": "skip"}
    chosen["where"] = "memo is null or memo <> 'drop'"
    paths = tmp_path / "payments", prepare(tmp_path / "payments", tmp_path / "prepared", ["out"], **chosen)

    same(Still, *paths, True, chosen, keep="country,age")
    same(Weighing, *paths, False, chosen)
    same(lambda: program(Still, value_type=Account), *paths, True, chosen)
    same(lambda: program(Still, edge_type=Payment, direction="both"), *paths, False, chosen, vertex_where="age < 40")
    narrowed = Run(Still(), paths[1], where="day > '2026-03-01' and amount < 35")
    assert [edge[:2] for edge in narrowed.edges] == [(1, 2), (2, 3), (3, 1)]
    assert Run(Still(), paths[1], **chosen).plan.fingerprint == Run(Still(), paths[0], **chosen).plan.fingerprint
    assert narrowed.plan.fingerprint != Run(Still(), paths[1]).plan.fingerprint


@pytest.mark.parametrize(
    ("name", "text", "chosen"),
    [
        ("g.adj", "1 2 3 4\n2 1\n5\n", {"format": "adjacency", "undirected": True}),
        ("g.gr", "p sp 5 2\na 1 2 7\na 2 3 9\n", {}),
        ("g.mtx", "%%MatrixMarket matrix coordinate pattern symmetric\n3 3 2\n2 1\n3 2\n", {"simple": True}),
        ("late", "".join(f"{n} {n + 1}\n" for n in range(150)) + "bob 3\n#x 1\n", {}),
        ("pairs.csv", "user,item\n1,1\n2,1\n", {"bipartite": True, "columns": "user,item"}),
        ("g.gml", "graph [ directed 1 node [ id 1 age 4 ] node [ id 2 ] edge [ source 1 target 2 ] ]", {}),
        ("own", "1/2/rent\n2/3/tea\n", {"parser": str(Path(__file__).with_name("memo_parser.py"))}),
        ("empty", "", {}),
    ],
)
def test_other_formats(tmp_path, name, text, chosen):
    (original := tmp_path / name).write_text(text)
    prepared = prepare(original, tmp_path / "prepared", **chosen)
    same(Gossip, original, prepared, bool(text), chosen)
    same(lambda: program(Still, value_type=Account), original, prepared, bool(text), chosen)
    same(lambda: program(Still, edge_type=Payment), original, prepared, bool(text) and name != "own", chosen)
    if name == "g.gr":
        same(lambda: program(partitioner=RangePartitioner(0, 6)), original, prepared, False)


def test_a_grid_keeps_its_placement(tmp_path):
    edges = [(n, n + step) for n in range(4000) for step in (1, 40)]
    (original := tmp_path / "grid").write_text("".join(f"{a}\t{b}\n" for a, b in edges))
    prepared = prepare(original, tmp_path / "prepared", ["out"])
    assert Run(Still(), prepared)._model.settings.ranges
    same(Gossip, original, prepared, True)
    same(Gossip, original, prepared, False, partitions=3)


def test_a_cell_that_does_not_fit_is_told_by_its_ends(tmp_path):
    (original := tmp_path / "e.csv").write_text("source,target,weight,day\n1,2,1,2026-03-01\n3,4,,soon\n")
    prepared = prepare(original, tmp_path / "prepared")
    with pytest.raises(InputError, match=r"e.csv, as prepared in .*prepared, the row of \(3, 4\): the weight is empty"):
        Run(Weighing(), prepared)
    assert Run(Weighing(), prepared, nulls="skip").run() == {1: 1, 2: 0, 3: 0, 4: 0}
    with pytest.raises(InputError, match=r"\(3, 4\): column 'day', for the field day: 'soon' is not a date"):
        Run(program(Still, edge_type=Payment), prepared)


def test_a_key_that_json_lines_show_late_is_not_lost_in_silence(tmp_path):
    lines = [{"source": n, "target": 0} for n in range(5000)] + [{"source": 1, "target": 2, "memo": "late"}]
    (original := tmp_path / "e.jsonl").write_text("\n".join(map(json.dumps, lines)))
    with pytest.raises(InputError, match="prepared without the key 'memo'"):
        Run(program(Still, edge_type=Payment), prepare(original, tmp_path / "prepared", ["out"]))


def changed(place):
    def damage(path):
        data = bytearray(path.read_bytes())
        data[place] ^= 1
        path.write_bytes(data)

    return damage


@pytest.mark.parametrize("part", ["out/part-00002", "rows/part-00000-*", "_prepared.json"])
@pytest.mark.parametrize(
    "damage",
    [*map(changed, [3, 20, -1, -8, -30]), lambda path: path.unlink(), lambda path: path.write_bytes(b"")],
)
def test_a_damaged_or_missing_part_is_named(graph, tmp_path, part, damage):
    [path] = shutil.copytree(graph[1], tmp_path / "copy").glob(part)
    damage(path)
    with pytest.raises(InputError, match=f"{path.name}.*prepared|prepared graph.*{path.name}"):
        Run(Still(), tmp_path / "copy", partitions=5 if "rows" in part else 6)


def test_what_cannot_be_asked_of_it(graph, tmp_path, monkeypatch):
    original, prepared, _ = graph
    with pytest.raises(InputError, match="in which --delimiter is settled"):
        Run(Still(), prepared, delimiter=",")
    with pytest.raises(InputError, match="is a part of a prepared graph: give its directory alone"):
        Run(Still(), prepared / "out")
    with pytest.raises(InputError, match="a prepared graph already"):
        prepare(prepared, tmp_path / "again")
    monkeypatch.setattr(manifest, "FORMAT_VERSION", 0)
    with pytest.raises(InputError, match="of format 1, which needs a newer Giraphy"):
        Run(Still(), prepared)
    assert not list(tmp_path.iterdir())


def test_patterns_are_found_in_it(tmp_path):
    (original := tmp_path / "e.csv").write_text("source,target,memo\n1,2,rent\n2,3,tea\n3,4,gift\n")
    prepared = prepare(original, tmp_path / "prepared", ["out"])
    done = run_giraphy("find", "(a)-[e]->(b); (b)-[f]->(c)", "-i", prepared, "--select", "a,f.memo")
    assert {"1\ttea", "2\tgift"} <= set(done.stdout.splitlines()) and "rent" not in done.stdout, done.stderr


def test_the_command(tmp_path):
    graph = nx.gnm_random_graph(60, 200, 1, directed=True)
    nx.write_edgelist(graph, original := tmp_path / "edges", data=False)
    done = run_giraphy("prepare", "-i", original, "-o", tmp_path / "prepared", "--direction", "out", "-w", 2)
    assert "200 edges, built in 6 partitions for out" in done.stderr
    original.write_text(original.read_text() + "7\n")
    refused = run_giraphy("prepare", "-i", original, "-o", tmp_path / "other")
    assert refused.returncode == 2 and "edges, line 201: expected 2 fields" in refused.stderr
    assert sorted(path.name for path in tmp_path.iterdir()) == ["edges", "prepared"]
    result = giraphy.run("out-degree", tmp_path / "prepared", workers=3, mode="interpreted")
    assert result.to_dict() == {vertex: graph.out_degree(vertex) for vertex in graph if graph.degree(vertex)}


FRAGILE = """
import os
from giraphy import Computation

class Least(Computation):
    value_type = message_type = int
    combiner, direction, hub_degree, uses_input_values = min, "undirected", 30, False
    marker: str

    def compute(self, vertex, messages):
        if vertex.superstep == 1 and str(vertex.id) in ("3", "user-3") and not os.path.exists(self.marker):
            open(self.marker, "w").close()
            os._exit(1)
        least = min([vertex.value if vertex.superstep else int(str(vertex.id).removeprefix("user-")) + 1, *messages])
        if least != vertex.value:
            vertex.value = least
            vertex.send_to_neighbors(least)
        vertex.vote_to_halt()

    def compensate(self, vertex, lost):
        vertex.value = vertex.value or int(str(vertex.id).removeprefix("user-")) + 1
        vertex.send_to_neighbors(vertex.value)
        vertex.vote_to_halt()
"""


def test_lost_partitions_are_read_again(graph, tmp_path):
    original, prepared, _ = graph
    (tmp_path / "least.py").write_text(FRAGILE)
    edges = nx.read_edgelist(original, data=False)
    assert nx.is_connected(edges)
    method = "optimistic" if "user-0" in edges else "confined"
    options = {"workers": 2, "mode": "interpreted", "recovery": method, "checkpoint_every": 0}
    result = giraphy.run(tmp_path / "least.py", prepared, parameters={"marker": str(tmp_path / "died")}, **options)
    assert [recovery["method"] for recovery in result.report["recoveries"]] == [method]
    assert {value for id, value in result.to_dict().items() if str(id) in edges} == {1}
