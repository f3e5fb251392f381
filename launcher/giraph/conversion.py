"""From Giraph's settings to the arguments of an ordinary submission."""

from __future__ import annotations

import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from giraphy import Computation
from giraphy.errors import InputError
from giraphy.submit.options import Options
from hdfs_io.locations import Location, locate
from launcher.giraph import configuring, formats
from launcher.giraph.arguments import CACHE_FILES, OUTPUT_DIRECTORY, Settings, read_configuration
from launcher.giraph.classes import PACKAGE, PORTING_GUIDE, merge_types
from launcher.giraph.counters import JOB_PREFIX
from launcher.hadoop.site import Site

_FOR_HADOOP = re.compile(r"(mapreduce|mapred|yarn|dfs|fs|hadoop|io|ipc|ha)\.")
# These size or retry Giraph's JVMs. Giraphy sizes its own containers, and must be free to replace a mapper.
_FOR_GIRAPHS_TASKS = re.compile(
    r"java\.opts|classpath|max\.?attempts|speculative|counters\.(limit|max)|\.tracker|jobtracker"
)
_NUMBERS = {
    "checkpoint_every": "giraph.checkpointFrequency",
    "threads": "giraph.numComputeThreads",
    "max_supersteps": "giraph.maxNumberOfSupersteps",
}
_OWN_OPTIONS = ("mode", "memory", "recovery", "barrier", "hdfs_client")  # of `giraphy run`, as `giraphy.NAME`
_MILLISECONDS = {
    "session_timeout": "giraph.zkSessionMsecTimeout",
    "start_timeout": "giraph.maxMasterSuperstepWaitMsecs",
}


@dataclass(frozen=True)
class Submission:
    program: Computation
    inputs: list[str]
    output: str | None
    options: Options
    aggregator_file: Location | None
    aggregator_frequency: int
    aggregator_prefix: str
    ignored: list[str]


class _Place:
    """Where the job runs and what its paths mean: as for `hadoop`, or all local where that is not configured."""

    def __init__(self, settings: Settings) -> None:
        overrides: dict[str, str] = {
            name: settings.values[name]
            for name in ("fs.defaultFS", "mapreduce.framework.name")
            if name in settings.values
        }
        self._site: Site | None = Site(overrides)
        try:
            os.environ.setdefault("HADOOP_CONF_DIR", str(self._site.configuration_directory))
        except InputError:
            if os.environ.get("HADOOP_CONF_DIR"):
                raise
            self._site = None
        on_yarn = self._site and self._site.get("mapreduce.framework.name") == "yarn"
        self.is_cluster = settings.text("mapred.job.tracker") != "local" and bool(on_yarn)
        self._file_system = self._site.file_system if self._site else overrides.get("fs.defaultFS", "file:").rstrip("/")
        for name in overrides:
            settings.text(name)
        self.overrides = overrides

    def resolve(self, path: str) -> str:
        if re.match(r"[A-Za-z][\w+.-]+:/", path):
            return re.sub(r"^(\w+):/(?!/)", r"\1:///", path)
        if self._file_system.startswith("file:"):
            return Path(path).absolute().as_uri() if self.is_cluster else path
        if not (self._site or path.startswith("/")):
            raise InputError(f"with -fs and no Hadoop configuration, {path} must be an absolute path")
        return self._file_system + path if path.startswith("/") else f"{self._site and self._site.home}/{path}"

    def read(self, path: str) -> bytes:
        try:
            return locate(self.resolve(path)).read_bytes()
        except OSError as error:
            raise InputError(f"cannot read the cache file {path}: {error.strerror}") from None


def site_defaults() -> dict[str, str]:
    """giraph-site.xml, where Hadoop's or Giraph's own configuration directory has one."""
    directories = [os.environ.get("HADOOP_CONF_DIR")]
    directories += [
        f"{os.environ[home]}/{sub}"
        for home, sub in (("HADOOP_HOME", "etc/hadoop"), ("GIRAPH_HOME", "conf"))
        if home in os.environ
    ]
    files = [file for directory in directories if directory and (file := Path(directory, "giraph-site.xml")).is_file()]
    return read_configuration(files[0]) if files else {}


