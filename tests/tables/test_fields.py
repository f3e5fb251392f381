"""Columns as the fields of a program's values."""

import enum
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, time
from decimal import Decimal
from typing import NamedTuple

import pytest

from giraphy import FloatArray, VertexId
from giraphy.algorithms.maxflow import Arc
from giraphy.testing import Simulation
from hdfs_io.errors import InputError
from tests.tables.loading import Loaded, idle, parquet, text


class Kind(enum.Enum):
    WIRE = "wire"
    CARD = "by card"


class Everything(NamedTuple):
    amount: float
    count_of: int
    flagged: bool
    note: str
    day: date
    at: datetime
    clock: time
    kind: Kind
    fee: float | None
    exact: Decimal
    via: VertexId
    unfed: int


EverythingAsClass = dataclass(
    type("EverythingAsClass", (), {"__annotations__": Everything.__annotations__, "__module__": __name__})
)
FIRST = (0.5, 3, True, "naïve text", date(2026, 3, 1), datetime(2026, 3, 1, 9, 30), time(9, 30), Kind.WIRE, None)
FIRST += (Decimal("0.10"), 2, 0)
SECOND = (7.0, -1, False, "", date(1969, 1, 2), datetime(2026, 3, 2), time(0), Kind.CARD, 1.5, Decimal("5.00"), 1, 0)
CSV = """src,dst,AMOUNT,Count of,flagged,note,day,at,clock,kind,fee,exact,via,unused
1,2,0.5,3,true,naïve text,2026-03-01,2026-03-01T10:30:00+01:00,9:30:00,wire,,0.10,2,x
2,1,7,-1.0,0,,1969-01-02,2026-03-02,00:00,CARD,1.5,5.00,1,x
"""


class Pay(NamedTuple):
    amount: float
    day: int


@dataclass
class Account:
    country: str
    limit: float = 100.0
    tags: list[str] = field(default_factory=list)
    seen: set[int] = field(default_factory=set)


@pytest.mark.parametrize("cls", [Everything, EverythingAsClass])
@pytest.mark.parametrize("form", ["csv", "parquet"])
def test_every_type_on_edges_and_vertices(tmp_path, cls, form):
    if form == "csv":
        path = text(tmp_path / "t.csv", CSV)
    else:
        columns = dict(zip(Everything._fields[:-1], map(list, zip(FIRST, SECOND, strict=True)), strict=False))
        columns |= {"kind": ["wire", "by card"], "at": [each.replace(tzinfo=UTC) for each in columns["at"]]}
        path = parquet(tmp_path / "t", src=[1, 2], dst=[2, 1], **columns)
    vertices = tmp_path / "v"
    vertices.write_bytes(path.read_bytes())
    graph = Loaded(path, idle(edge_type=cls, value_type=cls), vertices=vertices, vertex_id="src")
    assert graph.edges == [(1, 2, cls(*FIRST)), (2, 1, cls(*SECOND))]
    assert graph.values == {1: cls(*FIRST), 2: cls(*SECOND)}


@pytest.mark.parametrize(("direction", "undirected"), [("out", True), ("reversed", False), ("both", False)])
def test_columns_follow_their_edges(tmp_path, direction, undirected):
    rows = [(f"v{n % 7}", f"v{n % 5}", n / 2, n) for n in range(40)]
    path = parquet(
        tmp_path / "t", 7, **dict(zip(("src", "dst", "amount", "day"), zip(*rows, strict=True), strict=True))
    )
    forward, backward = [(a, b, Pay(*rest)) for a, b, *rest in rows], [(b, a, Pay(*rest)) for a, b, *rest in rows]
    expected = backward if direction == "reversed" else forward + [e for e in backward if undirected and e[0] != e[1]]
    graph = Loaded(path, idle(edge_type=Pay, direction=direction), undirected=undirected, offsets=[300, 900])
    assert graph.edges == sorted(expected, key=lambda edge: (edge[0], edge[2].day))


def test_the_first_field_is_the_weight_unless_it_has_a_column(tmp_path):
    def first_edge(content, **options):
        graph = Loaded(text(tmp_path / "t.csv", content), idle(edge_type=Pay), **options)
        return graph.edges[0][2], len(graph.notes)

    assert first_edge("1,2,0.5\n") == (Pay(0.5, 0), 0)
    assert first_edge("src,dst,day\n1,2,5\n") == (Pay(1.0, 5), 0)
    assert first_edge("src,dst,day,weight\n1,2,5,0.5\n") == (Pay(0.5, 5), 0)
    assert first_edge("src,dst,amount,fee\n1,2,9,0.5\n", columns="src,dst,fee") == (Pay(0.5, 0), 0)
    assert first_edge("src,dst,amount,weight\n1,2,9,0.5\n") == (Pay(9.0, 0), 1)


