"""Any graph, in any format and dialect, cut at any offsets and read in chunks of any size, comes back the same."""

import bz2
import csv
import gzip
import io
import json
import lzma
import random

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from hdfs_io import chunks
from tests.hdfs_io.reading import read

NAMES = ["Pound, Ezra", 'Ed. of "The Egoist"', 'Tiens Ferme"', "Dobrée", "a;b", "x|y", "[1]", "007", "7", "-0", "=1+1"]
NAMES += ["New York", "two\nlines", "cr\rlf\r\nend", "tab\there", " padded ", "#python", "50%", '"', "0x1F", str(2**63)]
WORDS = ["alice", "bob", "Zoë", "007", "7", "+7", "f(x)", "[1]", "it's", 'in"side', "1e3", str(2**63)]
INTEGERS = [0, 1, 2, 7, 10, 100, 1024, -1, -70, 2**53 + 1, 2**63 - 1, -(2**63)]
COMPRESSORS = [gzip.compress, bz2.compress, lzma.compress, lambda data: pa.compress(data, "zstd", asbytes=True)]


@pytest.fixture(params=range(60))
def seeded(request, monkeypatch):
    seeded = random.Random(request.param)
    monkeypatch.setattr(chunks, "CHUNK_BYTES", seeded.choice([7, 100, 1 << 20]))
    return seeded


def draw_weight(seeded):
    return seeded.choice([1.0, 0.0, -2.5, 1e-7, 3e20, seeded.random(), seeded.randrange(9999) / 4])


def draw_edges(seeded, ids, weighted):
    count = seeded.randint(3, 30)
    return [(seeded.choice(ids), seeded.choice(ids), draw_weight(seeded) if weighted else None) for _ in range(count)]


def save_and_read(seeded, path, lines, newline=None, legacy=True, final_newline=None, **options):
    newline = newline or seeded.choice(["\n", "\r\n", "\r"])
    text = newline.join(lines) + newline * (final_newline or seeded.random() < 0.7)
    encoding = seeded.choice(["utf-8"] * 5 + ["utf-8-sig", "utf-16", "utf-16-be", "utf-32"] + ["cp1252"] * legacy)
    data = text.encode(encoding)
    if seeded.random() < 0.25:
        compress, middle = seeded.choice(COMPRESSORS), seeded.randrange(len(data))
        data = compress(data[:middle]) + compress(data[middle:])
    path.write_bytes(data)
    offsets = [seeded.randrange(1 << 20) for _ in range(seeded.choice([0, 2, 12]))]
    return read(path, offsets, **options, encoding="cp1252" if encoding == "cp1252" else None)


def sprinkle(seeded, lines, *extras):
    return [each for line in lines for each in [line, *(extra for extra in extras if seeded.random() < 0.1)]]


def test_edge_lists(seeded, tmp_path):
    ids = seeded.choice([INTEGERS, INTEGERS, WORDS])
    edges = [(ids[0], ids[1], None)] * 2 + draw_edges(seeded, ids, False)
    if seeded.random() < 0.5:
        edges = [(source, target, draw_weight(seeded)) for source, target, _ in edges]
    gaps = seeded.choice([[" "], ["\t"], [" ", "   "]] + [[" ", "\t", "\t\t", " \t"]] * (ids is INTEGERS))
    mark, indent, trail = seeded.choice("..,"), seeded.choice(["", "", "  "]), seeded.choice(["", "", gaps[0]])
    lines = [
        indent + f"{s}{seeded.choice(gaps)}{t}" + ("" if w is None else gaps[0] + repr(w).replace(".", mark)) + trail
        for s, t, w in edges
    ]
    lines = ['# Nodes: many, "quoted', "% 1 2"][: seeded.randrange(3)] + sprinkle(seeded, lines, "", " ", "# 5 6")
    assert save_and_read(seeded, tmp_path / "graph.txt", lines).edges == edges


def test_spreadsheets(seeded, tmp_path):
    ids, weighted = seeded.choice([INTEGERS, NAMES]), seeded.random() < 0.6
    edges = [(ids[0], ids[1], 0.5 if weighted else None), *draw_edges(seeded, ids, weighted)]
    delimiter, mark, trailing = seeded.choice(",;\t|"), seeded.choice("..,"), [""] * seeded.choice([0, 0, 2])
    titles = {"s": seeded.choice(["source", "SRC", "From"]), "t": seeded.choice(["Target", "dst", "to"]), "l": "Label"}
    order = seeded.sample("st" + "w" * weighted + "l" * seeded.randrange(2), k=2 + weighted)
    order += [key for key in "st" + "w" * weighted if key not in order]
    everything = seeded.random() < 0.3

    def line(cells):
        padded = any(str(cell) != str(cell).strip() for cell in cells)  # only quotes keep the spaces
        quoting = csv.QUOTE_ALL if everything or padded else csv.QUOTE_MINIMAL
        csv.writer(text := io.StringIO(), delimiter=delimiter, quoting=quoting).writerow([*cells, *trailing])
        return text.getvalue().removesuffix("\r\n")

    rows = [{"s": s, "t": t, "w": repr(w).replace(".", mark), "l": seeded.choice(NAMES)} for s, t, w in edges]
    lines = [line([titles.get(key, "Weight") for key in order]), *(line([row[key] for key in order]) for row in rows)]
    title = seeded.choice([[], [], ["Links from one author to another", ""], ["Report" + delimiter * 2]])
    assert (
        save_and_read(seeded, tmp_path / "graph.csv", title + sprinkle(seeded, lines, "", delimiter * 2)).edges == edges
    )


