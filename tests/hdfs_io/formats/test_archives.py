"""Zips, tars and workbooks."""

import datetime
import gzip
import io
import random
import tarfile
import zipfile

import openpyxl
import pyarrow.parquet as pq
import pytest

from hdfs_io import archives
from hdfs_io.archives import packed
from hdfs_io.errors import InputError
from tests.hdfs_io.formats.samples import EDGES, TEXT, rows_of, table_of
from tests.hdfs_io.reading import read

KINDS = ["zip", "tar", "tar.gz", "tar.bz2", "tar.xz"]


def pack(path, members):
    if path.suffix == ".zip":
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, data in members.items():
                archive.writestr(name, data)
        return path
    with tarfile.open(path, "w:" + path.suffix[1:].replace("tar", "")) as archive:
        for name, data in members.items():
            (entry := tarfile.TarInfo(name)).size = len(data)
            archive.addfile(entry, io.BytesIO(data))
    return path


@pytest.mark.parametrize("kept", [0, 1 << 20])
@pytest.mark.parametrize("kind", KINDS)
def test_the_data_among_the_notes(tmp_path, kind, kept, monkeypatch):
    monkeypatch.setattr(packed, "_KEPT_BYTES", kept)
    konect = {
        "g/README.g": b"a graph",
        "g/meta.g": b"name: G",
        "g/ent.g.name": b"a",
        "g/out.g": b"% asym positive\n" + TEXT,
    }
    pq.write_table(table_of(EDGES), parquet := io.BytesIO())
    for number, members in enumerate(
        [
            konect,
            {"g.edges": TEXT, "readme.html": b"<p>", "__MACOSX/._g.edges": b"\0"},
            {"./b.txt.gz": gzip.compress(TEXT[16:]), "./a.txt": TEXT[:16], "LICENSE": b"free to use"},
            {"../../t/part-0.parquet": parquet.getvalue(), "t/_SUCCESS": b""},
        ]
    ):
        graph = read(pack(tmp_path / f"{number}.{kind}", members).rename(tmp_path / f"no-suffix-{number}"), [50])
        assert (graph.edges, graph.warnings) == (EDGES, [])
    assert len(list(tmp_path.iterdir())) == 4


def test_other_tables_beside_the_edges(tmp_path):
    snap = {"g/g_edges.csv": b"node_1,node_2\n1,2\n", "g/g_target.csv": b"id,target\n1,0\n", "g/g_features.json": b"{}"}
    graph = read(path := pack(tmp_path / "g.zip", snap))
    assert graph.edges == [(1, 2, None)] and "'g/g_target.csv' passed over" in graph.warnings[0]
    graph = read(f"{path}!/g/*edges*", vertices=f"{path}!/g/g_target.csv")
    assert (graph.edges, graph.vertices, graph.warnings) == ([(1, 2, None)], [(1, 0)], [])
    for number, names in enumerate([("DE/edges.csv", "FR/edges.csv"), ("a.txt", "a.circles")]):
        with pytest.raises(InputError, match=f"name the one to read, as in '{tmp_path}/{number}.zip!/"):
            read(pack(tmp_path / f"{number}.zip", dict.fromkeys(names, TEXT)))
    with pytest.raises(InputError, match="holds no data"):
        read(pack(tmp_path / "notes.zip", {"README": b"later"}))
    with pytest.raises(InputError, match="g.zip!/absent does not exist"):
        read(f"{path}!/absent")


@pytest.mark.parametrize("names", [("citation_net.txt", "nodes.txt"), ("g.e", "g.v")])
def test_vertices_beside_the_edges(tmp_path, names):
    graph = read(pack(tmp_path / "g.zip", dict(zip(names, (TEXT, b"9\t4\n"), strict=True))))
    assert (graph.edges, graph.vertices, graph.warnings) == (EDGES, [(9, 4)], [])


