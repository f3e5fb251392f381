"""One small local Spark, with Hive, Avro, Delta and Iceberg."""

import os
import subprocess
import sys
from pathlib import Path

from pyspark.sql import SparkSession

JARS = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "giraphy-cluster", "spark-jars")
ARTIFACTS = (
    "org.apache.spark:spark-avro_2.12:3.5.6",
    "io.delta:delta-spark_2.12:3.3.2",
    "io.delta:delta-storage:3.3.2",
    "org.apache.iceberg:iceberg-spark-runtime-3.5_2.12:1.10.0",
)
EXTENSIONS = (
    "io.delta.sql.DeltaSparkSessionExtension",
    "org.apache.iceberg.spark.extensions.IcebergSparkSessionExtensions",
)


def jars() -> list[Path]:
    found = []
    for artifact in ARTIFACTS:
        found.append(jar := JARS / "{1}-{2}.jar".format(*artifact.split(":")))
        if not jar.exists():
            copy = ["mvn", "-q", "dependency:copy", f"-Dartifact={artifact}", f"-DoutputDirectory={JARS}"]
            subprocess.run(copy, check=True, timeout=300)
    return found


def start_spark(scratch: Path, lakes: bool) -> SparkSession:
    os.environ |= {"PYSPARK_PYTHON": sys.executable, "SPARK_LOCAL_IP": "127.0.0.1", "TZ": "UTC"}
    os.environ.pop("HADOOP_CONF_DIR", None)
    settings = {
        "spark.driver.extraJavaOptions": f"-XX:TieredStopAtLevel=1 -XX:+UseSerialGC -Dderby.system.home={scratch}",
        "spark.ui.enabled": "false",
        "spark.ui.showConsoleProgress": "false",
        "spark.sql.shuffle.partitions": "1",
        "spark.sql.codegen.wholeStage": "false",
        "spark.sql.session.timeZone": "UTC",
        "spark.sql.warehouse.dir": str(scratch / "hive"),
    }
    if lakes:
        settings |= {
            "spark.driver.extraClassPath": ":".join(map(str, jars())),
            "spark.sql.extensions": ",".join(EXTENSIONS),
            "spark.sql.catalogImplementation": "hive",
            "spark.hadoop.javax.jdo.option.ConnectionURL": "jdbc:derby:memory:metastore;create=true",
            "spark.sql.catalog.spark_catalog": "org.apache.spark.sql.delta.catalog.DeltaCatalog",
            "spark.databricks.delta.snapshotPartitions": "1",
            "spark.sql.catalog.lake": "org.apache.iceberg.spark.SparkCatalog",
            "spark.sql.catalog.lake.type": "hadoop",
            "spark.sql.catalog.lake.warehouse": f"file:{scratch}",
        }
    spark = SparkSession.builder.master("local[1]").config(map=settings).getOrCreate()
    spark.sparkContext.setLogLevel("ERROR")
    return spark
