"""Parquet, ORC, Avro, JSON lines, SequenceFiles and Hadoop's codecs."""

import datetime
import decimal
import gzip
import io
import json
import random
import re
import struct
import sys
import uuid
import zlib

import cramjam
import fastavro
import pyarrow as pa
import pyarrow.orc
import pyarrow.parquet as pq
import pytest

from hdfs_io import inputs
from hdfs_io.errors import InputError
from hdfs_io.formats import json_lines
from hdfs_io.inputs import plan_input
from tests.hdfs_io.formats.samples import EDGES, EXPECTED, TEXT, edges_of, rows_of, table_of
from tests.hdfs_io.reading import read

CHAIN = [(n, n + 1, n / 4) for n in range(3000)]
TYPED = [name for name, rows in EXPECTED.items() if "kind" in rows[0]]


def part_of(folder):
    return next(folder.glob("part-*")) if folder.is_dir() else folder


@pytest.mark.parametrize("name", EXPECTED)
def test_the_edges_are_those_that_spark_reads_however_they_are_split(written, name):
    whole = read(written / name).edges
    assert sorted(whole) == edges_of(name)
    assert read(written / name, random.Random(name).sample(range(1, 20_000), 6) + [1, 2]).edges == whole


@pytest.mark.parametrize("name", TYPED)
def test_every_column_is_what_spark_reads(written, name):
    def plain(title, value):
        if value is None or isinstance(value, bool):
            return value
        if title == "at":
            return datetime.datetime.fromisoformat(str(value)).replace(tzinfo=None)
        return float(value) if title in ("amount", "weight") else str(value)

    def tidy(rows):
        return sorted(repr({title: plain(title, row.get(title)) for title in EXPECTED[name][0]}) for row in rows)

    assert tidy(rows_of(written / name)) == tidy(EXPECTED[name])


@pytest.mark.parametrize("name", ["files/stripes", "files/blocks-snappy", "files/blocks-lz4", "sequences/block-lz4"])
def test_one_file_is_shared_among_splits(written, name, monkeypatch):
    monkeypatch.setattr(inputs, "MIN_SPLIT_BYTES", 1)
    plan = plan_input([str(written / name)], split_count=3)
    counts = [sum(len(rows.sources) for rows in inputs.read_split(plan, n, False)) for n in range(len(plan.splits))]
    assert sum(counts) == len(EXPECTED[name]) and sorted(counts)[-2] > 0


SAMPLES = ["parquet-snappy", "orc-zlib", "avro-snappy", "avro-deflate", "json-none", "json-snappy", "json-lz4"]
SAMPLES = [f"files/{name}" for name in SAMPLES] + ["sequences/block-default", "sequences/plain"]


