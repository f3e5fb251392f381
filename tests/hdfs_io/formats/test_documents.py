"""GraphML, GEXF, GML, Pajek and node-link JSON."""

import gzip
import json
import random
import re
from collections import Counter

import networkx as nx
import pytest

from hdfs_io import archives
from hdfs_io.errors import InputError
from tests.hdfs_io.formats.samples import rows_of
from tests.hdfs_io.reading import read

WRITERS = {
    "graphml": nx.write_graphml,
    "gexf": nx.write_gexf,
    "gml": nx.write_gml,
    "pajek": nx.write_pajek,
    "node-link": lambda graph, path: path.write_text(json.dumps(nx.node_link_data(graph))),
    "indented": lambda graph, path: path.write_text(json.dumps(nx.node_link_data(graph, edges="links"), indent=1)),
    "adjacency": lambda graph, path: path.write_text(json.dumps(nx.adjacency_data(graph))),
    "cytoscape": lambda graph, path: path.write_text(json.dumps(nx.cytoscape_data(graph))),
}
NAMES = ["ann lee", "é & <ü>", "007", "#tag", "[x]", "alone"]


def random_graph(kind, names):
    chance, graph = random.Random(1), kind()
    graph.add_nodes_from((name, {"country": chance.choice(["NO", "PE"])}) for name in names)
    for _ in range(15):
        graph.add_edge(*chance.choices(names[:-1], k=2), weight=chance.randrange(1, 99) / 8, how=chance.choice("ab"))
    return graph


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "graph").write_bytes(text if isinstance(text, bytes) else text.encode())
        return tmp_path / "graph"

    return save


@pytest.mark.filterwarnings("ignore:.*not processed")
@pytest.mark.parametrize(("kind", "names"), [(nx.MultiDiGraph, NAMES), (nx.Graph, [5, 0, 3, 2, 9])])
@pytest.mark.parametrize("format", WRITERS)
def test_what_networkx_wrote(tmp_path, format, kind, names):
    def counted(edges):
        return Counter((*(ends if graph.is_directed() else sorted(ends)), weight) for *ends, weight in edges)

    WRITERS[format](graph := random_graph(kind, names), path := tmp_path / "graph")
    found = read(path, [99])
    assert counted(found.edges) == counted(graph.edges(data="weight"))
    assert [id for id, _ in found.vertices] == names and found.plan.undirected != graph.is_directed()
    assert [row["country"] for row in rows_of(path, "vertices")] == [c for _, c in graph.nodes(data="country")]
    chosen = [(*ends, each["weight"]) for *ends, each in graph.edges(data=True) if each["how"] == "a"]
    assert counted(read(path, where="how = 'a'").edges) == counted(chosen)


@pytest.mark.parametrize("format", ["graphml", "gexf", "gml", "node-link", "indented"])
def test_a_file_that_is_cut_short_or_damaged(tmp_path, format):
    WRITERS[format](random_graph(nx.DiGraph, NAMES), path := tmp_path / "graph")
    data, chance = path.read_bytes().strip(), random.Random(format)
    for length in [12, *chance.sample(range(20, len(data)), 15), len(data) - 1]:
        path.write_bytes(data[:length])
        with pytest.raises(InputError, match=rf"{re.escape(str(path))}, line \d+: "):
            read(path)
        path.write_bytes(data[:length] + chance.randbytes(1) + data[length + 1 :])
        try:
            read(path)
        except InputError as error:
            assert str(path) in str(error)


@pytest.mark.parametrize("format", ["graphml", "gml", "pajek", "indented"])
def test_a_file_as_windows_saves_it_or_packed(tmp_path, format):
    WRITERS[format](random_graph(nx.DiGraph, NAMES), path := tmp_path / "graph")
    text, edges = "\n" + path.read_text(), read(path).edges
    for data in (text.replace("\n", "\r\n").encode("utf-8-sig"), text.encode("utf-16"), gzip.compress(text.encode())):
        path.write_bytes(data)
        assert read(path).edges == edges


def graphml(body, keys="", default="directed"):
    return f'<graphml>{keys}<graph edgedefault="{default}">\n{body}</graph></graphml>'


