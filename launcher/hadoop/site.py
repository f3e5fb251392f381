"""Finds the Hadoop that this machine is a client of: its commands, its configuration and its streaming jar."""

from __future__ import annotations

import getpass
import glob
import os
import posixpath
import re
import shutil
import subprocess
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from xml.etree import ElementTree

from giraphy.errors import InputError

# Apache's tarball; Bigtop, EMR and Dataproc; Cloudera; Hortonworks.
HOMES = (
    "/usr/local/hadoop",
    "/opt/hadoop",
    "/usr/lib/hadoop",
    "/opt/cloudera/parcels/CDH/lib/hadoop",
    "/usr/hdp/current/hadoop-client",
)
STREAMING_JARS = (
    "share/hadoop/tools/lib/hadoop-streaming*.jar",
    "hadoop-streaming*.jar",
    "../hadoop-mapreduce/hadoop-streaming*.jar",
    "../hadoop-mapreduce-client/hadoop-streaming*.jar",
)
ZOOKEEPER_PROPERTIES = (
    "giraph.zkList",
    "hadoop.zk.address",
    "yarn.resourcemanager.zk-address",
    "ha.zookeeper.quorum",
    "hadoop.registry.zk.quorum",
)
_INCLUDE = "{http://www.w3.org/2001/XInclude}include"
_REFERENCE = re.compile(r"\$\{([^${}\s]+)\}")
_MOST_REFERENCES = 20  # as in Hadoop, which ends a circle of them this way


