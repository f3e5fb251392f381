"""Runs a case's command line, with `hadoop` or with `giraphy` as its first word."""

import hashlib
import json
import os
from collections.abc import Sequence
from pathlib import Path

from pseudo_cluster.setups import LOG4J
from pseudo_cluster.software import JARS, LOOPBACK_LIBRARY, OPEN_MODULES

from hdfs_io.locations import Location

from ..timing import GIRAPHY, timed
from .cases import CASES, command_line, input_files
from .results import Result, read_result

TIME_LIMIT = 300


def recording(directory: Path, case: str, yarn: bool = False) -> Path:
    """Where Giraph's result is kept. The name changes with the command line and the input."""
    inputs = [text for name, text in input_files().items() if f"IN/{name}" in CASES[case].split()]
    key = hashlib.sha256(repr((CASES[case], inputs, yarn)).encode()).hexdigest()
    return directory / f"{case}-{key[:12]}.json"


class CaseRunner:
    """The files are under `root`: on HDFS for jobs on YARN. Giraphy alone, locally, needs no `cluster`."""

    def __init__(self, root: Location, scratch: Path, cluster: dict | None = None) -> None:
        self._root, self._scratch, self._cluster, self._yarn = root, scratch, cluster, bool(root.root)
        (root / "in").mkdirs()
        for name, text in input_files().items():
            (root / "in" / name).write_bytes(text.encode())

    def giraph(self, case: str, cache: Path | None = None) -> Result:
        kept = cache and recording(cache, case, self._yarn)
        if kept and kept.exists():
            return json.loads(kept.read_text("utf-8"))
        result = self._run("hadoop", case, ())
        if kept:
            kept.parent.mkdir(parents=True, exist_ok=True)
            kept.write_text(json.dumps(result, indent=0, ensure_ascii=False) + "\n", "utf-8")
        return result

    def giraphy(self, case: str, flags: Sequence[str] = ()) -> Result:
        return self._run(str(GIRAPHY), case, flags)

    def _run(self, program: str, case: str, flags: Sequence[str]) -> Result:
        output, aggregators = self._root / "out", self._root / "out.aggregators_0"
        jar = next(Path(self._cluster["giraph"]).glob("giraph-examples-*.jar")) if self._cluster else "absent.jar"
        command = [program, "jar", jar, "org.apache.giraph.GiraphRunner"]
        command += [word for name, value in self._settings().items() for word in ("-D", f"{name}={value}")]
        command += [*command_line(case, (self._root / "in").path, output.path), "-w", str(1 + self._yarn), *flags]
        try:
            run = timed(command, TIME_LIMIT, cwd=self._scratch, env=self._environment())
            return read_result(case, output, aggregators, run.printed)
        finally:
            output.delete()
            aggregators.delete()

    def _settings(self) -> dict[str, str]:
        if not self._cluster:
            return {"giraph.SplitMasterWorker": "false"}
        common = {
            "giraph.zkList": self._cluster["zookeeper"],
            "giraph.dns.interface": "lo",
            "giraph.nettyServerThreads": "2",
            "mapreduce.client.completion.pollinterval": "200",
        }
        if not self._yarn:
            return common | {"mapred.job.tracker": "local", "giraph.SplitMasterWorker": "false"}
        small_jvm = "-Xmx256m -XX:+UseSerialGC -XX:TieredStopAtLevel=1 -XX:CompressedClassSpaceSize=64m"
        classpath = [self._cluster["env"]["HADOOP_CONF_DIR"], f"{JARS}/*", f"{self._cluster['giraph']}/*"]
        return common | {
            "mapred.job.tracker": "yarn",
            "mapreduce.application.classpath": ",".join(classpath),
            "mapreduce.map.java.opts": f"{small_jvm} -XX:ReservedCodeCacheSize=48m {OPEN_MODULES}",
            "mapreduce.map.memory.mb": "1536",
        }

    def _environment(self) -> dict[str, str]:
        environment = dict(os.environ)
        if self._cluster:
            environment |= {**self._cluster["env"], "HADOOP_CLASSPATH": f"{self._cluster['giraph']}/*"}
        if self._yarn:
            return environment
        (directory := self._scratch / "conf").mkdir(exist_ok=True)
        setting = f"<property><name>hadoop.tmp.dir</name><value>{self._scratch}/hadoop</value></property>"
        (directory / "core-site.xml").write_text(f"<configuration>{setting}</configuration>")
        (directory / "log4j.properties").write_text(LOG4J)
        loopback = {"LD_PRELOAD": str(LOOPBACK_LIBRARY)} if self._cluster else {}
        return environment | loopback | {"HADOOP_CONF_DIR": str(directory)}
