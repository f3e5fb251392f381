"""Files as people have them: what is read, and what is refused with its place and cause."""

import gzip
import os
import re
import time
import zlib

import networkx as nx
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from hdfs_io import chunks, inputs
from hdfs_io.errors import InputError, NamesFound
from hdfs_io.inputs import ReadOptions, plan_input, read_split
from tests.hdfs_io.reading import read, read_plan


@pytest.fixture
def save(tmp_path):
    def save(content, name="graph.txt"):
        (path := tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


NUMBERS = "".join(f"{n}\t{n + 1}\n" for n in range(1, 9001))  # longer than the head that the client reads
READ = [
    ("1, 2, 3\n4, 5, 6", {}, [(1, 2, 3.0), (4, 5, 6.0)]),
    ("1;2;0,5\n3;4;1.234,5\n5;6;1,234\n", {}, [(1, 2, 0.5), (3, 4, 1234.5), (5, 6, 1.234)]),
    ('1,2,"1,234.5"\n', {}, [(1, 2, 1234.5)]),
    ("1;2;1,234\n", {"decimal": "."}, [(1, 2, 1234.0)]),
    ("1 2 3 1700000000\n", {}, [(1, 2, 3.0)]),
    ("1 2 friend\n3 4 foe of old\n", {"columns": "2,1"}, [(2, 1, None), (4, 3, None)]),
    ("when,payer,payee,sum\nnow,1,2,3\n", {"columns": "Payer,payee,sum"}, [(1, 2, 3.0)]),
    (",source,target,cost\n0,5,6,2\n", {}, [(5, 6, 2.0)]),
    ("# weight source target\n0.5 1 2\n", {}, [(1, 2, 0.5)]),
    ("# edges from A to B\n1 2\n", {}, [(1, 2, None)]),
    ("sep=;\nfrom;to\na,b;c\n", {}, [("a,b", "c", None)]),
    ("node_1,node_2\n1,2\n", {}, [(1, 2, None)]),
    ("node1 node2\nnode2 node3\n", {}, [("node1", "node2", None), ("node2", "node3", None)]),
    ("u v weight\na b 2\n", {}, [("a", "b", 2.0)]),
    ("source a 3\na target 2\n", {}, [("source", "a", 3.0), ("a", "target", 2.0)]),
    ("left right\n1 2\n", {"header": True}, [(1, 2, None)]),
    ("left right\n1 2\n", {"header": False}, [("left", "right", None), ("1", "2", None)]),
    ("Roads of Rome\n\n1 2\n2 3\n", {}, [(1, 2, None), (2, 3, None)]),
    ("Roads of Rome\n1 2\n", {"skip_lines": 1}, [(1, 2, None)]),
    ("src,dst\n1,2\n\ufeffsrc,dst\n3,4\n\x1a", {}, [(1, 2, None), (3, 4, None)]),
    ("src,dst\n1.0,2\n3.0,4\n", {}, [(1, 2, None), (3, 4, None)]),
    ("1.0 1\n1 01\n", {}, [("1.0", "1", None), ("1", "01", None)]),
    ("#python,#java\n#go,#c\n", {}, [("#python", "#java", None), ("#go", "#c", None)]),
    ("Gate 1,Gate 2\n", {}, [("Gate 1", "Gate 2", None)]),
    ("Pound, Ezra;Eliot, T.\n", {}, [("Pound, Ezra", "Eliot, T.", None)]),
    ('"Weird Al" Y.\t5" disk\n', {}, [('"Weird Al" Y.', '5" disk', None)]),
    ('"New York" "Rome, Italy" 3\n', {}, [("New York", "Rome, Italy", 3.0)]),
    ("a b\nb c\nc d\n", {}, [("a", "b", None), ("b", "c", None), ("c", "d", None)]),
    (b"# Z\xfcrich\n1 2\n", {}, [(1, 2, None)]),
    ("a b\n東京 b\n".encode("shift_jis"), {"encoding": "shift_jis"}, [("a", "b", None), ("東京", "b", None)]),
    ("source,target,type\n1,2,Undirected\n3,4,Directed\n", {}, [(1, 2, None), (2, 1, None), (3, 4, None)]),
    ("1 2 3\n2 3\n3\n", {}, [(1, 2, None), (1, 3, None), (2, 3, None)]),
    ("1\t2,3\n2\t3\n3\n", {"format": "adjacency"}, [(1, 2, None), (1, 3, None), (2, 3, None)]),
    ('[1,0,[["2","1.5"],]]\n', {}, [(1, 2, 1.5)]),
    ("3 2\n2\n1 3\n2\n", {}, [(1, 2, None), (2, 3, None)]),
    ("p edge 3 1\ne 1 3\n", {}, [(1, 3, None)]),
    ("% bip unweighted\n1 1\n3 2\n", {}, [(1, 4, None), (3, 5, None)]),
    ("%%MatrixMarket matrix coordinate real general\n2 3 1\n1 3 .5\n", {}, [(1, 5, 0.5)]),
    ("%%MatrixMarket matrix coordinate real skew-symmetric\n2 2 1\n2 1 3\n", {}, [(2, 1, 3.0), (1, 2, -3.0)]),
    ("```csv\nsrc,dst\n1,2\n```\n", {}, [(1, 2, None)]),
    ('src,dst,note\n"#N/A",b,x\nb,c,#REF!\n', {}, [("#N/A", "b", None), ("b", "c", None)]),
    ("Parent,Child\nAnn,Bob\n", {}, [("Ann", "Bob", None)]),
    ("start end\nend other\n", {}, [("start", "end", None), ("end", "other", None)]),
    ("ann,bob\ncyd,Dee\nEve,Fay\n", {}, [("ann", "bob", None), ("cyd", "Dee", None), ("Eve", "Fay", None)]),
    ("", {}, []),
    ("# nothing\n\n", {}, []),
    ("source,target\n", {}, []),
    (gzip.compress(b""), {}, []),
]
REFUSED = [
    ("1 2\n3\n4 5\n", 2, "expected 2 fields and found 1"),
    ("oops\n1 2\n4 5\n", 1, "expected 2 fields and found 1"),
    ("1 2 x\n1 2 3\n", 1, "the weight 'x' is not a number"),
    ("1 2 0.5\n3 4\n5 6 1\n", 2, "expected 3 fields and found 2"),
    ("1 2\n3 4\n5 6 7\n", 3, "expected 2 fields and found 3"),
    ("# a\r\n\r\n1 2 1\r\n1 2 nan\r\n", 4, "NaN"),
    (NUMBERS + "not an edge at all\n" + NUMBERS, 9001, "expected 2 fields"),
    (NUMBERS + "1\t\0\0\n", 9001, "zero byte"),
    (NUMBERS + "1\t" + "2" * 2**20 + "1\n", 9001, "longer than the limit of 1 MiB"),
    ("source,target,weight\n1,2,0,5\n", 2, "expected 3 fields and found 4"),
    ("source,target\n1,2\n,3\n", 3, "id is empty"),
    ('source,target\n"a\nb",c\nd,"e\nf,g\n', 4, "quote is not closed"),
    ("1;2;1,234\n", 1, "--decimal"),
    ("1\t2\n#N/A\t3\n", 2, "#N/A is a spreadsheet's error"),
    ("from,to\na,b\nb,#REF!\n", 3, "#REF! is a spreadsheet's error"),
    ("source,target,type\n1,2,Undirected\n2,3,Undirected.\n", 3, "neither Directed nor Undirected"),
    ("left right\n1 2\n", 1, "--header or --no-header"),
    ("author,coauthor\nAnn Lee,Bob\nBob,Cy\n", 1, "--header or --no-header"),
    ("when,payer,payee\nnow,1,2\n", 1, "--columns"),
    ("Target,Type,Weight\na,Directed,2\n", 1, "--columns"),
    ("a,b;c\nd,e;f\n", 1, "--delimiter semicolon or --delimiter comma"),
    ("we like\nfrom to\nto be\n", 2, "--skip-lines"),
    (b"a b\nZ\xfcrich b\n", 2, "--encoding"),
    ("[1,0,[[2,1]]]\n[2,0,[[1]]]\n", 2, r"expected \[id, value"),
    ("[1,0,[[2,1]]]\n[2,0,[[1,NaN]]]\n", 2, "NaN"),
    ("p sp 2 2\na 1 2 1\na 1 3 1\n", 3, r"vertex 3 is outside 1\.\.2"),
    ("p sp 2 2\na 1 2 1\nx 1 2 1\n", 3, "starts with 'a'"),
    ("%%MatrixMarket matrix array real general\n1 1\n1\n", 1, "coordinate"),
    ("digraph g {\n  a -> b\n}\n", 1, "--parser"),
]


@pytest.mark.parametrize(("content", "options", "edges"), READ)
def test_reads(save, content, options, edges):
    assert read(save(content), **options).edges == edges


@pytest.mark.parametrize(("content", "line", "cause"), REFUSED, ids=[cause for _, _, cause in REFUSED])
def test_refuses_with_file_and_line_however_it_is_split(save, content, line, cause):
    path = save(content)
    for offsets in ([], [3, 11, 50_000, len(content) - 2]):
        with pytest.raises(InputError, match=rf"{re.escape(str(path))}, line {line}: .*{cause}"):
            read(path, offsets)


@pytest.mark.parametrize("codec", ["gzip", "bz2", "zstd"])
def test_a_truncated_archive_is_refused(save, codec):
    with pa.CompressedOutputStream(str(path := save(b"")), codec) as stream:
        stream.write(NUMBERS.encode() * 20)
    save(path.read_bytes()[:-20])
    with pytest.raises(InputError, match=r"graph.txt, line \d+: .*truncated"):
        read(path)


def test_hadoops_default_compression(save):
    packed = zlib.compress(NUMBERS.encode())
    assert read(save(packed, "part.deflate")).edges == read(save(NUMBERS)).edges
    with pytest.raises(InputError, match=r"part.deflate, line \d+: .*truncated"):
        read(save(packed[:-20], "part.deflate"))


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.gr", "p sp 3 2\na 1 2 1\n"),
        ("a.graph", "3 2\n2\n"),
        ("a.graph", "3 2\n2 3\n3\n\n"),
        ("a.parquet", b"PAR1\x15cut"),
    ],
)
def test_a_file_that_holds_less_than_it_declares_is_refused(save, name, content):
    with pytest.raises(InputError, match=f"{name} .*truncated"):
        read(save(content, name))