class Site:
    def __init__(self, overrides: Mapping[str, str] | None = None) -> None:
        self._overrides = dict(overrides or {})

    @cached_property
    def _homes(self) -> list[Path]:
        homes = [os.environ.get(name) for name in ("HADOOP_HOME", "HADOOP_PREFIX", "HADOOP_MAPRED_HOME")]
        if command := shutil.which("hadoop"):
            homes.append(str(Path(command).resolve().parent.parent))
        return [Path(home) for home in (*homes, *HOMES) if home and os.path.isdir(home)]

    def command(self, name: str) -> str:
        """Where `hadoop` or `yarn` is."""
        directories = [os.environ.get("PATH", ""), *(str(home / "bin") for home in self._homes)]
        if home := os.environ.get("HADOOP_HOME"):
            directories.insert(0, os.path.join(home, "bin"))
        if found := shutil.which(name, path=os.pathsep.join(directories)):
            return found
        raise InputError(f"there is no `{name}` command here: put it on PATH or set HADOOP_HOME, or use -r local")

    @cached_property
    def configuration_directory(self) -> Path:
        if named := os.environ.get("HADOOP_CONF_DIR"):
            if not Path(named, "core-site.xml").is_file():
                raise InputError(f"HADOOP_CONF_DIR is {named}, which holds no core-site.xml")
            return Path(named)
        for directory in (*(home / "etc/hadoop" for home in self._homes), Path("/etc/hadoop/conf")):
            if (directory / "core-site.xml").is_file():
                return directory
        raise InputError("found no Hadoop configuration: set HADOOP_HOME or HADOOP_CONF_DIR, or use -r local")

    def streaming_jar(self) -> str:
        for home in self._homes:
            for pattern in STREAMING_JARS:
                if jars := glob.glob(os.path.normpath(os.path.join(glob.escape(str(home)), pattern))):
                    return min(jars, key=len)  # not the one of sources or tests
        searched = ", ".join(map(str, self._homes)) or "HADOOP_HOME"
        raise InputError(f"found no hadoop-streaming.jar under or beside {searched}: name it with --streaming-jar")

    @cached_property
    def _properties(self) -> dict[str, str]:
        properties: dict[str, str] = {}
        for name in ("core", "hdfs", "yarn", "mapred"):
            properties |= _read_properties(self.configuration_directory / f"{name}-site.xml")
        return properties | self._overrides

    def get(self, name: str, default: str = "") -> str:
        def referred(match: re.Match[str]) -> str:
            if variable := re.fullmatch(r"env\.(\w+)(?::?-(.*))?", match[1]):
                return os.environ.get(variable[1]) or variable[2] or match[0]
            return getpass.getuser() if match[1] == "user.name" else self._properties.get(match[1], match[0])

        value = self._properties.get(name) or default
        for _ in range(_MOST_REFERENCES):
            value = _REFERENCE.sub(referred, value)
        return value

    def number(self, name: str, default: int) -> int:
        try:
            number = int(value := self.get(name, str(default)))
        except ValueError:
            raise InputError(f"Hadoop's {name} must be a whole number, not {value!r}") from None
        return number if number > 0 else default  # Hadoop writes -1 for "not set"

    @property
    def is_secure(self) -> bool:
        return self.get("hadoop.security.authentication").lower() == "kerberos"

    @property
    def file_system(self) -> str:
        uri = self.get("fs.defaultFS") or self.get("fs.default.name", "file:///")
        return re.sub(r"(?<=//)([^/]*)/.*", r"\1", uri)

    @property
    def zookeeper(self) -> str | None:
        return next((hosts.replace(" ", "") for name in ZOOKEEPER_PROPERTIES if (hosts := self.get(name))), None)

    @cached_property
    def user(self) -> str:
        if not self.is_secure:
            return os.environ.get("HADOOP_USER_NAME") or getpass.getuser()
        tickets = subprocess.run(["klist"], capture_output=True, text=True) if shutil.which("klist") else None
        principal = tickets and re.search(r"rincipal: ([^/@\s]+)", tickets.stdout)
        if not principal or subprocess.run(["klist", "-s"]).returncode:
            raise InputError("this cluster uses Kerberos, and you have no valid ticket: run kinit")
        return principal[1]

    @property
    def home(self) -> str:
        return f"{self.file_system}{self.get('dfs.user.home.dir.prefix', '/user')}/{self.user}"

    def resolve(self, path: str) -> str:
        """As `hadoop fs` reads a path."""
        if match := re.fullmatch(r"([A-Za-z][\w+.-]+):(?://([^/]*))?(/.*)?", path, re.DOTALL):
            scheme, authority, rest = match[1], match[2] or "", match[3] or "/"
            on_default = not authority and self.file_system.startswith(f"{scheme}://")
            return self.file_system + rest if on_default else f"{scheme}://{authority}{rest}"
        return self.file_system + path if path.startswith("/") else posixpath.join(self.home, path)

    def client_environment(self) -> dict[str, str]:
        """For Hadoop's commands, whose log is read, and which end before an optimising compiler would pay."""
        return os.environ | {
            "HADOOP_CONF_DIR": str(self.configuration_directory),
            "HADOOP_ROOT_LOGGER": "INFO,console",
            "HADOOP_CLIENT_OPTS": f"-XX:TieredStopAtLevel=1 {os.environ.get('HADOOP_CLIENT_OPTS', '')}",
        }

    def require_yarn(self) -> None:
        if (framework := self.get("mapreduce.framework.name", "local")) != "yarn":
            raise InputError(
                f"mapreduce.framework.name is {framework!r} in {self.configuration_directory}, so Hadoop would run the "
                "tasks one after another: set it to yarn, or use -r local"
            )


def _read_properties(path: Path) -> dict[str, str]:
    try:
        root = ElementTree.parse(path).getroot()
    except (FileNotFoundError, PermissionError):
        return {}
    except ElementTree.ParseError as error:
        raise InputError(f"{path}: {error}") from None
    properties: dict[str, str] = {}
    for element in root.iter():
        if element.tag == _INCLUDE:
            properties |= _read_properties(path.parent / element.get("href", "").removeprefix("file:"))
        elif element.tag == "property":
            properties[element.findtext("name", "").strip()] = element.findtext("value", "").strip()
    return properties
