"""What can be an id, and the null rule."""

import uuid
from decimal import Decimal

import pyarrow as pa
import pytest

from giraphy.algorithms.pagerank import PageRank
from hdfs_io.errors import InputError
from tests.hdfs_io.reading import read
from tests.tables.loading import Loaded, idle, parquet, text

ONE, TWO = uuid.uuid5(uuid.NAMESPACE_DNS, "ann"), uuid.uuid5(uuid.NAMESPACE_DNS, "bob")
IDS = [
    (pa.array([ONE.bytes, TWO.bytes], pa.uuid()), [str(ONE), str(TWO)]),
    (pa.array([ONE.bytes, TWO.bytes], pa.binary(16)), [str(ONE), str(TWO)]),
    ([b"\xff\0", "é".encode(), b"\\xff00"], ["\\xff00", "é", "\\x5c7866663030"]),
    ([1.0, -2.0], [1, -2]),
    ([Decimal(7), Decimal(8)], [7, 8]),
    ([Decimal(10**30), Decimal(8)], [str(10**30), "8"]),
    (pa.array([2**63, 1], pa.uint64()), [str(2**63), "1"]),
    ([{"id": 1}, {"id": 2}], [1, 2]),
    ([{"system": "crm", "id": 1}], ["crm+1"]),
]


@pytest.mark.parametrize(("column", "ids"), IDS, ids=[str(ids[0]) for _, ids in IDS])
def test_typed_ids(tmp_path, column, ids):
    assert read(parquet(tmp_path / "t", src=column, dst=column)).edges == [(id, id, None) for id in ids]


def test_ids_that_are_no_whole_numbers_or_have_lost_digits(tmp_path):
    for id, cause in ((2.5, "2.5 is not a whole number"), (2.0**60, "saved as a float")):
        with pytest.raises(InputError, match=f"row 2: .*{cause}"):
            read(parquet(tmp_path / "t", src=[1, 2], dst=[2.0, id]))
    with pytest.raises(InputError, match=r"line 4: the id '1.2345678901234568e\+18' was saved as a float"):
        read(text(tmp_path / "t.csv", "src,dst\n1,2.0\n2,3.0\n3,1.2345678901234568e+18\n"))


def test_a_folder_can_be_an_end(tmp_path):
    parquet(tmp_path / "t/src=1/p", dst=[2, 3], weight=[0.5, 1.5])
    parquet(tmp_path / "t/src=20/p", dst=[1], weight=[2.0])
    assert read(tmp_path / "t").edges == [(1, 2, 0.5), (1, 3, 1.5), (20, 1, 2.0)]
    text(tmp_path / "c/src=a%20b/p.csv", "dst,weight\nc,2\n")
    assert read(tmp_path / "c").edges == [("a b", "c", 2.0)]


def test_lists_and_maps_of_targets(tmp_path):
    lists = Loaded(parquet(tmp_path / "a", src=[1, 5, 6], dst=[[2, 3], [], None], weight=[[0.5, 2], [], None]))
    assert (lists.edges, lists.ids) == ([(1, 2, 0.5), (1, 3, 2.0)], [1, 2, 3, 5, 6])
    maps = pa.array([[("b", 0.5), ("c", 2.0)]], pa.map_(pa.string(), pa.float64()))
    assert read(parquet(tmp_path / "b", src=["a"], dst=maps)).edges == [("a", "b", 0.5), ("a", "c", 2.0)]
    with pytest.raises(InputError, match="row 2: the target id is empty or null"):
        read(parquet(tmp_path / "c", src=[1, 2], dst=[[2, 3, 4], [3, None]]))


def test_ids_of_several_columns_never_collide(tmp_path):
    edges = text(tmp_path / "e.csv", "s,i,t,j\na+b,c,a,b+c\na\\,+c,crm,1\nerp,1,crm,1\n")
    vertices = text(tmp_path / "v.csv", "s,i,note\nweb,1,x\n")
    graph = Loaded(edges, columns="s+i,t+j", vertices=vertices)
    assert graph.ids == sorted(["a\\+b+c", "a+b\\+c", "a\\\\+\\+c", "crm+1", "erp+1", "web+1"])
    with pytest.raises(InputError, match="same number of columns"):
        read(edges, columns="s+i,t")
    with pytest.raises(InputError, match="line 3: the target id .*null"):
        read(text(tmp_path / "n.csv", "s,i,t,j\na,1,b,2\na,1,b,NULL\n"), columns="s+i,t+j")


