"""Each group of tables becomes one archive, whose `expected.json` has the rows that Spark reads from each table."""

import argparse
import json
import shutil
import tarfile
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pyspark.sql import DataFrame, SparkSession

from spark_checks.session import start_spark

ARCHIVES = Path(__file__).parents[2] / "tests/hdfs_io/formats/written_by_spark"
PAYMENTS = """select /*+ coalesce(1) */ bigint(src) src, bigint(dst) dst, double(weight) weight, kind, date(day) day,
    timestamp(at) at, cast(amount as decimal(9, 2)) amount, ok from values
    (1, 2, 0.5, 'wire', '2026-03-01', '2026-03-01 08:30:00.25', 10.25, true),
    (1, 3, 1.5, 'card', '2026-03-01', '2026-03-01 09:00:00', -3, false),
    (2, 3, 2.0, 'a/b=é %', '2026-03-02', '1969-12-31 23:59:59', 0, true),
    (3, 4, 0.25, null, '2026-03-02', null, null, null),
    (4, 1, 3.0, 'wire', '2026-03-03', '2026-03-03 00:00:00', 1234567.89, false)
    as t(src, dst, weight, kind, day, at, amount, ok)"""
CHAIN = "select id src, id + 1 dst, double(id / 4) weight from range({}, {}, 1, 1)"
Tables = Iterator[tuple[str, DataFrame | list[dict[str, Any]]]]


def files(spark: SparkSession, root: Path) -> Tables:
    payments = spark.table("payments")
    for format, codecs in {
        "parquet": "snappy lz4 zstd",
        "orc": "none zlib snappy zstd lz4 lzo",
        "avro": "uncompressed deflate snappy bzip2 xz zstandard",
        "json": "none gzip bzip2 deflate snappy lz4",
    }.items():
        rows = _rows(payments)
        for codec in codecs.split():
            payments.write.save(str(root / f"{format}-{codec}"), format, compression=codec)
            yield f"{format}-{codec}", rows
        payments.write.save(str(root / f"{format}-partitioned"), format, partitionBy=["day", "kind"])
        yield f"{format}-partitioned", rows
        lists = "select src, collect_list(dst) dst, named_struct('x', src) point, map('k', src) tags from payments"
        spark.sql(f"{lists} group by src").write.save(str(root / f"{format}-lists"), format)
        yield f"{format}-lists", payments.select("src", "dst")
    chain = spark.sql(CHAIN.format(0, 3000))
    for codec in ("snappy", "lz4"):
        small_blocks = {f"io.compression.codec.{codec}.buffersize": "1024"}
        chain.write.options(**small_blocks).csv(str(root / f"blocks-{codec}"), compression=codec)
        yield f"blocks-{codec}", chain
    small_stripes = {"orc.stripe.size": "1024", "orc.rows.between.memory.checks": "100", "orc.compress.size": "1024"}
    chain.write.options(**small_stripes).orc(str(root / "stripes"))
    yield "stripes", chain


def sequences(spark: SparkSession, root: Path) -> Tables:
    """Written with Hadoop's own classes, so the rows are those that were put in."""
    jvm, gateway = spark._jvm, spark.sparkContext._gateway
    io, settings = jvm.org.apache.hadoop.io, spark._jsc.hadoopConfiguration()
    for codec in ("snappy", "lz4"):  # so that one block is several chunks
        settings.set(f"io.compression.codec.{codec}.buffersize", "128")

    def write(name: str, pairs: list[tuple[Any, Any]], kind: str = "NONE", codec: str = "Default") -> None:
        writer = io.SequenceFile.Writer
        compressor = getattr(io.compress, f"{codec}Codec")()
        compressor.setConf(settings)
        options = gateway.new_array(writer.Option, 4)
        options[0] = writer.file(jvm.org.apache.hadoop.fs.Path(str(root / name)))
        options[1], options[2] = writer.keyClass(pairs[0][0].getClass()), writer.valueClass(pairs[0][1].getClass())
        options[3] = writer.compression(io.SequenceFile.CompressionType.valueOf(kind), compressor)
        file = io.SequenceFile.createWriter(settings, options)
        for number, (key, value) in enumerate(pairs, 1):
            file.append(key, value)
            if number % 25 == 0:
                file.sync()
        file.close()

    rows = [{"src": n, "dst": n + 1, "weight": n / 4} for n in range(60)]
    pairs = [(io.LongWritable(row["src"]), io.Text(f"{row['dst']}\t{row['weight']}")) for row in rows]
    write("plain", pairs)
    yield "plain", rows
    for kind in ("RECORD", "BLOCK"):
        for codec in ("Default", "BZip2", "Snappy", "Lz4"):  # gzip and zstd need Hadoop's native library
            write(name := f"{kind}-{codec}".lower(), pairs, kind, codec)
            yield name, rows
    for writable, ids in {
        "IntWritable": [0, -1, 2**31 - 1],
        "LongWritable": [0, -(2**63), 2**63 - 1],
        "VIntWritable": [127, 128, -112, -113, 70000],
        "VLongWritable": [1, -(2**40), 2**62],
        "Text": ["ann lee", "é, b", 'a "b"', "x" * 200],
    }.items():
        ring = list(zip(ids, ids[1:] + ids[:1], strict=True))
        write(writable, [(getattr(io, writable)(a), getattr(io, writable)(b)) for a, b in ring])
        yield writable, [{"src": a, "dst": b} for a, b in ring]
    write("NullWritable", [(io.NullWritable.get(), io.Text(f"{n},{n + 1}")) for n in range(3)])
    yield "NullWritable", [{"src": n, "dst": n + 1} for n in range(3)]
    for writable, value in {"DoubleWritable": 0.1, "FloatWritable": 0.25}.items():
        write(writable, [(io.Text(f"{n}\t{n + 1}"), getattr(io, writable)(value)) for n in range(3)])
        yield writable, [{"src": n, "dst": n + 1, "weight": value} for n in range(3)]
    write("MapWritable", [(io.Text("a"), io.MapWritable())])
    map_file = io.MapFile.Writer(
        settings,
        jvm.org.apache.hadoop.fs.FileSystem.getLocal(settings),
        str(root / "map-file"),
        *(writable.getClass() for writable in pairs[0]),
    )
    for pair in pairs:
        map_file.append(*pair)
    map_file.close()
    yield "map-file", rows
    spark.sparkContext.parallelize([(1, 2), (2, 3)], 3).saveAsSequenceFile(str(root / "rdd"))
    yield "rdd", [{"src": 1, "dst": 2}, {"src": 2, "dst": 3}]
    for codec in ("snappy", "lz4"):
        settings.unset(f"io.compression.codec.{codec}.buffersize")


