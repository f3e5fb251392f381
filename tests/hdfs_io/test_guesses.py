"""A guess that could change the graph is a warning with its line and its flag, however the file is split."""

import re

import pytest

from hdfs_io import blame, chunks
from hdfs_io.errors import InputError
from tests.hdfs_io.reading import read
from tests.hdfs_io.test_text import UNUSED, saved
from tests.support import shared_file

NUMBERS = "".join(f"{n}\t{n + 1}\n" for n in range(1, 5001))  # longer than the head that the client reads
NAMES = "".join(f"v{n}\tv{n + 1}\n" for n in range(1, 5001))
# The content, the warning, and the options that settle it.
GUESSES = {
    "header": ("Manager,Employee\nAnn,Bob\nAnn,Cy\n", "line 1: .*may be a header: give --header", {"header": True}),
    "foreign header": ("Chef,Kraft\nAnn,Bob\nAnn,Eve\nBob,Eve\n", "line 1: .*--header", {"header": False}),
    "header over codes": ("Konto\tZiel\n" + NAMES, "line 1: .*--header", {"header": True}),
    "header of parts": (
        {"a": "who,whom\nann,bob\n", "b": "who,whom\nbob,eve\n"},
        "line 1: .*--header",
        {"header": True},
    ),
    "joined header": (
        NAMES + "Source\tTarget\n" + NAMES,
        "line 5001: .*header: --where",
        {"where": "source <> 'Source'"},
    ),
    "edge as header": ("ann,bob,none\nann,cy,2\n", "line 1: .*--no-header", {"header": False}, {"columns": "1,2"}),
    "total": (NAMES + "TOTAL\t5000\n", "line 5001: .*may be a total: --where", {"where": "source <> 'TOTAL'"}),
    "tag": (
        NAMES + "#tag\tann\n" + NAMES + "#go\tbob\n",
        r"line 5001: .*--comments none.*\(2 lines",
        {"comments": "none"},
    ),
    "first tag": ("#tag ann\nann bob\n", "line 1: .*--comments none", {"comments": "#"}),
    "tag in lists": ({"g.adj": "#made by hand\na b c\n#tag a\n"}, "line 3: .*--comments none", {"comments": "#"}),
    "name": (NUMBERS + "7\t0x1F\n" + NUMBERS, "line 5001: every id is read as a name, since '0x1F'", None),
    "last name": (NUMBERS + "x\t7\n", "line 5001: every id is read as a name.*--null", None),
    "name in lists": ({"g.adj": NUMBERS + "5001 2 3 four\n"}, "line 5001: every id is read as a name", None),
    "forms": (
        "Zo\xeb\tv1\n" + NAMES + "v2\tZoe\u0308\n",
        r"line 5002: 'Zoe\\u0308'.*--normalize nfc",
        {"normalize": "nfc"},
    ),
    "seconds": ("1 2 1767225600\n2 3 1767225601\n", "line 1: .*times: --columns 1,2 ", {"columns": "1,2,3"}),
    "milliseconds": ("1,2,1767225600123\n", "line 1: .*times", {"columns": "1,2"}),
    "days": ("src,dst,value\n1,2,20260301\n", "line 2: .*times", {"columns": "1,2"}),
    "short row": (
        "src,dst,weight\n1,2,3\n2,3\n",
        "line 3: the row ends early.*--columns",
        {"columns": "src,dst"},
        UNUSED,
    ),
    "pandas' header": ("0,1\nann,bob\nbob,christabel\n", "line 1: .*pandas' header: give --header", {"header": True}),
    "counts": ("4 3\n1 2\n2 3\n3 4\n", "line 1: .*may count the vertices and edges: give --header", {"header": True}),
    "counts, long": ("5001\t5002\n1\t1\n1\t1\n" + NUMBERS, "line 1: .*may count", {"header": False}),
    "times first": ("1767225600 1 2\n1767225601 2 3\n", "line 1: the sources look like times", {"columns": "2,3"}),
    "rounded": ("src,dst\n5,6\n1.23457E+11,2\n5,1.23457E+11\n", "line 3: a spreadsheet seems to have rounded", None),
    "twins": ("1,2\n2.0,3\n3.0,4\n", "line 2: 2.0 and 2 are read as two names", None),
    "list": ("ann\tbob\nbob\tann,cy\ncy\tann\n", "line 2: 'ann,cy' is read as one name.*--parser", None),
    "cut in the last line": ("p sp 2 600\n" + "a 1 2 10\n" * 599 + "a 1 2 1", "line 601: .*cut short", None),
    "id spaces": (":START_ID(User),:END_ID(Film)\n1,1\n", "line 1: .*--bipartite", {"bipartite": True}),
    "matrix": ("0 1 1\n1 0 1\n1 1 0\n", "line 1: .*--format matrix", {"format": "edges"}),
}