@pytest.mark.parametrize("kind", KINDS)
def test_an_archive_that_is_cut_short(tmp_path, kind):
    chance = random.Random(1)
    text = "".join(f"{chance.randrange(999)} {chance.randrange(999)}\n" for _ in range(999)).encode()
    data = pack(tmp_path / f"g.{kind}", {"a.txt": text, "b.txt": text[::-1].strip()}).read_bytes()
    second_header = 512 + -(-len(text) // 512) * 512
    for length in (2, 60, 700, len(data) // 2, second_header if kind == "tar" else len(data) - 3):
        (path := tmp_path / f"{length}.{kind}").write_bytes(data[:length])
        with pytest.raises(InputError, match=f"{path}.* truncated or corrupt"):
            read(path)


def test_a_members_bad_line_and_a_wrong_checksum(tmp_path):
    with pytest.raises(InputError, match=r"g.zip!/g.txt, line 6: "):
        read(pack(tmp_path / "g.zip", {"g.txt": TEXT + b"1\t2\tmuch\n"}))
    with zipfile.ZipFile(path := tmp_path / "stored.zip", "w") as archive:
        archive.writestr("g.txt", TEXT)
    path.write_bytes(path.read_bytes().replace(b"0.25", b"0.26"))
    with pytest.raises(InputError, match="truncated or corrupt"):
        read(path)


def test_a_bomb_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(archives, "_HARMLESS_BYTES", 1 << 18)
    (tmp_path / "g.graphml.gz").write_bytes(gzip.compress(b"<graphml>\n" + b"<a/>\n" * 200_000))
    for kind in ("zip", "tar.gz"):
        pack(tmp_path / f"g.{kind}", {"g.txt": b"\n" * 1_000_000})
    for path in tmp_path.iterdir():
        with pytest.raises(InputError, match="decompression bomb"):
            read(path)
    with pytest.raises(InputError, match="is an archive"):
        read(pack(tmp_path / "outer.zip", {"inner.zip": (tmp_path / "g.zip").read_bytes()}))
    with pytest.raises(InputError, match="a header claims"):
        read(pack(tmp_path / "name.tar", {"n" * 2_000_000: TEXT}))


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def test_a_sheet_as_people_lay_it_out(tmp_path):
    rows = [["Payments"], [], ["Source", "Target", "Weight", "Day"]]
    rows += [["lee, ann", '#tag "x"', 1.5, datetime.date(2026, 3, 1)], [], ["two\nlines", 7.0, 1234, None]]
    path = workbook(
        tmp_path / "g.xlsx", Notes=[["about this"]], Sheet2=[row and [None, *row] for row in rows], Blank=[]
    )
    graph = read(path)
    assert graph.edges == [("lee, ann", '#tag "x"', 1.5), ("two\nlines", "7", 1234.0)]
    assert "'Sheet2' read, and 'Notes' passed over" in graph.warnings[0]
    assert rows_of(path)[0]["Day"] == "2026-03-01"


def test_sheets_of_edges_and_of_vertices(tmp_path):
    edges, people = [("source", "target", "weight"), *EDGES], [("id", "value"), (9, 4)]
    path = workbook(tmp_path / "a.xlsx", Nodes=people, Edges=edges)
    other = workbook(tmp_path / "b.xlsx", People=people, May=edges, June=edges[:2])
    for graph in (read(path), read(path, vertices=str(path)), read(f"{other}!/May", vertices=str(other))):
        assert (graph.edges, graph.vertices) == (EDGES, [(9, 4)])
    with pytest.raises(InputError, match="holds 'June', 'May': name the one"):
        read(other)


def test_what_a_workbook_may_not_hold(tmp_path):
    with pytest.raises(InputError, match=r"!/S, line 3: the id #N/A"):
        read(workbook(tmp_path / "a.xlsx", S=[("source", "target"), (1, 2), (2, "#N/A")]))
    with pytest.raises(InputError, match=r"!/S, line 2: .*#N/A"):
        read(workbook(tmp_path / "b.xlsx", S=[("source", "target", "weight"), (1, 2, "=A2*B2")]))
    with zipfile.ZipFile(tmp_path / "a.xlsx") as book:
        members = {name: book.read(name) for name in book.namelist()}
    sheet = members[name := "xl/worksheets/sheet1.xml"]
    changes = {
        "Entities": b'<!DOCTYPE a [<!ENTITY x "1">]>' + sheet[sheet.index(b"<worksheet") :],
        "Parse": sheet[:-40],
    }
    for cause, text in changes.items():
        with pytest.raises(InputError, match=f"the workbook .* is damaged or cannot be read .*{cause}"):
            read(pack(tmp_path / f"{cause}.zip", members | {name: text}))