def hive(spark: SparkSession, root: Path) -> Tables:
    spark.sql("set spark.sql.hive.convertMetastoreOrc=false")
    for format in ("textfile", "sequencefile", "orc", "avro", "rcfile"):
        spark.sql(f"create table {format} stored as {format} as select src, dst, weight from payments")
        if format != "rcfile":
            yield format, spark.table(format)


def delta(spark: SparkSession, root: Path) -> Tables:
    def create(name: str, query: str, partitions: str = "", **properties: str) -> str:
        listed = ", ".join(f"'delta.{key.replace('_', '.')}' = '{value}'" for key, value in properties.items())
        table = f"delta.`{root / name}`"
        spark.sql(f"create table {table} using delta {partitions} {listed and f'tblproperties ({listed})'} as {query}")
        return table

    table = create("partitioned", "select * from payments", "partitioned by (kind, day)", enableChangeDataFeed="true")
    spark.sql(f"update {table} set weight = 9 where dst = 3")
    yield "partitioned", spark.table(table)

    for name, properties in {"checkpoint": {}, "sidecars": {"checkpointPolicy": "v2"}}.items():
        spark.conf.set("spark.databricks.delta.checkpoint.partSize", "2")
        table = create(name, CHAIN.format(0, 5), checkpointInterval="2", **properties)
        spark.sql(f"insert into {table} {CHAIN.format(5, 10)}")
        spark.sql(f"delete from {table} where src = 1")
        spark.sql(f"delete from {table} where src = 7")
        yield name, spark.table(table)
    spark.conf.unset("spark.databricks.delta.checkpoint.partSize")

    table = create("vectors", CHAIN.format(0, 40), enableDeletionVectors="true", checkpointInterval="2")
    spark.sql(f"delete from {table} where src % 3 = 0")
    spark.sql(f"update {table} set dst = 99 where src = 4")
    spark.sql(f"delete from {table} where src between 20 and 35")
    yield "vectors", spark.table(table)

    for mode in ("name", "id"):
        query = "select dst src, src dst, weight, kind from payments"
        table = create(f"mapped-by-{mode}", query, "partitioned by (kind)", columnMapping_mode=mode)
        for change in ("rename column src to x", "rename column dst to src", "rename column x to dst"):
            spark.sql(f"alter table {table} {change}")
        spark.sql(f"alter table {table} add column note string")
        spark.sql(f"insert into {table} (src, dst, weight, kind, note) values (8, 9, 1, 'card', 'late')")
        yield f"mapped-by-{mode}", spark.table(table)