@pytest.mark.parametrize("name", GUESSES)
def test_a_guess_is_told_once_and_can_be_settled(tmp_path, monkeypatch, name):
    content, expected, cure, *more = GUESSES[name]
    path, options = saved(tmp_path, content), more[0] if more else {}
    monkeypatch.setattr(blame, "CHUNK_BYTES", 1000)
    for offsets in ([], [3, 20_000, 40_001, -4, -13]):
        (warning,) = read(path, offsets, **options).warnings
        assert warning.startswith(str(path)) and re.search(expected, warning), warning
    if cure:
        assert read(path, **options | cure).warnings == []


def test_one_form_makes_one_vertex(tmp_path):
    assert read(saved(tmp_path, "Zo\xeb Zoe\u0308\n"), normalize="nfc").edges == [("Zo\xeb", "Zo\xeb", None)]


@pytest.mark.parametrize(
    ("vertices", "expected"),
    [
        ("person\nv1\nv2\n", "line 1: .*may be a header: give --vertex-header"),
        ("id\tvalue\nv1\t2\nv2\t3\nTotal\t5\n", "line 4: .*may be a total: --vertex-where"),
        ("v1\n#tag\nv2\n", "line 2: .*--comments none"),
    ],
)
def test_guesses_about_vertices(tmp_path, vertices, expected):
    folder = saved(tmp_path, {"e": "v1\tv2\n", "v": vertices})
    (warning,) = read(folder / "e", vertices=str(folder / "v")).warnings
    assert re.search(expected, warning)


@pytest.mark.parametrize(
    "content",
    [
        "# Directed graph: x.txt\n# Nodes: 3 Edges: 2\n# FromNodeId\tToNodeId\n1\t2\n2\t3\n",
        "#Nodes: 3\n#from to\n1 2\n#2 9\n2 3\n",
        "# a note\nann bob\n# and more\nbob cy\n",
        "total eclipse\neclipse moon\n",
        "ann,bob\ncyd,dee\neve,fay\ngus,hal\n",
        "Zoe\u0308 Rene\u0301\nRene\u0301 bob\n",
        "Zo\xeb 東京\n東京 Ren\xe9\n",
        "src,dst,weight\n1,2,1767225600\n",
        "1 2 5 1767225600\n",
        "1 2 1500000\n2 3 1767225600\n",
        NAMES,
        "".join(f"{n}\titem{n}\n" for n in range(30)),
    ],
    ids=lambda content: ascii(content[:20]),
)
def test_a_clean_file_gets_no_warning(tmp_path, content):
    graph = read(saved(tmp_path, content), [-4])
    assert graph.edges and graph.warnings == []


def test_published_graphs_get_no_warning():
    paths = [*shared_file("data/real").iterdir(), *shared_file("data/graphalytics").glob("*.e")]
    assert len(paths) > 10 and [warning for path in paths for warning in read(path).warnings] == []


RING = [(n, n % 40 + 1) for n in range(1, 41)]


@pytest.mark.parametrize(
    ("name", "lines"),
    [
        ("g.gr", ["p sp 40 40", *(f"a {s} {t} 1" for s, t in RING)]),
        ("g.col", ["p edge 40 40", *(f"e {s} {t}" for s, t in RING)]),
        ("g.mtx", ["%%MatrixMarket matrix coordinate pattern general", "40 40 40", *(f"{s} {t}" for s, t in RING)]),
        (
            "g.mtx",
            ["%%MatrixMarket matrix coordinate real skew-symmetric", "40 40 40", *(f"{s} {t} 1" for s, t in RING)],
        ),
        ("g.graph", ["40 40", *(f"{(s - 2) % 40 + 1} {t}" for s, t in RING)]),
        ("g.graph", ["41 40 10", *(f"7 {(s - 2) % 40 + 1} {t}" for s, t in RING), "7"]),
    ],
)
@pytest.mark.parametrize("offsets", [[], [150], [60, 100, 170, -3]])
def test_a_file_that_lacks_its_last_line_is_refused(tmp_path, monkeypatch, name, lines, offsets):
    monkeypatch.setattr(chunks, "CHUNK_BYTES", 64)
    whole = read(saved(tmp_path, {name: "\n".join(lines) + "\n"}), offsets)
    assert len(whole.edges) >= 40 and whole.warnings == []
    with pytest.raises(InputError, match=f"{name} .*truncated"):
        read(saved(tmp_path, {name: "\n".join(lines[:-1]) + "\n"}), offsets)