def translate(settings: Settings, scratch: Path) -> Submission:
    if not (name := settings.text("giraph.computationClass")):
        raise InputError("Need to name the computation, before the flags")
    place, example = _Place(settings), configuring.find_example(name)
    keywords = _job_keywords(settings, place)
    reading = formats.plan_reading(settings, example.types if example else "???")
    shipped = settings.paths("tmpfiles")
    py_files = [Path(path).absolute() for path in shipped if path.endswith((".py", ".zip", ".whl"))]
    program = configuring.configure(settings, example, reading.types, py_files, place.read)
    files = [path for path in shipped if Path(path).absolute() not in py_files]
    for uri in [] if example else settings.paths(CACHE_FILES):
        path, _, link = uri.partition("#")
        (copy := scratch / Path(link or path).name).write_bytes(place.read(path))
        files.append(str(copy))
    paths = [[*map(place.resolve, source.paths)] for source in (reading.vertices, reading.edges) if source]
    keywords |= {"format": reading.layout, "vertices": tuple(paths[0]) if len(paths) > 1 else None}
    keywords |= {"name": JOB_PREFIX + name, "files": files, "py_files": py_files}

    value_type = example.types[1] if example else "?"
    writing = formats.plan_writing(
        settings, merge_types(f"{reading.types[0]}{value_type}{reading.types[2]}", reading.types if example else "???")
    )
    output = settings.text(OUTPUT_DIRECTORY) if writing else ""
    if writing:
        if not output:
            raise InputError("Output directory not set (-op)")
        writing["superstep_counters"] = settings.boolean("giraph.useSuperstepCounters", True)
        keywords |= {"output_format": "launcher.giraph.writers:write_partition", "output_options": writing}

    if (writer := settings.text("giraph.aggregatorWriterClass")) not in (
        "",
        PACKAGE + "aggregators.TextAggregatorWriter",
    ):
        raise InputError(
            f"-aw {writer} is not Giraph's TextAggregatorWriter, and Giraphy runs no Java. {PORTING_GUIDE}"
        )
    frequency = settings.integer("giraph.textAggregatorWriter.frequency") or 0
    file = settings.text("giraph.textAggregatorWriter.filename", "aggregatorValues") + "_0"

    unused = settings.unused()
    passed = {
        name: value for name, value in unused.items() if _FOR_HADOOP.match(name) and not _FOR_GIRAPHS_TASKS.search(name)
    }
    if place.is_cluster:
        keywords |= {"runner": "hadoop", "runner_options": {"properties": passed | place.overrides}}
    return Submission(
        program,
        paths[-1],
        place.resolve(output) if output else None,
        Options.sort(keywords),
        locate(place.resolve(file)) if frequency else None,
        frequency,
        example.aggregator_prefix if example else "",
        sorted(unused.keys() - passed.keys() if place.is_cluster else unused),
    )


def _job_keywords(settings: Settings, place: _Place) -> dict[str, Any]:
    if (workers := settings.integer("giraph.maxWorkers")) is None:
        raise InputError("Need to choose the number of workers (-w)")
    keywords: dict[str, Any] = {keyword: settings.integer(name) for keyword, name in _NUMBERS.items()}
    if keywords["max_supersteps"] in (1, -1):  # Giraph's "not set"
        keywords["max_supersteps"] = None
    keywords["threads"] = 1 if keywords["threads"] is None else keywords["threads"]
    # A partition writes a file, and scripts expect one file from each worker.
    partitions = settings.integer("giraph.userPartitionCount") or -1
    keywords |= {"workers": workers, "partitions": partitions if partitions > 0 else workers * keywords["threads"]}
    if directory := settings.text("giraph.checkpointDirectory"):
        keywords["checkpoint_dir"] = place.resolve(directory)
    keywords["resume"] = bool(settings.text("giraph.restart.jobId") + settings.text("giraph.restartSuperstep"))
    for keyword, name in _MILLISECONDS.items():
        if milliseconds := settings.integer(name):
            keywords[keyword] = milliseconds / 1000
    keywords |= {name: settings.text(f"giraphy.{name}") or None for name in _OWN_OPTIONS}
    if place.is_cluster and (hosts := settings.text("giraph.zkList")):
        keywords["zookeeper"] = hosts + settings.text("giraph.zkBaseZNode")
    return keywords