@pytest.mark.parametrize("name", SAMPLES)
def test_a_truncated_file_is_refused(written, name, tmp_path):
    data = (part := part_of(written / name)).read_bytes()
    for length in (3, 9, 41, len(data) // 2 + 1, len(data) - 7, len(data) - 2):
        (path := tmp_path / part.name).write_bytes(data[:length])
        with pytest.raises(InputError, match=re.escape(str(path))):
            read(path)


@pytest.mark.parametrize("name", SAMPLES)
def test_damage_gives_a_plain_error_or_goes_unseen(written, name, tmp_path):
    data, chance, refused = (part := part_of(written / name)).read_bytes(), random.Random(name), 0
    for _ in range(25):
        at = chance.randrange(len(data))
        (path := tmp_path / part.name).write_bytes(data[:at] + chance.randbytes(3) + data[at + 3 :])
        try:
            read(path)
        except InputError as error:
            refused += str(path) in str(error)
    assert refused


@pytest.mark.parametrize("suffix", ["parquet", "orc", "avro", "seq", "graphml", "gml", "net", "xlsx", "zip", "tar.gz"])
def test_an_empty_file_is_refused_unless_it_is_a_part(tmp_path, suffix):
    (path := tmp_path / f"part.{suffix}").touch()
    with pytest.raises(InputError, match="is empty"):
        read(path)
    (tmp_path / "000000_0").write_bytes(b"ORC")
    (tmp_path / "000001_0.snappy").write_bytes(bytes(4))
    (tmp_path / "day=1_$folder$").write_text("marker")
    (tmp_path / "000002_0").write_bytes(TEXT)
    assert read(tmp_path).edges == EDGES


@pytest.mark.parametrize("first", ["ORC\tLAX\n", "SEQ\x01a.b\n", "Obj\x01x\n", "graph\tx\n", "<a>\t<b>\n", "x\x01y\n"])
def test_text_that_starts_like_a_mark_stays_text(tmp_path, first):
    (tmp_path / "edges").write_text(first * 3)
    delimiter = "\x01" if "\x01" in first else "\t"
    assert read(tmp_path / "edges", delimiter=delimiter).edges == [(*first.strip().split(delimiter), None)] * 3


@pytest.mark.parametrize(
    ("name", "cause"), [("hive/rcfile", "RCFile"), ("sequences/MapWritable", "holds org.apache.hadoop.io.MapWritable")]
)
def test_what_is_not_read_is_named(written, name, cause):
    with pytest.raises(InputError, match=cause):
        read(written / name)


def test_a_missing_library_names_its_extra(written, monkeypatch):
    monkeypatch.setitem(sys.modules, "fastavro", None)
    monkeypatch.setitem(sys.modules, "pyroaring", None)
    for name, extra in {"files/avro-xz": "avro", "delta/vectors": "delta", "iceberg/vectors": "iceberg"}.items():
        with pytest.raises(InputError, match=rf"pip install 'giraphy\[{extra}\]'"):
            read(written / name)
    assert sorted(read(written / "delta/checkpoint").edges) == edges_of("delta/checkpoint")


def save_avro(path, fields, rows, **options):
    schema = {"type": "record", "name": "row", "fields": [{"name": n, "type": t} for n, t in fields.items()]}
    with path.open("wb") as file:
        fastavro.writer(file, schema, [dict(zip(fields, row, strict=True)) for row in rows], **options)


@pytest.mark.parametrize("format", ["parquet", "orc", "avro", "jsonl"])
def test_an_error_in_a_later_split_names_its_row(tmp_path, format):
    edges, path = [*CHAIN[:2500], (None, 1, 1.0), *CHAIN[2500:]], tmp_path / "data"
    if format == "parquet":
        pq.write_table(table_of(edges), path, row_group_size=500)
    elif format == "orc":
        pyarrow.orc.write_table(table_of(edges), path, stripe_size=1024, batch_size=500)
    elif format == "avro":
        save_avro(path, {"src": ["null", "long"], "dst": "long", "weight": "double"}, edges, sync_interval=999)
    else:
        path.write_text("".join(json.dumps(row) + "\n" for row in table_of(edges).to_pylist()))
    offsets = [path.stat().st_size * n // 7 for n in range(1, 7)]
    with pytest.raises(InputError, match=r"(row|record|line) 2501: .*null"):
        read(path, offsets)
    assert read(path, offsets, nulls="skip").edges == CHAIN


def test_row_groups_that_cannot_match_are_not_read(tmp_path):
    pq.write_table(table_of(CHAIN), path := tmp_path / "data", row_group_size=1000)
    data = bytearray(path.read_bytes())
    data[5:400] = bytes(395)
    path.write_bytes(data)
    assert read(path, where="src >= 2500").edges == CHAIN[2500:]
    with pytest.raises(InputError, match="corrupt"):
        read(path, where="src >= 500")


def test_times_beyond_nanoseconds_reach_and_untitled_columns(tmp_path):
    times = [datetime.datetime(9999, 12, 31, 23, 59, 59, 999999), datetime.datetime(1600, 1, 1), None]
    table = table_of(EDGES[:3]).append_column("until", pa.array(times))
    pyarrow.orc.write_table(table, tmp_path / "orc")
    pq.write_table(table, tmp_path / "parquet", use_deprecated_int96_timestamps=True, store_schema=False)
    assert [row["until"] for row in rows_of(tmp_path / "parquet")] == times
    assert read(tmp_path / "orc").edges == EDGES[:3]
    with pytest.raises(InputError, match="a time outside 1678 to 2261"):
        rows_of(tmp_path / "orc")
    pyarrow.orc.write_table(table_of(EDGES, ["_col0", "_col1", "_col2"]), tmp_path / "hive")
    assert read(tmp_path / "hive").edges == EDGES


def test_avros_logical_types_and_unions(tmp_path):
    id, moment = uuid.uuid4(), datetime.datetime(2026, 3, 1, 8, 30, tzinfo=datetime.UTC)
    tree = {"type": "record", "name": "tree", "fields": [{"name": "next", "type": ["null", "tree"]}]}
    columns = {
        "src": ({"type": "string", "logicalType": "uuid"}, str(id)),
        "dst": (["int", "string"], "ann"),
        "weight": (["null", "int", "double"], 2),
        "kind": ({"type": "enum", "name": "kind", "symbols": ["wire", "card"]}, "card"),
        "again": ("kind", "wire"),
        "at": ({"type": "long", "logicalType": "timestamp-millis"}, moment),
        "local": ({"type": "long", "logicalType": "local-timestamp-micros"}, moment.replace(tzinfo=None)),
        "time": ({"type": "int", "logicalType": "time-millis"}, moment.time()),
        "sum": ({"type": "bytes", "logicalType": "decimal", "precision": 5, "scale": 2}, decimal.Decimal("-1.25")),
        "tree": (tree, {"next": {"next": None}}),
    }
    row = {title: value for title, (_, value) in columns.items()}
    rows = [row, row | {"dst": 7}]
    save_avro(tmp_path / "data", {title: type for title, (type, _) in columns.items()}, [row.values() for row in rows])
    assert rows_of(tmp_path / "data") == [row, row | {"dst": "7"}]
    assert read(tmp_path / "data").edges == [(str(id), "ann", 2.0), (str(id), "7", 2.0)]


def test_json_lines_whose_types_and_keys_change(tmp_path):
    rows = [{"src": n, "dst": n + 1} for n in range(3000)]
    rows += [{"dst": 2**64, "src": "2026-03-01", "kind": "wire", "other": [1, "a"]}]
    (tmp_path / "a.json").write_text("\r\n\r\n".join(map(json.dumps, rows)))
    (tmp_path / "b.json").write_text('{"src": 1}\n')
    assert read(tmp_path, [999], where="kind = 'wire'").edges == [("2026-03-01", str(2**64), None)]
    assert len(read(tmp_path, nulls="skip").edges) == 3001


@pytest.mark.parametrize(("a", "b", "c"), [(1, 2, 3), ("ann", "bob", "cy")])
def test_an_object_of_targets_and_their_weights(tmp_path, a, b, c):
    rows = [{"src": a, "dst": {b: 5, c: 7}}, {"src": b, "dst": {a: 2}}]
    (path := tmp_path / "data").write_text("\n".join(map(json.dumps, rows)))
    assert read(path, [5]).edges == [(a, b, 5.0), (a, c, 7.0), (b, a, 2.0)]


def test_a_weight_that_comes_too_late_to_be_found_is_told(tmp_path, monkeypatch):
    (path := tmp_path / "data").write_text('{"src": 1, "dst": 2}\n' * 3000 + '{"src": 1, "dst": 2, "Weight": 3}')
    assert read(path, where="weight > 0").edges == [(1, 2, 3.0)]
    monkeypatch.setattr(json_lines, "SEARCHED_BYTES", 0)
    assert "line 3001: the key 'weight' is not read" in read(path).warnings[0]


def test_a_bad_line_of_json_is_named(tmp_path):
    for count in (0, 1, 3000):
        (path := tmp_path / "data").write_text('{"src": 1, "dst": 2}\n' * count + '{"src": 1, "dst":\n{"src": 2}\n')
        with pytest.raises(InputError, match=f"line {count + 1}: the JSON is truncated or malformed"):
            read(path, [777] * bool(count))


def java_snappy(data):
    block = bytes(cramjam.snappy.compress_raw(data))
    return b"\x82SNAPPY\0" + struct.pack(">III", 1, 1, len(block)) + block


@pytest.mark.parametrize("pack", [cramjam.snappy.compress, cramjam.lz4.compress, java_snappy, zlib.compress])
def test_the_framed_codecs(tmp_path, pack):
    (path := tmp_path / "data").write_bytes(data := bytes(pack(TEXT * 3000)))
    assert read(path).edges == EDGES * 3000
    path.write_bytes(data[:-5])
    with pytest.raises(InputError, match="truncated or corrupt"):
        read(path)


def sequence_file(key_class, value_class, pairs, codec=None, pack=bytes):
    """For the kinds that the fixtures lack. Lengths are under 128."""

    def text(data):
        return bytes([len(data)]) + data

    def cell(value):
        if isinstance(value, bytes):
            return struct.pack(">i", len(value)) + value
        return struct.pack(">q", value) if isinstance(value, int) else text(value.encode())

    file, sync = io.BytesIO(), bytes(range(16))
    file.write(b"SEQ\6" + b"".join(text(f"org.apache.hadoop.io.{name}".encode()) for name in (key_class, value_class)))
    file.write(
        (b"\1\0" + text(f"org.apache.hadoop.io.compress.{codec}".encode()) if codec else b"\0\0") + bytes(4) + sync
    )
    for number, (key, value) in enumerate(pairs, 1):
        key, value = cell(key), pack(cell(value))
        file.write(
            struct.pack(">ii", len(key + value), len(key)) + key + value + (b"\xff" * 4 + sync) * (number % 9 == 0)
        )
    return file.getvalue()


@pytest.mark.parametrize(
    ("data", "options", "edges", "warns"),
    [
        (("Text", "Text", [("a b", "c")], "GzipCodec", gzip.compress), {}, [("a b", "c", None)], False),
        (
            ("Text", "Text", [("1", "2")], "ZStandardCodec", lambda b: bytes(cramjam.zstd.compress(b))),
            {},
            [(1, 2, None)],
            False,
        ),
        (
            ("LongWritable", "Text", [(0, "1,2"), (4, "20,3"), (9, "3,4")]),
            {},
            [(1, 2, None), (20, 3, None), (3, 4, None)],
            False,
        ),
        (("LongWritable", "Text", [(7, "1,2"), (8, "2,3")]), {}, [(7, 1, 2.0), (8, 2, 3.0)], True),
        (("LongWritable", "Text", [(7, "1,2"), (8, "2,3")]), {"columns": "2,3"}, [(1, 2, None), (2, 3, None)], False),
        (("BytesWritable", "BytesWritable", [(b"\xff\0", b"ann")]), {}, [("ff00", "ann", None)], False),
    ],
)
def test_the_keys_and_values_of_sequence_files(tmp_path, data, options, edges, warns):
    (tmp_path / "data").write_bytes(sequence_file(*data))
    graph = read(tmp_path / "data", **options)
    assert (graph.edges, any("--columns 2,3" in warning for warning in graph.warnings)) == (edges, warns)


@pytest.mark.parametrize(("bad", "cause"), [("2\tmuch", "is not a number"), ("2\n3", "a line break")])
def test_a_bad_record_of_a_sequence_file_is_named(tmp_path, bad, cause):
    pairs = [("1", "2\t0.5")] * 30_000 + [("1", bad)] + [("1", "2\t0.5")] * 30
    (path := tmp_path / "data").write_bytes(sequence_file("Text", "Text", pairs))
    with pytest.raises(InputError, match=f"line 30001: .*{cause}"):
        read(path, [100, 300_000])
