"""Tables in which not every file is live. Those that Spark wrote are also read in test_warehouse.py."""

import base64
import json
import random
import shutil
import struct

import pyarrow as pa
import pyarrow.orc
import pyarrow.parquet as pq
import pyroaring
import pytest

from hdfs_io.datasets import plan_table
from hdfs_io.errors import InputError
from hdfs_io.inputs import plan_input
from hdfs_io.locations import locate
from tests.hdfs_io.formats.samples import EDGES, EXPECTED, edges_of, table_of
from tests.hdfs_io.reading import read


def commit(table, version, *actions):
    (table / f"_delta_log/{version:020}.json").write_text("\n".join(map(json.dumps, actions)))


def save(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


def test_a_random_history_ends_where_arithmetic_says(tmp_path):
    import deltalake

    chance, live = random.Random(1), []
    for step in range(12):
        if step % 3 == 2:
            deltalake.DeltaTable(tmp_path).delete(f"dst = {(gone := chance.randrange(4))}")
            live = [edge for edge in live if edge[1] != gone]
        else:
            edges = [(chance.randrange(3), chance.randrange(4), float(step)) for _ in range(6)]
            mode = "overwrite" if step == 4 else "append"
            deltalake.write_deltalake(tmp_path, table_of(edges), mode=mode, partition_by=["src"])
            live = edges + live * (mode == "append")
        if step == 7:
            deltalake.DeltaTable(tmp_path).optimize.compact()
            deltalake.DeltaTable(tmp_path).create_checkpoint()
        assert sorted(read(tmp_path).edges) == sorted(live)


@pytest.mark.parametrize("name", ["delta/checkpoint", "delta/sidecars", "delta/vectors"])
def test_a_checkpoint_stands_for_the_commits_that_were_cleaned_up(copy_of, name):
    table = copy_of(name)
    for version in range(3):
        (table / f"_delta_log/{version:020}.json").unlink()
    assert sorted(read(table).edges) == edges_of(name)
    sorted(table.glob("_delta_log/**/*.checkpoint.*parquet"))[0].unlink()
    with pytest.raises(InputError, match="lacks version 0|is missing"):
        read(table)


@pytest.mark.parametrize(
    ("name", "pattern"),
    [
        ("delta/checkpoint", "_delta_log/*3.json"),
        ("delta/checkpoint", "_delta_log/*.parquet"),
        ("delta/checkpoint", "*.parquet"),
        ("delta/vectors", "*.bin"),
        ("iceberg/vectors", "metadata/v3.*"),
        ("iceberg/vectors", "metadata/snap-*"),
        ("iceberg/vectors", "metadata/*-m?.avro"),
        ("iceberg/vectors", "data/*.puffin"),
        ("iceberg/changed_orc", "data/*-deletes.orc"),
        ("iceberg/equalities", "data/equal.parquet"),
    ],
)
def test_a_table_with_a_file_cut_short_is_refused(copy_of, name, pattern):
    table = copy_of(name)
    files = {file: file.read_bytes() for file in table.glob(pattern)}
    for length in (30, 0 if pattern != "_delta_log/*.parquet" else 9):
        for file, data in files.items():
            file.write_bytes(data[:length])
        with pytest.raises(InputError, match=f"{table}.*(truncated|corrupt)"):
            read(table)


@pytest.mark.parametrize(
    ("protocol", "cause"),
    [
        ({"minReaderVersion": 3, "readerFeatures": ["timestampNtz", "catalogManaged"]}, "needs catalogManaged,"),
        ({"minReaderVersion": 1, "writerFeatures": ["coordinatedCommits-preview"]}, "needs coordinatedCommits"),
        ({"minReaderVersion": 4}, "needs reader version 4"),
    ],
)
def test_an_unknown_feature_is_refused_by_name(copy_of, protocol, cause):
    commit(table := copy_of("delta/checkpoint"), 4, {"protocol": protocol})
    with pytest.raises(InputError, match=cause):
        read(table)


def test_a_file_elsewhere_with_a_vector_in_the_log(copy_of, tmp_path):
    pq.write_table(table_of(EDGES), other := tmp_path / "a clone.parquet", row_group_size=2)
    data = struct.pack("<i", 1681511377) + pyroaring.BitMap64([0, 3]).serialize()
    alphabet = b"0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ.-:+=^!/*?&<>()[]{}@%$#"
    z85 = base64.b85encode(data, pad=True).translate(bytes.maketrans(base64._b85alphabet, alphabet)).decode()
    vector = {"storageType": "i", "pathOrInlineDv": z85, "sizeInBytes": len(data), "cardinality": 2}
    add = {"path": other.as_uri().replace("///", "/"), "size": other.stat().st_size, "deletionVector": vector}
    commit(table := copy_of("delta/checkpoint"), 4, {"add": add})
    assert sorted(read(table, [400, 800]).edges) == sorted([*edges_of("delta/checkpoint"), *EDGES[1:3], EDGES[4]])


@pytest.mark.parametrize(
    ("name", "inside", "kind"),
    [
        ("delta/partitioned", "kind=card", "card"),
        ("delta/partitioned", "kind=card/day=*/*.parquet", "card"),
        ("delta/vectors", "*", None),
        ("delta/mapped-by-id", "*", None),
        ("iceberg/first_version", "data/kind=wire", "wire"),
        ("iceberg/changed_parquet", "data", None),
        ("iceberg/vectors", "metadata/v3.metadata.json", None),
    ],
)
def test_a_path_inside_a_table_gives_its_live_rows(written, name, inside, kind):
    rows = [row for row in EXPECTED[name] if kind in (None, row.get("kind"))]
    assert sorted(read(written / name / inside).edges) == sorted((r["src"], r["dst"], r["weight"]) for r in rows)


@pytest.mark.parametrize(
    "name", ["delta/partitioned", "iceberg/imported", "iceberg/first_version", "iceberg/changed_orc"]
)
def test_a_condition_sees_the_tables_columns(written, name):
    rows = [row for row in EXPECTED[name] if row["day"] >= "2026-03-02" and row["src"] > 2]
    edges = read(written / name, where="day >= '2026-03-02' and src > 2").edges
    assert sorted(edges) == sorted((row["src"], row["dst"], row["weight"]) for row in rows) != []


@pytest.mark.parametrize("name", ["delta/partitioned", "iceberg/first_version"])
@pytest.mark.parametrize(("condition", "ends"), [("kind is null", (3, 4)), ("kind = 'a/b=é %'", (2, 3))])
def test_partitions_are_ruled_out_by_the_log_and_not_by_their_folders(written, name, condition, ends):
    graph = read(written / name, where=condition)
    assert [edge[:2] for edge in graph.edges] == [ends] and "rules out" in graph.plan.description


def test_a_plain_delta_table_has_the_fingerprint_of_its_files(tmp_path):
    import deltalake

    for edges in (EDGES[:2], EDGES[2:]):
        deltalake.write_deltalake(tmp_path, table_of(edges), mode="append")
    before = plan_input([str(tmp_path)]).fingerprint
    assert len(plan_table([str(tmp_path)])["files"]) == 2
    shutil.rmtree(tmp_path / "_delta_log")
    assert plan_input([str(tmp_path)]).fingerprint == before


@pytest.mark.parametrize("name", ["delta/vectors", "iceberg/equalities"])
def test_a_table_inside_an_archive(written, tmp_path, name):
    assert sorted(read(shutil.make_archive(tmp_path / "table", "gztar", written, name)).edges) == edges_of(name)


def test_peers_are_not_given_deleted_rows(written):
    with pytest.raises(InputError, match="Delta table, which only vertex programs"):
        plan_table([str(written / "delta/vectors")])


def test_icebergs_version_without_a_hint(copy_of):
    folder = (table := copy_of("iceberg/vectors")) / "metadata"
    for version in (1, 2, 3):
        old = folder / f"v{version}.metadata.json"
        text = old.read_text().replace("v1.meta", "00001-a.meta").replace("v2.meta", "00002-a.meta")
        (folder / f"{version:05}-a.metadata.json").write_text(text)
        old.unlink()
    (folder / "version-hint.text").unlink()
    assert sorted(read(table).edges) == edges_of("iceberg/vectors")
    assert len(read(folder / "00001-a.metadata.json").edges) == 40

    made_again = json.loads((folder / "00001-a.metadata.json").read_text()) | {"last-updated-ms": 2**50}
    (folder / "00000-b.metadata.json").write_text(json.dumps(made_again))
    with pytest.raises(InputError, match="may be at 00003-a.metadata.json or at 00000-b"):
        read(table)


def test_icebergs_default_for_a_column_that_came_later(copy_of):
    metadata = json.loads((file := copy_of("iceberg/rolled_back") / "metadata/v3.metadata.json").read_text())
    metadata["schemas"][0]["fields"] += [{"id": 9, "name": "day", "type": "date", "initial-default": "2026-03-01"}]
    file.write_text(json.dumps(metadata))
    assert sorted(read(file, where="day = '2026-03-01'").edges) == edges_of("iceberg/rolled_back")


def test_an_insert_only_acid_table(tmp_path):
    live = [
        "base_0000005_v0000020",
        "delta_0000006_0000007",
        "delta_0000008_0000008_0000",
        "delta_0000008_0000008_0001",
    ]
    dead = ["base_0000002", "base_0000005_v0000011", "delta_0000003_0000003_0000", "delta_0000006_0000006_0000"]
    save(tmp_path, {f"{name}/000000_0": f"{n} {n}\n" for n, name in enumerate(live + dead)} | {"000000_0": "9 9\n"})
    for path in (tmp_path, tmp_path / "*"):
        graph = read(path)
        assert graph.edges == [(n, n, None) for n in range(4)] and "ACID" in graph.warnings[0]
    (tmp_path / "delete_delta_0000009_0000009_0000").mkdir()
    with pytest.raises(InputError, match="Hive ACID table with deleted rows"):
        read(tmp_path)


def test_a_full_acid_table_is_refused(tmp_path):
    titles = ["operation", "originalTransaction", "bucket", "rowId", "currentTransaction"]
    (tmp_path / "base_0000001").mkdir()
    table = pa.table(dict.fromkeys(titles, [0]) | {"row": [{"src": 1, "dst": 2}]})
    pyarrow.orc.write_table(table, tmp_path / "base_0000001/bucket_00000")
    with pytest.raises(InputError, match="Hive ACID"):
        read(tmp_path)


def test_hudi_is_read_only_before_its_first_change(tmp_path):
    pq.write_table(table_of(EDGES), tmp_path / "group_0-1-1_100.parquet")
    save(tmp_path, dict.fromkeys([".hoodie/100.inflight", ".hoodie/100.commit", ".hoodie/hoodie.properties"], ""))
    assert read(tmp_path).edges == EDGES
    save(tmp_path, {".hoodie/200.deltacommit": ""})
    for path in (tmp_path, tmp_path / "*.parquet"):
        with pytest.raises(InputError, match="Hudi"):
            read(path)


def test_a_streams_uncommitted_files_are_left_out(tmp_path):
    log = "v1\n" + json.dumps({"path": "hdfs://old/out/part-a.csv", "action": "add"})
    save(tmp_path, {"_spark_metadata/0": log, "part-a.csv": "1,2\n", "part-b.csv": "1,2\n"})
    assert read(tmp_path).edges == [(1, 2, None)]


@pytest.mark.cluster
def test_every_kind_of_table_is_read_from_hdfs(written, hdfs_directory, tmp_path):
    names = ["delta/vectors", "delta/partitioned", "iceberg/changed_avro", "iceberg/equalities", "files/stripes"]
    names += ["files/blocks-snappy", "hive/sequencefile"]
    home = locate(hdfs_directory)
    for name in names:
        for file in (file for file in (written / name).rglob("[!.]*") if file.is_file()):
            (target := home / str(file.relative_to(written))).parent.mkdirs()
            target.write_bytes(file.read_bytes())
        assert sorted(read(home / name, [500]).edges) == edges_of(name), name
    with open(shutil.make_archive(tmp_path / "table", "gztar", written / "iceberg/vectors"), "rb") as file:
        (home / "table.tgz").write_bytes(file.read())
    assert sorted(read(home / "table.tgz").edges) == edges_of("iceberg/vectors")
