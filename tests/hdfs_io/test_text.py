"""Text as warehouses, databases and graph tools write it."""

import networkx as nx
import numpy as np
import pytest

from hdfs_io import chunks
from hdfs_io.errors import InputError
from tests.hdfs_io.reading import read

PLAIN = [(1, 2, None), (2, 3, None)]
WEIGHTED = [(1, 2, 0.5), (2, 3, 2.0)]
NAMED = [("ann", "bob", None), ("bob", "cy", None)]
UNUSED = {"wanted": {"weights": "unused"}}


def saved(directory, content):
    """One file, or a folder of them by name."""
    files = content if isinstance(content, dict) else {"graph": content}
    for name, text in files.items():
        (path := directory / "input" / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(text.encode())
    return directory / "input" if isinstance(content, dict) else path


READ = {
    "hive": ("1\x012\x010.5\n2\x013\x012\n", {}, WEIGHTED),
    "hive, told": ("1\x012\n2\x013\n", {"delimiter": "\\001"}, PLAIN),
    "hive has no quotes or comments": ('#a\x01"b\n% c\x01"d"\n', {}, [("#a", '"b', None), ("% c", '"d"', None)]),
    "hive with commas": ("Lee, Ann\x01a b\n", {}, [("Lee, Ann", "a b", None)]),
    "hive, a null first": ("ann\x01bob\x01\\N\nbob\x01cy\x012\n", UNUSED, [("ann", "bob", 1.0), ("bob", "cy", 2.0)]),
    "hive, titles given": ("x\x012\x011\ny\x013\x012\n", {"column_names": "note,dst,src"}, PLAIN),
    "hive, by position": ("x\x011\x01\\N\x012\ny\x012\x01z\x013\n", {"columns": "2,4"}, PLAIN),
    "hive array": ("1\x012\x023\n2\x01\n3\x01\\N\n", {}, [(1, 2, None), (1, 3, None)]),
    "hive array, late": ("1\t2\n" * 70 + "2\t3\x024\n", {}, [(1, 2, None)] * 70 + [(2, 3, None), (2, 4, None)]),
    "hive map": ("1\x012\x030.5\x023\x032\n", {}, [(1, 2, 0.5), (1, 3, 2.0)]),
    "hive escapes": ("a\\\x01b\x01c\\\\d\ne\\nf\x01g\n", {}, [("a\x01b", "c\\d", None), ("e\nf", "g", None)]),
    "hive escapes commas": ("Lee\\, Ann,bob\nbob,cy\n", {}, [("Lee, Ann", "bob", None), ("bob", "cy", None)]),
    "hive without escapes": ("C:\\new\\\x01b\nb\x01c\n", {}, [("C:\\new\\", "b", None), ("b", "c", None)]),
    "mysql": ("a\\tb\tc\\\\d\n", {"escapes": "hive"}, [("a\tb", "c\\d", None)]),
    "spark's quotes": (
        'src,dst\n"say \\"hi\\", ann",b\n"5\\"",c\n',
        {},
        [('say "hi", ann', "b", None), ('5"', "c", None)],
    ),
    "a quoted backslash": ('src,dst\n"C:\\","D:\\"\n', {}, [("C:\\", "D:\\", None)]),
    "spark with hive's mark": ({"p.csv": 'src\x01dst\n"a\x01b"\x01c\n'}, {}, [("a\x01b", "c", None)]),
    "empty last fields": ("1,2,\n2,3,\n3,4,2\n", UNUSED, [(1, 2, 1.0), (2, 3, 1.0), (3, 4, 2.0)]),
    "empty between tabs": ("1\t2\t5\n2\t\t3\n\t4\t6\n", {"nulls": "skip"}, [(1, 2, 5.0)]),
    "ragged": ("src,dst,note,day\n1,2\n2,3,x\n", {}, PLAIN),
    "tuples": ("(1,2)\n(2,3)\n", {}, PLAIN),
    "tuples below a comment": ("# from spark\n(1,2)\n(2,3)\n", {}, PLAIN),
    "a matrix below a title": ("Who owes whom\n\n,a,b\na,0,3\nb,0,0\n", {}, [("a", "b", 3.0)]),
    "graphx": ("Edge(1,2,0.5)\nEdge(2,3,2.0)\n", {}, WEIGHTED),
    "graphx, labels": ("Edge(1,2,follows)\nEdge(2,3,())\n", {}, PLAIN),
    "keyed": ("((1,2),0.5)\n((2,3),2.0)\n", {}, WEIGHTED),
    "valued": ("(1, (2, 0.5))\n(2, (3, 2.0))\n", {}, WEIGHTED),
    "pyspark": ("(u'a, b', \"it's\")\n('(c)', 'd\\'\"')\n", {}, [("a, b", "it's", None), ("(c)", "d'\"", None)]),
    "rows": ("Row(dst=2, weight=0.5, src=1)\nRow(dst=3, weight=2.0, src=2)\n", {}, WEIGHTED),
    "scala's rows": ("[1,2,0.5]\n[2,3,2.0]\n", {}, WEIGHTED),
    "json arrays": ('["ann", "bob"]\n["bob", "cy"]\n', {}, NAMED),
    "grouped": ("(1,CompactBuffer(2, 3))\n(2,CompactBuffer())\n", {}, [(1, 2, None), (1, 3, None)]),
    "grouped names": ("('ann', ['bob'])\n('bob', ['cy'])\n('cy', [])\n", {}, NAMED),
    "coordinates": ("(0,0)\t(0,1)\n", {}, [("(0,0)", "(0,1)", None)]),
    "pandas' lists": ('src,dst\n1,"[2, 3]"\n2,[]\n', {}, [(1, 2, None), (1, 3, None)]),
    "postgres' arrays": ("1\t{2,3}\n2\t{}\n", {}, [(1, 2, None), (1, 3, None)]),
    "neo4j": ("weight:float,to:END_ID(P),:TYPE,from:START_ID(P)\n0.5,2,DIRECTED,1\n2,3,ACTED,2\n", {}, WEIGHTED),
    "neo4j, chosen": (":START_ID;:END_ID;km:double\n1;2;0.5\n2;3;2\n", {"columns": ":START_ID,:END_ID,km"}, WEIGHTED),
    "splink": ("match_weight,unique_id_l,unique_id_r,city_l,city_r\n4.2,1,2,a,b\n1,2,3,c,d\n", {}, PLAIN),
    "flows": ("src_port,src_ip,dst_port,dst_ip\n80,ann,81,bob\n80,bob,81,cy\n", {}, NAMED),
    "transfers": ("day,to_account,from_account\n5,2,1\n6,3,2\n", {}, PLAIN),
    "ids": ("employeeId,managerId\nann,bob\nbob,cy\n", {}, NAMED),
    "triples": ("subject,predicate,object\nann,knows,bob\nbob,knows,cy\n", {"columns": "1,3"}, NAMED),
    "positions": ("user_id,kind,friend\n1,x,2\n2,y,3\n", {"columns": "1,3"}, PLAIN),
    "psql": (" a | b \n---+---\n 1 | 2\n 2 | 3\n(2 rows)\n\n", {}, PLAIN),
    "show()": ("+---+---+\n|src|dst|\n+---+---+\n|  1|  2|\n|  2|  3|\n+---+---+\n", {}, PLAIN),
    "markdown": ("| from | to |\n|:-----|---:|\n| ann | bob |\n| bob | cy |\n", {}, NAMED),
    "sqlcmd": ("src  dst\n---- ----\n   1    2\n   2    3\n\n(2 rows affected)\n", {}, PLAIN),
    "psql -A": ("src|dst\n1|2\n2|3\n(2 rows)\n", {}, PLAIN),
    "hive's console": ("e.src\te.dst\te.weight\n1\t2\t0.5\n2\t3\t2\n", {}, WEIGHTED),
    "neptune": ("~id,~from,~to,weight:Double\ne1,1,2,0.5\ne2,2,3,2\n", {}, WEIGHTED),
    "r's table": ('"from" "to"\n"1" "ann" "bob"\n"2" "bob" "cy"\n', {}, NAMED),
    "r's titles": ('"V1","V2"\n1,2\n2,3\n', {}, PLAIN),
    "not r's titles": ("V1 V2\nV2 V3\n", {}, [("V1", "V2", None), ("V2", "V3", None)]),
    "spark's titles": ("_c0,_c1,_c2\n1,2,0.5\n2,3,2\n", {}, WEIGHTED),
    "pandas' titles": (",0,1,2\n0,1,2,0.5\n1,2,3,2\n", {}, WEIGHTED),
    "pandas' print": ("   source  target\n0       1       2\n1       2       3\n", {}, PLAIN),
    "nodexl": ("Vertex 1,Vertex 2,Color\nann,bob,\nbob,cy,\n", {}, NAMED),
    "movielens": ("1::2::0.5::978300760\n2::3::2::978302109\n", {}, WEIGHTED),
    "arrows": ("1 -> 2\n2 -> 3\n", {}, PLAIN),
    "tight arrows": ("ann->bob\nbob->cy\n", {}, NAMED),
    "ipv6": ("fe80::1 fe80::2\n", {}, [("fe80::1", "fe80::2", None)]),
    "pig's bags": ("1\t{(2),(3)}\n2\t{}\n", {}, [(1, 2, None), (1, 3, None)]),
    "a banner with one mark": ("%MatrixMarket matrix coordinate pattern general\n3 3 2\n1 2\n2 3\n", {}, PLAIN),
    "multiline with commas": ("ann,1\nbob,{}\nbob,1\ncy,{}\n", {}, NAMED),
    "a total left out": ("src,dst\n1,2\n2,3\nTotal,5\n", {"where": "src <> 'Total'"}, PLAIN),
    "a folder of sources": ({"src=1/a": "dst\n2\n", "src=2/a": "dst\n3\n"}, {}, PLAIN),
    "a part of null weights": (
        {"a": "src,dst,weight\n1,2,\n", "b": "src,dst,weight\n2,3,2\n"},
        {"nulls": "skip"},
        WEIGHTED[1:],
    ),
    "a bare comment": ('src,dst\n"ann",bob\n#\nbob,cy\n', {}, NAMED),
    "other comments": ("// by hand\n1 2\n// too\n2 3\n", {"comments": "//"}, PLAIN),
    "no comments": ("a b\n#c a\n", {"comments": "none"}, [("a", "b", None), ("#c", "a", None)]),
    "spaced comments": ("# of tags\n#c a\n#\nb a\n", {"comments": "# "}, [("#c", "a", None), ("b", "a", None)]),
    "attributes": ("1 2 {'day': 5, 'kind': 'a b'}\n2 3 {'kind': 'c'}\n", {"where": "kind = 'a b'"}, [(1, 2, 1.0)]),
    "lgl": ("# ann\nbob\n# bob\ncy\n", {}, NAMED),
    "weighted lgl": ("# 1\n2 0.5\n# 2\n3 2\n", {}, WEIGHTED),
    "no lgl": ("# 1\n1 2\n# 2\n2 3\n", {}, PLAIN),
    "sections": ("# roads\n1 2\n# rails\n2 3\n", {}, PLAIN),
    "gephi's matrix": (";a;b;c\na;0;0,5;0\nb;0;0;2\nc;0;0;0\n", {}, [("a", "b", 0.5), ("b", "c", 2.0)]),
    "r's matrix": ('"a" "b"\n"a" 0 3\n"b" 0 0\n', {}, [("a", "b", 3.0)]),
    "a sheet's matrix": ("to,a,b\na,,3\nb,,\n", {}, [("a", "b", 3.0)]),
    "plain matrix": ("0 .5 0\n0 0 2\n0 0 0\n", {"format": "matrix"}, WEIGHTED),
    "spark's parts": ({"p0": "who,whom\n", "p1": "who,whom\n1,2\n", "p2": "who,whom\n2,3\n"}, {}, PLAIN),
    "spark's last part": ({"p0": "follower,followee\nann,bob\nbob,cy\n", "p1": "follower,followee\n"}, {}, NAMED),
    "reordered parts": ({"a": "src,dst\n1,2\n", "b": "Target,Source\n3,2\n"}, {}, PLAIN),
    "an empty part": ({"a": "# none today\n", "b": "1 2 0.5\n", "c": "2 3 2\n"}, {}, WEIGHTED),
    "a part of nulls": ({"a": "1,2,0.5\n", "b": "2,3,\n"}, UNUSED, [(1, 2, 0.5), (2, 3, 1.0)]),
    "a part's escapes": (
        {"a": "x\\\\\x01y\n", "b": "x\\\x01\x01y\nz\x01y\n"},
        {"where": "target = 'y' and source like 'x%'"},
        [("x\\", "y", None), ("x\x01", "y", None)],
    ),
    "konect": (
        {
            "README.g": "G\n====\n",
            "meta.g": "name: G\n",
            "ent.g.x.name": "a\n",
            "out.g": "% asym unweighted\n1 2\n2 3\n",
        },
        {},
        PLAIN,
    ),
}


@pytest.mark.parametrize("name", READ)
def test_reads_without_a_warning(tmp_path, monkeypatch, name):
    content, options, edges = READ[name]
    path = saved(tmp_path, content)
    graph = read(path, **options)
    assert graph.edges == edges
    assert [warning for warning in graph.warnings if "--nulls skip skipped" not in warning] == []
    monkeypatch.setattr(chunks, "CHUNK_BYTES", 7)
    assert read(path, [5, 11, 23], **options).edges == edges


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("1\x012\n2\x01\\N\n", "line 2: the target id is empty or null"),
        ("# note\n1\t2\t1\n\n2\t\t1\n", "line 4: the target id is empty or null"),
        ("src,dst,weight\n1,2,1\n2,3,\n", "line 3: the weight is empty"),
        ("1\x012\n" * 200 + "a\\\x01b\x01c\n", "line 201: .*--escapes hive"),
        ("src,dst,weight\n" + "1,2,\n" * 70 + "2,3,5\n", "line 72: a weight, where .*--columns 1,2,3"),
        ({"g.tgf": "1 Ann\n2 Bob\n#\n1 2\n"}, "Trivial Graph Format is not built in"),
        ("nodedef>name VARCHAR,label VARCHAR\na,Ann\n", "GDF is not built in"),
        ("Links\n(1,2)\n(2,3)\n", "line 1: this is no tuple.*--skip-lines"),
        ("(1,2)\n(2,3)\n(3,4", "line 3: expected a tuple"),
        ("0 1 1 0\n0 0 1 0\n0 0 0 1\n1 0 0 0\n", "line 1: .*dense adjacency matrix: --format matrix"),
        (",a,b,c\na,0,1,0\nb,0,0,1\n", "3 columns and 2 rows: it may be truncated"),
        ("1 2\n2 {}\n", "lacks 1 of the edges of 1"),
        ({"a": "src,dst,weight\n1,2,3\n", "b": "src,dst,day\n1,2,3\n"}, "b has the columns .*'day'.*same columns"),
        ({"a": "1\x012\x013\n", "day=1/b": "1\x012\n"}, "b has 2 columns, and a has 3"),
        ({"a": "user_id,item_id\n1,2\n", "b": "item_id,shop_id\n1,2\n"}, "same columns.*--vertices"),
    ],
    ids=lambda value: ascii(value)[:30],
)
def test_refuses(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        read(saved(tmp_path, content))


@pytest.mark.parametrize(
    "files",
    [
        {"edges.csv": "Source,Target\n1,2\n2,3\n", "nodes.csv": "Id,Label\n1,ann\n9,ida\n"},
        {"g [Edges].csv": "1,2\n2,3\n", "g [Nodes].csv": "1\n9\n"},
        {"a.csv": "personId:ID,name,:LABEL\n1,ann,P\n9,ida,P\n", "b.csv": ":START_ID,:END_ID\n1,2\n2,3\n"},
        {
            "people.csv": "ann,1\nida,9\n",
            "people_header.csv": "name,:ID\n",
            "knows-header.csv": ":END_ID,:START_ID\n",
            "knows-part1.csv": "2,1\n",
            "knows-part2.csv": "3,2\n",
        },
    ],
)
def test_a_folder_of_vertices_and_edges(tmp_path, files):
    graph = read(saved(tmp_path, files))
    assert (graph.edges, graph.vertices, graph.warnings) == (PLAIN, [(1, None), (9, None)], [])


@pytest.mark.parametrize(
    ("edges", "vertices", "options", "ids"),
    [
        ("1,2\n", "unique_id,surname\n1,Ash\n5,Oak\n", {}, [1, 5]),
        ("1 2\n", "surname;personId\nAsh;1\nOak;5\n", {}, [1, 5]),
        ("1 2\n", "People,\nunique_id,surname\n1,Ash\n5,Oak\n", {}, [1, 5]),
        ("(0,0)\t(0,1)\n", "(0,0)\n(5,5)\n", {}, ["(0,0)", "(5,5)"]),
        ("a::b c::d\n", "a::b\ne::f\n", {}, ["a::b", "e::f"]),
        ("1 2\n", "account\n1\n5\n", {}, [1, 5]),
        ("1 2\n", "user_id,name\n1,ann\n", {}, [1]),
        ("1 2\n", "1\x01Ash\x01\\N\n5\x01Oak\x01x\n", {}, [1, 5]),
        ("1 2\n", "(1,ann)\n(5,eve)\n", {}, [1, 5]),
        ("a b\n", "account,country\nx,DE\ny,NA\n", {}, ["x", "y"]),
        ("a b\n", "hue,iban\nred,x\nblue,y\n", {"vertex_id": "IBAN"}, ["x", "y"]),
        ("a b\n", "wer\nx\n", {"vertex_header": True}, ["x"]),
        ("a b\n", "id\nx\n", {"vertex_header": False}, ["id", "x"]),
    ],
)
def test_a_vertex_files_header(tmp_path, edges, vertices, options, ids):
    folder = saved(tmp_path, {"e": edges, "v": vertices})
    graph = read(folder / "e", vertices=str(folder / "v"), **options)
    assert ([id for id, _ in graph.vertices], graph.warnings) == (ids, [])


def test_what_networkx_and_numpy_write(tmp_path):
    graph = nx.DiGraph(nx.karate_club_graph())
    expected = sorted(graph.edges(data="weight"))
    nx.write_multiline_adjlist(graph, tmp_path / "lists.adjlist")
    nx.to_pandas_adjacency(graph).to_csv(tmp_path / "frame.csv")
    for name in ("lists.adjlist", "frame.csv"):
        found = read(tmp_path / name)
        assert (sorted(found.edges), len(found.vertices), found.warnings) == (expected, 34, [])
    np.savetxt(tmp_path / "array", nx.to_numpy_array(graph, range(34)))
    assert read(tmp_path / "array", format="matrix").edges == [(s + 1, t + 1, w) for s, t, w in expected]
    with pytest.raises(InputError, match="dense adjacency matrix"):
        read(tmp_path / "array")
