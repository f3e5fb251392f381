"""Hadoop's configuration, read as Hadoop reads it: includes, references, deprecated names and final properties."""

from __future__ import annotations

import json
import os
import pwd
import re
import shutil
from collections.abc import Iterator, Mapping
from functools import cached_property, lru_cache
from pathlib import Path
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from hdfs_io.errors import InputError

# Apache's tarball; Bigtop, EMR and Dataproc; Cloudera; Hortonworks.
HOMES = (
    "/usr/local/hadoop",
    "/opt/hadoop",
    "/usr/lib/hadoop",
    "/opt/cloudera/parcels/CDH/lib/hadoop",
    "/usr/hdp/current/hadoop-client",
)
JOB_FILE = "GIRAPHY_JOB_XML"  # set in a container, where the job's own file stands for the site's
OVERRIDES = "GIRAPHY_HADOOP_PROPERTIES"  # carries -D to child processes, as JSON
_ENVIRONMENT = (JOB_FILE, "HADOOP_CONF_DIR", "HADOOP_HOME", "HADOOP_PREFIX", "HADOOP_MAPRED_HOME", "PATH")
_DEPRECATED = {
    "fs.default.name": "fs.defaultFS",
    "dfs.umaskmode": "fs.permissions.umask-mode",
    "dfs.socket.timeout": "dfs.client.socket-timeout",
    "dfs.federation.nameservices": "dfs.nameservices",
    "dfs.block.size": "dfs.blocksize",
    "mapred.job.queue.name": "mapreduce.job.queuename",
    "mapred.job.map.memory.mb": "mapreduce.map.memory.mb",
    "mapred.job.name": "mapreduce.job.name",
    "mapred.map.max.attempts": "mapreduce.map.maxattempts",
    "mapred.map.tasks.speculative.execution": "mapreduce.map.speculative",
    "mapred.reduce.tasks": "mapreduce.job.reduces",
    "mapred.line.input.format.linespermap": "mapreduce.input.lineinputformat.linespermap",
    "mapred.task.timeout": "mapreduce.task.timeout",
}
_REFERENCE = re.compile(r"\$\{([^${} ]+)\}")
_MOST_REFERENCES = 20  # as in Hadoop
_overrides: dict[str, str] = json.loads(os.environ.get(OVERRIDES, "{}"))


def homes() -> list[Path]:
    named = [os.environ.get(name) for name in ("HADOOP_HOME", "HADOOP_PREFIX", "HADOOP_MAPRED_HOME")]
    if command := shutil.which("hadoop"):
        named.append(str(Path(command).resolve().parent.parent))
    return [Path(home) for home in (*named, *HOMES) if home and os.path.isdir(home)]


def find_command(name: str) -> str | None:
    """Where `hadoop` or `yarn` is."""
    directories = [os.environ.get("PATH", ""), *(str(home / "bin") for home in homes())]
    if home := os.environ.get("HADOOP_HOME"):
        directories.insert(0, os.path.join(home, "bin"))
    return shutil.which(name, path=os.pathsep.join(directories))


def find_directory() -> Path | None:
    if named := os.environ.get("HADOOP_CONF_DIR"):
        return Path(named)
    candidates = (*(home / "etc/hadoop" for home in homes()), Path("/etc/hadoop/conf"))
    return next((directory for directory in candidates if (directory / "core-site.xml").is_file()), None)


def current_name(name: str) -> str:
    return _DEPRECATED.get(name, name)


def login_name() -> str:
    """Java's `user.name`, which no environment variable changes."""
    try:
        return pwd.getpwuid(os.getuid()).pw_name
    except KeyError:
        return os.environ.get("USER", "?")