@pytest.mark.parametrize("late", ["name", "007", "-0", "+7", "0x1F", "1.0", str(2**63), "New York"])
def test_a_late_name_makes_every_id_a_name(save, late):
    plan = plan_input([str(save(f"{NUMBERS}7\t{late}\n"))])
    with pytest.raises(NamesFound):
        list(read_split(plan, 0, plan.names))
    edges = read_plan(plan).edges
    assert edges[0] == ("1", "2", None) and edges[-1] == ("7", late, None) and len(edges) == 9001


def test_the_plan_says_which_cell_turned_numbers_into_names(save):
    assert "ids read as names because of '1,200'" in read(save("1\t2\n1,200\t3\n")).plan.description
    description = read(save("1\t2\n"), vertices=str(save("1\t5\nn.a\t6\n", "nodes"))).plan.description
    assert description.endswith("vertices from nodes (separated by tab, no header, ids read as names because of 'n.a')")


@pytest.mark.parametrize("name", ['"two\nlines"', '5" disk', '"ends in\n"', '"a,\n""b"",\n"'])
def test_a_split_finds_its_first_record_without_reading_from_the_top(save, monkeypatch, name):
    monkeypatch.setattr(chunks, "ROW_LIMIT", 100)
    path = save("source,target\n" + "".join(f"v{n},{name if n % 3 else n}\n" for n in range(300)))
    expected, cut, starts = read(path).edges, chunks._cut, []
    monkeypatch.setattr(chunks, "_cut", lambda *arguments: starts.append(arguments[2]) or cut(*arguments))
    assert len(expected) == 300 and read(path, range(1000, 2000, 13)).edges == expected
    # A quote at the start of a line may open a field or close one, and only the top of the file tells which.
    assert (starts.count(len("source,target\n")) > 1) == name.endswith('\n"')