def test_the_sides_of_a_bipartite_graph_are_apart(tmp_path):
    edges = parquet(tmp_path / "e", user=[1, 2], item=[1, 1])
    assert Loaded(edges, bipartite=True).pairs == [("source:1", "target:1"), ("source:2", "target:1")]
    items = parquet(tmp_path / "items", name=["a", "b"], item=[1, 9])
    assert Loaded(edges, bipartite=True, vertices=items).ids == ["source:1", "source:2", "target:1", "target:9"]
    users = parquet(tmp_path / "users", id=[1, 2], age=[20, 70])
    with pytest.raises(InputError, match="which side.*--vertex-id source:COLUMN"):
        Loaded(edges, bipartite=True, vertices=users)
    young = Loaded(edges, bipartite=True, vertices=users, vertex_id="source:id", vertex_where="age < 30")
    assert (young.ids, young.notes) == (["source:1", "target:1"], [])


@pytest.mark.parametrize("null", ["", "\\N", "NULL", "null", "NaN", "None", "n/a"])
@pytest.mark.parametrize("offsets", [(), (15, 20)])
def test_a_null_among_integers(tmp_path, null, offsets):
    path = text(tmp_path / "t.csv", f"src,dst\n2,1\n7,{null}\n{null},8\n3,1\n")
    with pytest.raises(InputError, match="t.csv, line 3: the target id .*null.*--nulls skip"):
        Loaded(path, offsets=offsets)
    graph = Loaded(path, nulls="skip", offsets=offsets)
    assert (graph.pairs, graph.ids) == ([(2, 1), (3, 1)], [1, 2, 3, 7, 8])
    assert graph.notes == ["warning: --nulls skip skipped 2 rows with a null"]


def test_a_typed_null(tmp_path):
    for ends in ([1, None], [1.0, float("nan")], ["a", None], ["a", ""]):
        path = parquet(tmp_path / "t", src=ends, dst=ends[:1] * 2)
        with pytest.raises(InputError, match="row 2: the source id is empty or null: --nulls skip"):
            read(path)
        assert len(read(path, nulls="skip").edges) == 1


def test_among_names_null_words_are_names_until_settled(tmp_path):
    path = text(tmp_path / "t.csv", "src,dst\nZA,BW\nZA,NA\nNA,AO\n")
    graph = Loaded(path)
    assert graph.ids == ["AO", "BW", "NA", "ZA"]
    assert len(graph.notes) == 1 and "'NA' is read as a name: give --null NA" in graph.notes[0]
    assert "line 3" in graph.notes[0] and "2 rows in all" in graph.notes[0]
    assert Loaded(path, null="").notes == []
    assert Loaded(path, null="NA", nulls="skip").pairs == [("ZA", "BW")]


def test_a_late_name_makes_an_early_null_word_a_name(tmp_path):
    path = text(tmp_path / "t", "1 NULL\n" + "1 2\n" * 9000 + "1 ann\n")
    graph = Loaded(path, offsets=[20_000])
    assert graph.ids == ["1", "2", "NULL", "ann"]
    assert [note for note in graph.notes if "line 9002: every id is read as a name, since 'ann'" in note]


def test_a_number_can_stand_for_null(tmp_path):
    for path in (text(tmp_path / "a", "1 -1\n2 1\n"), parquet(tmp_path / "b", src=[1, 2], dst=[-1, 1])):
        assert Loaded(path, null="-1", nulls="skip").pairs == [(2, 1)]


def heaviest(edges):
    return max(edge.value for edge in edges)


def test_an_empty_weight_troubles_only_a_program_that_uses_weights(tmp_path):
    def counts(self, vertex, messages):
        vertex.value += len(vertex.edges) + vertex.value

    def weighs(self, node, messages):
        node.value = int(heaviest(node.edges))

    path = text(tmp_path / "t.csv", "src,dst,weight\n1,2,\n1,3,0.5\n")
    for program in (idle(compute=counts), PageRank()):
        graph = Loaded(path, program)
        assert (graph.pairs, graph.notes) == ([(1, 2), (1, 3)], [])
    for program in (idle(compute=weighs), PageRank(weighted=True)):
        with pytest.raises(InputError, match="line 2: the weight is empty"):
            Loaded(path, program)
        graph = Loaded(path, program, nulls="skip")
        assert (graph.pairs, graph.ids) == ([(1, 3)], [1, 2, 3])


def test_the_vertices_id_is_found_by_the_ends_titles_or_doubted(tmp_path):
    edges = parquet(tmp_path / "e", from_account=[1], to_account=[2])
    graph = Loaded(edges, vertices=text(tmp_path / "v.csv", "owner,account\nAnn,1\nCy,3\n"))
    assert (graph.values, graph.notes) == ({1: 0, 2: 0, 3: 0}, [])
    notes = Loaded(edges, vertices=parquet(tmp_path / "v", name=["Ann"], iban=[1])).notes
    assert "the ids in 'name' are text and those of the edges are integers: --vertex-id" in notes[0]