def test_a_built_ins_working_state_takes_no_columns(tmp_path):
    path = parquet(tmp_path / "t", src=[1], dst=[2], weight=[3.0], height=[180])
    assert Loaded(path, idle(edge_type=Arc)).edges == [(1, 2, Arc(3.0, 0, 0))]


def test_defaults_lists_and_vertices_without_a_row(tmp_path):
    edges = parquet(tmp_path / "e", src=[1, 2], dst=[2, 3])
    vertices = parquet(
        tmp_path / "v", id=[1, 2, 1], country=["NA", None, "x"], limit=[None, 5, 6], tags=[["a"], None, []]
    )
    graph = Loaded(edges, idle(value_type=Account), vertices=vertices)
    assert graph.values == {1: Account("NA", 100.0, ["a"]), 2: Account("", 5.0), 3: Account("")}
    assert graph.notes == ["warning: the table of vertices has 1 row whose id an earlier row has: the first counts"]
    assert Loaded(edges, idle(value_type=Account | None), vertices=vertices).values[3] is None
    assert Loaded(edges, idle(value_type=Account, uses_input_values=False), vertices=vertices).values[1] is None


def test_an_array_is_each_edges_own(tmp_path):
    class Embedded(NamedTuple):
        vector: FloatArray

    def compute(self, vertex, messages):
        for edge in vertex.edges:
            edge.value.vector[0] += vertex.id
        vertex.vote_to_halt()

    path = parquet(tmp_path / "t", src=[1], dst=[2], vector=[[0.5, 2]])
    graph = Loaded(path, idle(edge_type=Embedded, compute=compute), partitions=1, undirected=True)
    graph.run()
    assert [value.vector.tolist() for *_, value in graph.edges] == [[1.5, 2], [2.5, 2]]


def test_post_init_runs(tmp_path):
    @dataclass
    class Doubled:
        day: int
        twice: int = field(init=False)

        def __post_init__(self):
            self.twice = 2 * self.day

    assert Loaded(parquet(tmp_path / "t", src=[1], dst=[2], day=[4]), idle(edge_type=Doubled)).edges[0][2].twice == 8


@pytest.mark.parametrize(("cell", "cause"), [("2.5", "'2.5' is not a whole"), ("0x10", "number"), ("", "`| None`")])
def test_a_cell_that_does_not_fit_is_named(tmp_path, cell, cause):
    with pytest.raises(InputError, match="t.csv, line 3: column 'day'") as raised:
        Loaded(text(tmp_path / "t.csv", f"src,dst,day\n1,2,5\n2,3,{cell}\n"), idle(edge_type=Pay))
    assert cause in str(raised.value)


def test_a_columns_decimal_mark_is_found_as_a_weights_is(tmp_path):
    path = text(tmp_path / "t.csv", "src;dst;amount;day\n1;2;1.200,50;1.000\n2;3;1.300;5\n3;4;2,5;6\n")
    edges = Loaded(path, idle(edge_type=Pay), where="amount > 1000").edges
    assert edges == [(1, 2, Pay(1200.5, 1000)), (2, 3, Pay(1300, 5))]


def test_nulls_skip_leaves_out_an_edge_and_keeps_a_vertex(tmp_path):
    edges, vertices = parquet(tmp_path / "e", src=[1, 2], dst=[2, 3], day=[5, None]), tmp_path / "v"
    parquet(vertices, id=[9], amount=[2.0], day=[None])
    graph = Loaded(edges, idle(edge_type=Pay, value_type=Pay), vertices=vertices, nulls="skip")
    assert (graph.pairs, graph.ids, graph.values[9], len(graph.notes)) == ([(1, 2)], [1, 2, 3, 9], Pay(2.0, 0), 2)


def test_a_parsers_attributes(tmp_path):
    def parse(line):
        who, whom, day = line.split()
        yield {"id": who, "country": who.upper()}
        yield who, whom, 0.5, {"day": int(day), "secret": whom == "cy"}
        yield {"source": whom, "target": who, "day": day, "secret": False}

    path = text(tmp_path / "t", "ann bob 5\nann cy 6\n")
    graph = Loaded(path, idle(edge_type=Pay, value_type=Account), parser=parse, where="not secret")
    assert graph.edges == [("ann", "bob", Pay(0.5, 5)), ("bob", "ann", Pay(1.0, 5)), ("cy", "ann", Pay(1.0, 6))]
    assert graph.values["ann"] == Account("ANN")


def test_a_simulation_takes_dicts():
    simulation = Simulation(idle(edge_type=Pay, value_type=Account), [(1, 2, {"day": 5})], {1: {"country": "NA"}})
    assert (simulation.edges, simulation.values) == ([(1, 2, Pay(1.0, 5))], {1: Account("NA"), 2: Account("")})