def test_what_other_libraries_write(tmp_path):
    graph = nx.karate_club_graph()
    expected = list(graph.edges(data="weight"))
    nx.write_edgelist(graph, tmp_path / "attributes")
    nx.write_adjlist(graph, tmp_path / "lists")
    nx.to_pandas_edgelist(graph).to_csv(tmp_path / "frame.csv")
    nx.to_pandas_edgelist(graph).to_parquet(tmp_path / "frame")
    np.savetxt(tmp_path / "array", expected)
    for name in ("attributes", "frame.csv", "frame", "array"):
        assert read(tmp_path / name).edges == expected, name
    assert [edge[:2] for edge in read(tmp_path / "lists").edges] == list(graph.edges)


def test_a_hive_directory_of_thousands_of_files(save, tmp_path):
    for n in range(2000):
        save(f"{n},{n + 1}\n", f"table/day={n // 500}/part-{n:05d}")
    for clutter in ("_SUCCESS", ".part-00000.crc", "_temporary/0/part", "day=0/.DS_Store"):
        save(b"\0junk", f"table/{clutter}")
    graph = read_plan(plan_input([str(tmp_path / "table")], split_count=8))
    assert graph.edges == [(n, n + 1, None) for n in range(2000)] and len(graph.plan.splits) == 1
    assert len(read(tmp_path / "table/day={1,3}/part-*0").edges) == 100