def iceberg(spark: SparkSession, root: Path) -> Tables:
    def create(name: str, query: str, partitions: str = "", version: int = 2, format: str = "parquet") -> str:
        properties = {"format-version": version, "write.format.default": format}
        if version > 1:
            properties |= {f"write.{change}.mode": "merge-on-read" for change in ("delete", "update")}
        listed = ", ".join(f"'{key}' = '{value}'" for key, value in properties.items())
        spark.sql(f"create table lake.iceberg.{name} using iceberg {partitions} tblproperties ({listed}) as {query}")
        return f"lake.iceberg.{name}"

    table = create("first_version", "select * from payments", "partitioned by (kind, bucket(2, src))", version=1)
    spark.sql(f"delete from {table} where dst = 2")
    yield "first_version", spark.table(table)

    for format in ("parquet", "orc", "avro"):
        query = "select dst src, src dst, weight, kind, day, at, amount, ok from payments"
        table = create(f"changed_{format}", query, format=format)
        for change in ("rename column src to x", "rename column dst to src", "rename column x to dst"):
            spark.sql(f"alter table {table} {change}")
        spark.sql(f"alter table {table} drop column kind")
        spark.sql(f"alter table {table} add column kind string")
        spark.sql(f"delete from {table} where weight = 1.5")
        spark.sql(f"update {table} set kind = 'late' where src = 4")
        yield f"changed_{format}", spark.table(table)

    table = create("vectors", CHAIN.format(0, 40), version=3)
    spark.sql(f"delete from {table} where src % 3 = 0")
    spark.sql(f"delete from {table} where src between 20 and 35")
    yield "vectors", spark.table(table)

    table = create("rolled_back", CHAIN.format(0, 5))
    first = spark.table(f"{table}.snapshots").first().snapshot_id
    spark.sql(f"insert into {table} {CHAIN.format(5, 10)}")
    spark.sql(f"call lake.system.rollback_to_snapshot('iceberg.rolled_back', {first})")
    yield "rolled_back", spark.table(table)

    table = create("imported", "select src, dst, weight, day from payments limit 0", "partitioned by (day)")
    spark.table("payments").select("src", "dst", "weight", "day").write.parquet(
        old := str(root / "imported/old"), partitionBy="day"
    )
    spark.sql(f"call lake.system.add_files('iceberg.imported', '`parquet`.`{old}`')")
    yield "imported", spark.table(table)

    table = create("equalities", "select src, dst, weight, kind from payments")
    _delete_equal(spark, table, [{"dst": 2, "kind": "wire"}, {"dst": 4, "kind": None}, {"dst": 3, "kind": "wire"}])
    spark.sql(f"insert into {table} values (7, 2, 7, 'wire')")  # later than the delete, and so it stays
    yield "equalities", spark.table(table)


def _delete_equal(spark: SparkSession, name: str, rows: list[dict[str, Any]]) -> None:
    """As Flink does. Spark reads such deletes, and has no statement that writes them."""
    library, gateway = spark._jvm.org.apache.iceberg, spark.sparkContext._gateway
    table = library.spark.Spark3Util.loadIcebergTable(spark._jsparkSession, name)
    schema = table.schema().select(list(rows[0]))
    ids = gateway.new_array(gateway.jvm.int, len(rows[0]))
    for index, title in enumerate(rows[0]):
        ids[index] = schema.findField(title).fieldId()
    path = table.io().newOutputFile(f"{table.location()}/data/equal.parquet")
    file = library.encryption.EncryptedFiles.plainAsEncryptedOutput(path)
    factory = library.data.GenericAppenderFactory(table.schema(), table.spec(), ids, schema, None)
    writer = factory.newEqDeleteWriter(file, library.FileFormat.PARQUET, None)
    # py4j would hand a small number over as an Integer, so the records are parsed on the other side.
    for row in rows:
        by_id = json.dumps({schema.findField(title).fieldId(): value for title, value in row.items()})
        writer.write(library.SingleValueParser.fromJson(schema.asStruct(), by_id))
    writer.close()
    table.newRowDelta().addDeletes(writer.toDeleteFile()).commit()
    spark.sql(f"refresh table {name}")


def _rows(table: DataFrame | list[dict[str, Any]]) -> list[dict[str, Any]]:
    return table if isinstance(table, list) else [row.asDict() for row in table.collect()]


def _archive(root: Path) -> None:
    def anonymous(entry: tarfile.TarInfo) -> tarfile.TarInfo:
        entry.uname, entry.gname, entry.mtime = "", "", 0
        return entry

    with tarfile.open(ARCHIVES / f"{root.name}.tar.xz", "w:xz") as archive:
        archive.add(root, root.name, filter=anonymous)


def main() -> None:
    groups = {group.__name__: group for group in (files, sequences, iceberg, delta, hive)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("groups", nargs="*", metavar="GROUP", help=f"of {', '.join(groups)}; all by default")
    chosen = [groups[name] for name in parser.parse_args().groups or groups]
    scratch = Path(tempfile.mkdtemp(prefix="warehouse-"))
    spark = start_spark(scratch, lakes=True)
    failed = []
    try:
        spark.sql(PAYMENTS).createTempView("payments")
        for group in chosen:
            (root := scratch / group.__name__).mkdir(exist_ok=True)
            try:
                expected = {name: _rows(table) for name, table in group(spark, root)}
            except Exception as error:  # starting Spark is slow, so the other groups go on
                failed.append(f"{root.name}: {error}")
                print(failed[-1], flush=True)
                continue
            (root / "expected.json").write_text(json.dumps(expected, default=str))
            _archive(root)
            print(f"{root.name}: {len(expected)} tables", flush=True)
    finally:
        spark.stop()
        shutil.rmtree(scratch)
    if failed:
        raise SystemExit(f"{len(failed)} groups failed")