WEIGHT = '<key id="w" for="edge" attr.name="weight" attr.type="double"><default>7</default></key>'
AB = '<edge source="a" target="b"/>'
FORMS = {
    '// saved\n```json\n{"nodes": [], "links": [{"source": 1, "target": 2}]}\n```\n': [(1, 2, None)],
    '# saved\n```\n{"src": 1, "dst": 2}\n{"src": 2, "dst": 3}\n```\n': [(1, 2, None), (2, 3, None)],
    graphml(f'{AB}<edge source="b" target="c" directed="false"><data key="w">2</data></edge>', WEIGHT): [
        ("a", "b", 7.0),
        ("b", "c", 2.0),
        ("c", "b", 2.0),
    ],
    graphml(f'<node id="g"><data key="d"><y:node/></data><graph edgedefault="directed">{AB}</graph></node>'): [
        ("a", "b", None)
    ],
    '<gexf><graph defaultedgetype="directed"><edges><edge source="1" target="2" type="mutual" weight="3"/>'
    '<edge source="2" target="3"/></edges></graph></gexf>': [(1, 2, 3.0), (2, 1, 3.0), (2, 3, 1.0)],
    'Creator "me"\ngraph\n[ directed 1 # note\nnode [ id 4 label "x" value "n" ] node [ id 5 label "x" ]\n'
    "edge [ source 4 target 5 value 2 graphics [ fill 1 ] ] ]": [(4, 5, 2.0)],
    '*Network n\n*Vertices 3\n1 "a b"\n2 "c"\n3 "d"\n*Arcs\n1 2 c Blue\n*Edges\n2 3 4.5\n'
    "*Partition p\n*Vertices 3\n1\n": [
        ("a b", "c", 1.0),
        ("c", "d", 4.5),
        ("d", "c", 4.5),
    ],
    "% note\n*Vertices 3\n*Arcslist\n1 2 3\n": [(1, 2, None), (1, 3, None)],
    "*Vertices 2\n*Matrix\n0 2\n3 0\n": [(1, 2, 2.0), (2, 1, 3.0)],
    "*Vertices 3 1\n*Matrix\n0 2\n": [(1, 3, 2.0)],
    '{"nodes": [{"name": "a"}, {"name": "b"}], "links": [{"source": 1, "target": 0, "value": 2}]}': [("b", "a", 2.0)],
    '{"nodes": [{"id": 1}, {"id": 0}], "edges": [{"from": 1, "to": 0}]}': [(1, 0, None)],
    '{"nodes": [{"id": [0, 1]}], "links": [{"source": [0, 1], "target": [0, 1]}]}': [("[0, 1]", "[0, 1]", None)],
    '{"nodes": [{"key": "a"}], "edges": [{"source": "a", "target": "b", "attributes": {"weight": 2}}]}': [
        ("a", "b", 2.0)
    ],
    '[\n {"src": 1, "dst": 2},\n {"src": 2, "dst": 3}\n]': [(1, 2, None), (2, 3, None)],
}


@pytest.mark.parametrize("text", FORMS, ids=range(len(FORMS)))
def test_the_other_forms(saved, text):
    assert read(saved(text)).edges == FORMS[text]


LAUGHS = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(10))
REFUSED = {
    f'<!DOCTYPE graphml [<!ENTITY e0 "ha">{LAUGHS}]>' + graphml('<node id="&e10;"/>'): "line 1: .*entities are not",
    '<!DOCTYPE graphml [<!ENTITY x SYSTEM "other.xml">]>' + graphml("&x;"): "line 1: .*entities are not",
    '<!DOCTYPE graphml SYSTEM "graphml.dtd">' + graphml("&x;"): "line 2: .*entities are not",
    graphml("<hyperedge/>"): "line 2: a hyperedge",
    graphml("</graph><graph>"): "line 2: a second graph",
    graphml('<edge source="a"/>'): "line 2: .*lacks its source or target",
    graphml(
        '<edge source="a" target="b"><data key="w">x</data></edge>', WEIGHT
    ): "line 2: .*'weight' is declared double",
    graphml(f'{AB}\n<edge source="" target="b"/>'): "line 3: .*null",
    '<?xml version="1.0"?><svg/>': "only GraphML and GEXF",
    "graph [ node [ id 1 ]\nedge [ source 1 target 2 ] ]": "line 2: an edge ends at '2'",
    "graph [ node [ id 1 ] node [ id 1 ] ]": "two vertices have the id '1'",
    "*Vertices 2\n*Arcs\n1 3\n": "line 3: the vertex '3' is outside 1..2",
    "*Vertices 2\n*Arcs\n1 2\n1": "line 4: .*truncated",
    "*Vertices 3\n1 a\n2 b\n": "truncated",
    "*Vertices 2\n*Matrix\n0 1\n": "the matrix has 2 cells",
    "*Vertices 4000000000\n*Arcs\n": "line 1: 4,000,000,000 vertices",
    '{\n"people": []}': "no lists of `nodes` and `links`",
    '{"nodes": [], "links": [{"a": 1}]}': "has no `source`",
}


@pytest.mark.parametrize("text", REFUSED, ids=REFUSED.values())
def test_what_is_refused(saved, text):
    with pytest.raises(InputError, match=REFUSED[text]):
        read(saved(text))


def test_a_file_that_would_not_fit_is_refused(saved, monkeypatch):
    monkeypatch.setattr(archives, "_AS_OBJECTS", 10**12)
    with pytest.raises(InputError, match="too large to be parsed in memory"):
        read(saved(graphml(f"{AB}\n" * 50_000)))


def test_an_attribute_as_the_id_and_another_table_of_vertices(saved, tmp_path):
    nodes = "".join(f'<node id="n{n}"><data key="k">{name}</data></node>' for n, name in enumerate("abc"))
    path = saved(graphml(nodes + '<edge source="n1" target="n0"/>', '<key id="k" for="node" attr.name="name"/>'))
    graph = read(path, vertex_id="name")
    assert (graph.edges, [id for id, _ in graph.vertices]) == ([("b", "a", None)], ["a", "b", "c"])
    (other := tmp_path / "people.csv").write_text("id,age\nn0,3\n")
    assert "1 of its vertices have no edge" in read(path, vertices=str(other), keep="age").warnings[0]
    with pytest.raises(InputError, match="leave out --vertices"):
        read(path, vertices=str(path))