class Configuration:
    """What the site and the user have set. Hadoop's built-in defaults are the caller's to supply."""

    def __init__(self, overrides: Mapping[str, str] | None = None) -> None:
        self.overrides = {current_name(name): value for name, value in (overrides or {}).items()}
        self.job_file = os.environ.get(JOB_FILE)
        self.directory = find_directory()

    @cached_property
    def _files(self) -> tuple[dict[str, str], dict[str, str], set[str]]:
        """The settings, the built-in defaults that a job's file repeats, and the names that are final."""
        if self.job_file:
            paths = [Path(self.job_file)]
        else:
            names = ("core", "hdfs", "yarn", "mapred")
            paths = [self.directory / f"{name}-site.xml" for name in names] if self.directory else []
        settings: dict[str, str] = {}
        defaults: dict[str, str] = {}
        finals: set[str] = set()
        for path in (path for path in paths if os.access(path, os.R_OK)):
            for fields in _properties(_parse(path), path, ()):
                if (name := current_name(fields.get("name", ""))) not in finals and fields.get("value"):
                    is_default = fields.get("source", "").endswith("-default.xml")
                    (defaults if is_default else settings)[name] = fields["value"]
                if fields.get("final") == "true":
                    finals.add(name)
        return settings, defaults, finals

    @cached_property
    def _settings(self) -> dict[str, str]:
        return self._files[0] | self.overrides  # on a client, -D outranks even a final property

    def get(self, name: str, default: str = "") -> str:
        return self._expand(self._settings.get(current_name(name)) or default)

    def size(self, name: str) -> int | None:
        """A number, which may end in k, m or g."""
        if not (text := self.get(name)):
            return None
        if not (match := re.fullmatch(r"(\d+)([kmg]?)", text.lower())):
            raise InputError(f"Hadoop's {name} must be a whole number, not {text!r}")
        return int(match[1]) << {"": 0, "k": 10, "m": 20, "g": 30}[match[2]]

    def final(self, name: str) -> str | None:
        """The value that the site's files give this property, if they mark it final."""
        settings, _, finals = self._files
        return self._expand(settings.get(name, "")) if name in finals else None

    def starting_with(self, prefix: str) -> dict[str, str]:
        """By what follows the prefix in their names."""
        return {name.removeprefix(prefix): self.get(name) for name in self._settings if name.startswith(prefix)}

    def _expand(self, value: str) -> str:
        for _ in range(_MOST_REFERENCES):
            if (expanded := _REFERENCE.sub(self._referred, value)) == value:
                break
            value = expanded
        return value.strip()

    def _referred(self, reference: re.Match[str]) -> str:
        if variable := re.fullmatch(r"env\.([^:-]+)(?:(:?)-(.*))?", reference[1]):
            name, colon, default = variable.groups()
            value = os.environ.get(name)
            if value is None or colon and not value:
                value = default
            return reference[0] if value is None else value
        java = {"user.name": login_name(), "user.home": os.path.expanduser("~")}
        known = (java, self._settings, self._files[1])
        return next((values[reference[1]] for values in known if reference[1] in values), reference[0])

    def without_observers(self) -> dict[str, str]:
        """Settings that send every read to the active NameNode: an Observer may not know of another task's file."""
        prefix, package = "dfs.client.failover.proxy.provider.", "org.apache.hadoop.hdfs.server.namenode.ha"
        settings = {}
        for service, provider in self.starting_with(prefix).items():
            if provider.endswith(".RouterObserverReadProxyProvider"):  # for one router, which has no plain provider
                settings[f"dfs.client.failover.observer.auto-msync-period.{service}"] = "0"
            elif "ObserverRead" in provider:
                kind = "IP" if provider.endswith("IPFailover") else "Configured"
                settings[prefix + service] = f"{package}.{kind}FailoverProxyProvider"
        return settings

    @property
    def is_secure(self) -> bool:
        return self.get("hadoop.security.authentication", "simple").lower() != "simple"

    @property
    def umask(self) -> int:
        """Hadoop takes octal, or the rights to allow, as in `u=rwx,g=rx,o=`."""
        text = self.get("fs.permissions.umask-mode", "022")
        if re.fullmatch(r"0?[0-7]{3}", text):
            return int(text, 8)
        allowed = 0
        for clause in text.split(","):
            if not (match := re.fullmatch(r"\s*([ugoa]*)([+=-]+)([rwx]*)\s*", clause)):
                raise InputError(f"Hadoop's fs.permissions.umask-mode is {text!r}, which is no umask")
            whose = sum({"u": 0o700, "g": 0o70, "o": 0o7}[who] for who in set((match[1] or "a").replace("a", "ugo")))
            rights = whose & sum({"r": 0o444, "w": 0o222, "x": 0o111}[right] for right in set(match[3]))
            allowed = {"+": allowed | rights, "-": allowed & ~rights, "=": allowed & ~whose | rights}[match[2][-1]]
        return 0o777 & ~allowed


def use_overrides(overrides: Mapping[str, str]) -> None:
    """Have this process's file systems follow these -D properties."""
    global _overrides
    _overrides = dict(overrides)


def current() -> Configuration:
    return _cached(tuple(sorted(_overrides.items())), tuple(map(os.environ.get, _ENVIRONMENT)))


@lru_cache(maxsize=16)
def _cached(overrides: tuple[tuple[str, str], ...], environment: tuple[str | None, ...]) -> Configuration:
    return Configuration(dict(overrides))


def _parse(path: Path) -> Element:
    """By expat, since ElementTree refuses the external entities with which some sites join their files."""
    builder, parser = TreeBuilder(), expat.ParserCreate(namespace_separator="}")
    parser.StartElementHandler, parser.EndElementHandler = builder.start, builder.end
    parser.CharacterDataHandler = builder.data

    def read_entity(context: str | None, base: str | None, name: str | None, public: str | None) -> int:
        return parser.ExternalEntityParserCreate(context).Parse(_beside(path, name or "").read_bytes(), True)

    parser.ExternalEntityRefHandler = read_entity
    try:
        parser.Parse(path.read_bytes(), True)
    except (expat.ExpatError, OSError) as error:
        raise InputError(f"{path}: {error}") from None
    return builder.close()


def _beside(path: Path, reference: str) -> Path:
    return path.parent / re.sub(r"^file:(//)?", "", reference)


def _properties(element: Element, path: Path, including: tuple[Path, ...]) -> Iterator[dict[str, str]]:
    if element.tag == "property":
        # Of several sources the first is where the value was set.
        yield element.attrib | {field.tag: (field.text or "").strip() for field in reversed(element)}
        return
    if element.tag.endswith("}include"):
        included = _beside(path, element.get("href", ""))
        if included.resolve() in including:
            raise InputError(f"{path}: {included} includes itself")
        if included.is_file():
            yield from _properties(_parse(included), included, (*including, included.resolve()))
            return
        if not any(child.tag.endswith("}fallback") for child in element) and "://" not in element.get("href", ""):
            raise InputError(f"{path} includes {included}, which does not exist")
    for child in element:
        yield from _properties(child, path, including)
