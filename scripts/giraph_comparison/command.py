"""The command line of scripts/compare-giraph."""

import argparse
import gzip
import hashlib
import json
import math
import os
import re
import subprocess
import sys
import tempfile
import uuid
from pathlib import Path

from pseudo_cluster.configuration import LOG4J
from pseudo_cluster.software import JARS, LOOPBACK_LIBRARY, OPEN_MODULES

from giraph_comparison.cases import CASES, command_line, input_files
from hdfs_io.locations import Location, locate

SCRIPTS = Path(__file__).parent.parent
TIME_LIMIT = 170
COUNTERS = ("Aggregate edges", "Aggregate vertices", "Aggregate sent messages", "Superstep")
# Sums of floats depend on their order. Every other output must be equal to the letter.
SUMS_FLOATS = re.compile("pagerank|restart")
_FLOAT = re.compile(r"-?\d+\.\d+(?:E-?\d+)?")


def main() -> None:
    parser = argparse.ArgumentParser(description="Runs the same command lines through Apache Giraph and Giraphy.")
    parser.add_argument("cases", nargs="*", metavar="CASE", help=f"default: all of {', '.join(CASES)}")
    parser.add_argument("--yarn", action="store_true", help="run both on YARN and HDFS with two workers, not locally")
    parser.add_argument("--cache", type=Path, help="keep Giraph's results here, and reuse them")
    options = parser.parse_args()
    if unknown := set(options.cases) - set(CASES):
        parser.error(f"no such case: {', '.join(unknown)}")
    _cluster("start", "--giraph")  # even its local mode needs a ZooKeeper
    cluster = json.loads(_cluster("env", "--json"))
    differing = 0
    with tempfile.TemporaryDirectory() as scratch:
        root = locate(f"{cluster['hdfs']}/tmp/compare-{uuid.uuid4().hex}" if options.yarn else f"{scratch}/files")
        (root / "in").mkdirs()
        try:
            for name, text in input_files().items():
                (root / "in" / name).write_bytes(text.encode())
            print("| Case | Lines | Outputs |\n|---|---|---|")
            for case in options.cases or CASES:
                expected = _giraph(case, cluster, root, Path(scratch), options)
                found = _run(
                    [Path(sys.executable).with_name("giraphy")], case, cluster, root, Path(scratch), options.yarn
                )
                verdict = _difference(case, expected, found)
                differing += verdict is not None
                print(f"| {case} | {sum(map(len, expected.values()))} | {verdict or 'equal'} |", flush=True)
        finally:
            root.delete()
    sys.exit(bool(differing))


def _cluster(*arguments: str) -> str:
    command = [sys.executable, SCRIPTS / "cluster", *arguments]
    return subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout


def _giraph(case: str, cluster: dict, root: Location, scratch: Path, options: argparse.Namespace) -> dict:
    key = hashlib.sha256(repr((CASES[case], input_files(), options.yarn)).encode()).hexdigest()
    kept = options.cache and options.cache / f"{case}-{key[:12]}.json"
    if kept and kept.exists():
        return json.loads(kept.read_text())
    result = _run(["hadoop"], case, cluster, root, scratch, options.yarn)
    if kept and "failure" not in result:
        options.cache.mkdir(parents=True, exist_ok=True)
        kept.write_text(json.dumps(result))
    return result


def _settings(cluster: dict, yarn: bool) -> dict[str, str]:
    common = {"giraph.zkList": cluster["zookeeper"], "giraph.dns.interface": "lo", "giraph.nettyServerThreads": "2"}
    if not yarn:
        local = {"mapred.job.tracker": "local", "giraph.SplitMasterWorker": "false"}
        return common | local | {"mapreduce.client.completion.pollinterval": "200"}
    small_jvm = "-Xmx256m -XX:+UseSerialGC -XX:TieredStopAtLevel=1 -XX:CompressedClassSpaceSize=64m"
    return common | {
        "mapred.job.tracker": "yarn",
        "mapreduce.application.classpath": f"{cluster['env']['HADOOP_CONF_DIR']},{JARS}/*,{cluster['giraph']}/*",
        "mapreduce.map.java.opts": f"{small_jvm} -XX:ReservedCodeCacheSize=48m {OPEN_MODULES}",
        "mapreduce.map.memory.mb": "1536",
    }


