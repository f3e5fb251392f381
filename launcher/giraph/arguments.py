"""GiraphRunner's arguments as one table of settings, which is how Giraph itself holds them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from xml.etree import ElementTree

from giraphy.api.program import suggest
from giraphy.errors import InputError

RUNNER = "org.apache.giraph.GiraphRunner"
OUTPUT_DIRECTORY = "mapreduce.output.fileoutputformat.outputdir"
CACHE_FILES = "mapreduce.job.cache.files"

# Short flag: long flag, and the setting that it stands for.
FLAGS = {
    "w": ("workers", "giraph.maxWorkers"),
    "vif": ("vertexInputFormat", "giraph.vertexInputFormatClass"),
    "vip": ("vertexInputPath", "giraph.vertex.input.dir"),
    "eif": ("edgeInputFormat", "giraph.edgeInputFormatClass"),
    "eip": ("edgeInputPath", "giraph.edge.input.dir"),
    "vof": ("vertexOutputFormat", "giraph.vertexOutputFormatClass"),
    "eof": ("edgeOutputFormat", "giraph.edgeOutputFormatClass"),
    "op": ("outputPath", OUTPUT_DIRECTORY),
    "vsd": ("vertexSubDir", "giraph.vertex.output.subdir"),
    "esd": ("edgeSubDir", "giraph.edge.output.subdir"),
    "c": ("combiner", "giraph.messageCombinerClass"),
    "mc": ("masterCompute", "giraph.masterComputeClass"),
    "wc": ("workerContext", "giraph.workerContextClass"),
    "aw": ("aggregatorWriter", "giraph.aggregatorWriterClass"),
    "cf": ("cacheFile", CACHE_FILES),
    "ve": ("outEdges", "giraph.outEdgesClass"),
    "pc": ("partitionClass", "giraph.partitionClass"),
    "vvf": ("vertexValueFactoryClass", "giraph.vertexValueFactoryClass"),
    "jyc": ("jythonClass", "giraph.jython.class"),
    "th": ("typesHolder", "giraph.typesHolder"),
    "yj": ("yarnjars", "giraph.yarn.libjars"),
    "yh": ("yarnheap", "giraph.yarn.task.heap.mb"),
    "ca": ("customArguments", ""),
}
_SWITCHES = {"q": "quiet", "h": "help", "la": "listAlgorithms"}
_SHORT = {long: short for short, (long, _) in FLAGS.items()} | {long: short for short, long in _SWITCHES.items()}
_GENERIC = {"fs": "fs.defaultFS", "jt": "mapred.job.tracker", "files": "tmpfiles", "libjars": "tmpjars"}
_GENERIC |= {"archives": "tmparchives", "D": "", "conf": ""}


class Settings:
    """Remembers which were asked for, so that the rest can be reported as ignored."""

    def __init__(self, values: Mapping[str, str], switches: frozenset[str] = frozenset()) -> None:
        self.values, self.switches = dict(values), switches
        self._used: set[str] = set()

    def text(self, name: str, default: str = "") -> str:
        self._used.add(name)
        return self.values.get(name, default)

    def paths(self, name: str) -> list[str]:
        """A comma inside a glob's braces separates nothing."""
        paths, depth = [""], 0
        for letter in self.text(name):
            depth += (letter == "{") - (letter == "}")
            if letter == "," and not depth:
                paths.append("")
            else:
                paths[-1] += letter
        return [path for path in paths if path]

    def integer(self, name: str) -> int | None:
        try:
            return int(text) if (text := self.text(name)) else None
        except ValueError:
            raise InputError(f"{name} must be a whole number, not {self.values[name]!r}") from None

    def boolean(self, name: str, default: bool) -> bool:
        if (text := self.text(name, str(default)).strip().lower()) not in ("true", "false"):
            raise InputError(f"{name} must be true or false, not {self.values[name]!r}")
        return text == "true"

    def unused(self) -> dict[str, str]:
        return {name: value for name, value in self.values.items() if name not in self._used}


def read_configuration(file: Path) -> dict[str, str]:
    try:
        properties = ElementTree.parse(file).iter("property")
    except (OSError, ElementTree.ParseError) as error:
        raise InputError(f"cannot read the configuration {file}: {error}") from None
    return {entry.findtext("name", "").strip(): entry.findtext("value", "") for entry in properties}


def parse(arguments: Sequence[str], defaults: Mapping[str, str]) -> Settings:
    """From all that follows the jar. `-ca` overrides the flags, they override `-D`, and that overrides any file."""
    words = list(arguments[1:] if arguments and arguments[0] == RUNNER else arguments)
    if not words:
        raise InputError("No arguments were provided (try -h)")
    files, defined = dict(defaults), {}
    while words and (words[0].lstrip("-") in _GENERIC and words[0].startswith("-") or words[0].startswith("-D")):
        word = words.pop(0)
        flag, value = (
            ("D", word[2:]) if word.startswith("-D") and word != "-D" else (word.lstrip("-"), _value(word, words))
        )
        if flag == "conf":
            files |= read_configuration(Path(value))
        elif flag == "D":
            name, _, defined_value = value.partition("=")
            defined[name] = defined_value
        else:
            defined[_GENERIC[flag]] = value
    flagged = {"giraph.computationClass": words.pop(0)} if words and not words[0].startswith("-") else {}
    custom: dict[str, str] = {}
    switches = set()
    while words:
        word = words.pop(0)
        name, equals, attached = word.lstrip("-").partition("=")
        flag = _SHORT.get(name, name) if word.startswith("-") else ""
        if flag in _SWITCHES:
            switches.add(flag)
        elif flag not in FLAGS:
            hint = " Generic options go before the class." if flag in _GENERIC or flag.startswith("D") else ""
            raise InputError(f"Unrecognized option: {word}.{hint or suggest(word, ['-' + short for short in FLAGS])}")
        elif flag == "ca":
            custom |= _custom_arguments(attached if equals else _value(word, words))
        else:
            flagged[FLAGS[flag][1]] = attached if equals else _value(word, words)
    return Settings(files | defined | flagged | custom, frozenset(switches))


def _value(flag: str, words: list[str]) -> str:
    if not words or (words[0].startswith("-") and words[0].lstrip("-") in {*FLAGS, *_SWITCHES, *_SHORT}):
        raise InputError(f"Missing argument for option: {flag}")
    return words.pop(0)


def _custom_arguments(text: str) -> dict[str, str]:
    pairs = [pair.split("=") for pair in text.split(",")]
    if bad := next((pair for pair in pairs if len(pair) != 2), None):
        raise InputError(f"Unable to parse custom argument: {'='.join(bad)}")
    return {name.strip(): value.strip() for name, value in pairs}