def test_parts_without_the_header_follow_the_first(save, tmp_path):
    save("weight,target,source\n5,2,1\n", "parts/aa")
    save("6,4,3\n", "parts/ab")
    assert read(tmp_path / "parts").edges == [(1, 2, 5.0), (3, 4, 6.0)]


@pytest.mark.parametrize(
    ("edges", "vertices", "expected"),
    [
        ("1 2\n", "1 5\n9\n", [(1, 5), (9, None)]),
        ("1 2\n", "Label;Id;Value\nx;9;0,5\n", [(9, 0.5)]),
        ("a,b\n", "Id,Label\nz,Zed\n", [("z", None)]),
        ("a,b\n", "New York\nRome\n", [("New York", None), ("Rome", None)]),
        ("1\t2\n", "id\n1\n3\n", [(1, None), (3, None)]),
        ("1\t2\n", "1\tred\n", [(1, "red")]),
        ("1\t2\n", "1.0\t0.5\n3.0\t2.0\n", [(1, 0.5), (3, 2.0)]),
        ("1\t2\n", "Towns of Lazio\t\n\t\n1\t5\n3\t6\n", [(1, 5), (3, 6)]),
        ("1\t2\n", "Towns\n\n1\n3\n", [(1, None), (3, None)]),
    ],
)
def test_vertex_files(save, edges, vertices, expected):
    assert read(save(edges), vertices=str(save(vertices, "nodes"))).vertices == expected


def test_a_graphalytics_data_set(save, tmp_path):
    save("1 2 0.5\n", "set/g.e")
    save("1\n2\n3\n", "set/g.v")
    save("graph.g.directed = false\n", "set/g.properties")
    for path in ("set", "set/g.e"):
        graph = read(tmp_path / path)
        assert (graph.edges, len(graph.vertices), graph.plan.undirected) == ([(1, 2, 0.5)], 3, True)


def test_parquet_names_the_bad_row(tmp_path):
    pq.write_table(
        pa.table({"src": [1, 2, 3], "dst": [2, 3, 4], "weight": [1, 2, np.nan]}), tmp_path / "g", row_group_size=2
    )
    with pytest.raises(InputError, match="g, row 3: the weight is NaN"):
        read(tmp_path / "g")


def test_a_users_parser(save):
    source = "def parse(line):\n    a, b = line.split(' likes ')\n    yield {'id': a, 'value': 1}\n    yield a, b, 2\n"
    parser = save(source, "likes.py")
    graph = read(save("1 likes 2\n\n2 likes 3\n"), [5], parser=str(parser))
    assert graph.edges == [(1, 2, 2.0), (2, 3, 2.0)] and graph.vertices == [(1, 1), (2, 1)]
    assert read(save("a>b\n"), parser=lambda line: tuple(line.split(">"))).edges == [("a", "b", None)]
    with pytest.raises(InputError, match=r'(?s)graph.txt, line 2: the parser failed.*"likes.py", line 2.*ValueError'):
        read(save("1 likes 2\n2 hates 3\n"), parser=f"{parser}:parse")


def test_the_plan_follows_the_files_and_not_the_splits(save, monkeypatch):
    monkeypatch.setattr(inputs, "MIN_SPLIT_BYTES", 1000)
    path = str(save(NUMBERS))
    one, many = plan_input([path]), plan_input([path], split_count=7)
    assert (len(one.splits), len(many.splits), many.size) == (1, 7, len(NUMBERS))
    assert one.fingerprint == many.fingerprint != plan_input([path], ReadOptions(columns=("2", "1"))).fingerprint
    (moved := save("", "moved/graph.txt")).unlink()
    moved.hardlink_to(path)
    assert plan_input([str(moved)]).fingerprint == one.fingerprint
    os.utime(path, (0, time.time() + 5))
    assert plan_input([path]).fingerprint != one.fingerprint
    save(NUMBERS + "1\t2\n")
    with pytest.raises(InputError, match="changed while the job ran"):
        read_plan(many)


def test_what_cannot_be_an_input(save, tmp_path):
    os.mkfifo(tmp_path / "pipe")
    save("1 2\n", "upload/a._COPYING_")
    save("1 2\n", "mixed/a")
    save("% sym unweighted\n1 2\n", "mixed/b")
    save(b"\0\0\0\4", "part.snappy")
    causes = {"no*": "does not exist", "pipe": "is a pipe", "upload": "unfinished upload", "mixed": "not one graph"}
    causes["part.snappy"] = "the snappy data is truncated"
    for name, cause in causes.items():
        with pytest.raises(InputError, match=cause):
            plan_input([str(tmp_path / name)])