def draw_lists(seeded, ids, weighted):
    vertices = seeded.sample(ids, len(ids))
    lists = {v: [(t, w) for _, t, w in draw_edges(seeded, ids, weighted)[: seeded.randrange(5)]] for v in vertices}
    return lists, [(vertex, *edge) for vertex in lists for edge in lists[vertex]]


def test_adjacency_lists(seeded, tmp_path):
    ids, shape = seeded.choice([INTEGERS, WORDS]), seeded.choice(["plain", "colon", "entries", "pairs", "commas"])
    lists, edges = draw_lists(seeded, ids, shape in ("entries", "pairs"))
    gap, options = seeded.choice(" \t"), {"columns": "id,value,target,weight"} if shape == "pairs" else {}
    write = {
        "plain": lambda v: gap.join(map(str, [v, *(t for t, _ in lists[v])])),
        "colon": lambda v: gap.join(map(str, [f"{v}:", *(t for t, _ in lists[v])])),
        "commas": lambda v: ",".join(map(str, [v, *(t for t, _ in lists[v])])),
        "entries": lambda v: gap.join([str(v), *(f"{t}:{w}" for t, w in lists[v])]),
        "pairs": lambda v: gap.join(map(str, [v, 0.5, *(cell for edge in lists[v] for cell in edge)])),
    }[shape]
    graph = save_and_read(seeded, tmp_path / "graph.adj", sprinkle(seeded, map(write, lists), "", "# note"), **options)
    assert graph.edges == edges and graph.vertices == [(v, 0.5 if shape == "pairs" else None) for v in lists]


def test_giraph_json(seeded, tmp_path):
    lists, edges = draw_lists(seeded, seeded.choice([INTEGERS, NAMES]), True)
    style = {"separators": seeded.choice([(",", ":"), (", ", ": ")]), "ensure_ascii": False}
    lines = [json.dumps([vertex, len(own), own], **style) for vertex, own in lists.items()]
    graph = save_and_read(seeded, tmp_path / "graph", sprinkle(seeded, lines, ""))
    assert graph.edges == edges and graph.vertices == [(vertex, float(len(own))) for vertex, own in lists.items()]


@pytest.mark.parametrize("format", ["dimacs", "mtx", "konect"])
def test_formats_with_a_size_line(seeded, tmp_path, format):
    weighted, undirected = format == "dimacs" or seeded.random() < 0.5, format != "dimacs" and seeded.random() < 0.5
    edges, gap = draw_edges(seeded, range(1, 12), weighted), seeded.choice([" ", "\t", "  "])
    field, symmetry = "real" if weighted else "pattern", "symmetric" if undirected else "general"
    top, tag, comment = {
        "dimacs": (['c a "road', f"p sp 14 {len(edges)}"], ["a"], "c a 1 2 3"),
        "mtx": ([f"%%MatrixMarket matrix coordinate {field} {symmetry}", "%", f"14 14 {len(edges)}"], [], "% 1 2"),
        "konect": ([f"% {'sym' if undirected else 'asym'} posweighted", f"% {len(edges)} 14 14"], [], "% 1 2"),
    }[format]
    lines = [gap.join(map(str, [*tag, *edge[: 2 + weighted]])) + seeded.choice(["", "", " "]) for edge in edges]
    graph = save_and_read(seeded, tmp_path / "graph", top + sprinkle(seeded, lines, "", comment))
    assert graph.edges == edges and graph.plan.undirected == undirected and graph.plan.description.startswith(format)
    assert [vertex for vertex, _ in graph.vertices] == ([] if format == "konect" else list(range(1, 15)))


def test_metis(seeded, tmp_path):
    weighted, valued = seeded.random() < 0.5, seeded.random() < 0.5
    pairs = sorted({tuple(sorted(seeded.sample(range(1, 15), 2))) for _ in range(12)})
    weights = {pair: float(seeded.randint(1, 9)) if weighted else None for pair in pairs}
    lines = []
    for vertex in range(1, 16):
        own = [(a + b - vertex, weights[a, b])[: 1 + weighted] for a, b in pairs if vertex in (a, b)]
        lines.append(" ".join(str(int(cell)) for cell in [vertex * 3] * valued + [c for edge in own for c in edge]))
    lines = sprinkle(seeded, [f"15 {len(pairs)} {valued:d}{weighted:d}", *lines], "% note")
    graph = save_and_read(seeded, tmp_path / "mesh.graph", lines)
    assert graph.edges == [(*pair, weights[pair]) for pair in pairs] and graph.plan.undirected
    assert graph.vertices == [(vertex, vertex * 3 if valued else None) for vertex in range(1, 16)]


def test_parquet(seeded, tmp_path):
    edges = draw_edges(seeded, seeded.choice([INTEGERS, NAMES, ["1", "2"]]), weighted := seeded.random() < 0.5)
    sources, targets, weights = map(pa.array, zip(*edges, strict=True))
    columns = {"note": sources, "Dst": targets.dictionary_encode(), "src": sources} | (
        {"weight": weights} if weighted else {}
    )
    pq.write_table(pa.table(columns), tmp_path / "graph", row_group_size=seeded.randint(1, 9))
    assert read(tmp_path / "graph", [seeded.randrange(1 << 20) for _ in range(6)]).edges == edges