def _run(program: list, case: str, cluster: dict, root: Location, scratch: Path, yarn: bool) -> dict[str, list[str]]:
    """The sorted lines of each kind of file, with the files' names and the counters."""
    output = root / "out"
    defined = [word for name, value in _settings(cluster, yarn).items() for word in ("-D", f"{name}={value}")]
    jar = next(Path(cluster["giraph"]).glob("giraph-examples-*.jar"))
    line = [
        "jar",
        jar,
        "org.apache.giraph.GiraphRunner",
        *defined,
        *command_line(case, (root / "in").path, output.path),
    ]
    environment = {**os.environ, **cluster["env"], "HADOOP_CLASSPATH": f"{cluster['giraph']}/*"}
    if not yarn:
        environment |= {"HADOOP_CONF_DIR": str(_standalone_configuration(scratch)), "LD_PRELOAD": str(LOOPBACK_LIBRARY)}
    aggregators = root / "out.aggregators_0"
    try:
        done = subprocess.run(
            [*program, *line, "-w", "2" if yarn else "1"],
            cwd=scratch,
            env=environment,
            capture_output=True,
            text=True,
            timeout=TIME_LIMIT,
        )
        if done.returncode:
            return {"failure": [done.stderr[-3000:]]}
        result = _read_output(output, "")
        if aggregators.exists():
            result["aggregators"] = sorted(aggregators.read_bytes().decode().splitlines())
        if case != "strong-components":
            result["counters"] = sorted(set(re.findall(rf"\t((?:{'|'.join(COUNTERS)})=\d+)", done.stderr)))
        return result
    except subprocess.TimeoutExpired:
        return {"failure": [f"no end after {TIME_LIMIT} s"]}
    finally:
        output.delete()
        aggregators.delete()


def _standalone_configuration(scratch: Path) -> Path:
    (directory := scratch / "conf").mkdir(exist_ok=True)
    setting = f"<property><name>hadoop.tmp.dir</name><value>{scratch}/hadoop</value></property>"
    (directory / "core-site.xml").write_text(f"<configuration>{setting}</configuration>")
    (directory / "log4j.properties").write_text(LOG4J)
    return directory


def _read_output(directory: Location, prefix: str) -> dict[str, list[str]]:
    result: dict[str, list[str]] = {f"{prefix}names": [], f"{prefix}lines": []}
    for child in directory.list():
        if child.is_dir():
            result |= _read_output(child, f"{prefix}{child.name}/")
        elif not child.name.endswith(".crc"):
            data = child.read_bytes()
            result[f"{prefix}names"].append(re.sub(r"\d{13}", "TIME", child.name))
            result[f"{prefix}lines"] += (
                (gzip.decompress(data) if child.name.endswith(".gz") else data).decode().splitlines()
            )
    return {kind: sorted(lines) for kind, lines in result.items()}


def _difference(case: str, expected: dict, found: dict) -> str | None:
    for side, result in (("Giraph", expected), ("Giraphy", found)):
        if "failure" in result:
            print(result["failure"][0], file=sys.stderr)
            return f"{side} failed"
    for kind in sorted({*expected, *found}):
        theirs, ours = expected.get(kind, []), found.get(kind, [])
        if len(theirs) != len(ours):
            return f"{kind}: Giraph has {len(theirs)}, Giraphy {len(ours)}"
        for their, our in zip(theirs, ours, strict=True):
            if their != our and not (SUMS_FLOATS.search(case) and _close(their, our)):
                return f"{kind}: Giraph has {their!r}, Giraphy {our!r}"
    return None


def _close(their: str, our: str) -> bool:
    """Within 1e-9, and written the same way."""
    pairs = zip(_FLOAT.findall(their), _FLOAT.findall(our), strict=False)
    return _FLOAT.sub("", their) == _FLOAT.sub("", our) and all(
        math.isclose(float(a), float(b), rel_tol=1e-9) and ("E" in a) == ("E" in b) for a, b in pairs
    )
