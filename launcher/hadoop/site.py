"""Finds the Hadoop that this machine is a client of: its commands, its configuration and its streaming jar."""

from __future__ import annotations

import glob
import json
import os
import posixpath
import re
import shutil
import subprocess
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path

from giraphy.errors import InputError
from hdfs_io.stores import configuration
from hdfs_io.stores.jvm import shared_jvm
from hdfs_io.stores.mounts import table_settings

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
_READ_ON_NODES = ("mapreduce.map.", "yarn.app.mapreduce.am.job.")


class Site:
    def __init__(self, overrides: Mapping[str, str] | None = None) -> None:
        """Without `overrides`, with those that this process's file systems follow."""
        self._overrides = dict(configuration.current().overrides if overrides is None else overrides)

    def command(self, name: str) -> str:
        """Where `hadoop` or `yarn` is."""
        if found := configuration.find_command(name):
            return found
        raise InputError(f"there is no `{name}` command here: put it on PATH or set HADOOP_HOME, or use -r local")

    @cached_property
    def configuration_directory(self) -> Path:
        if not (directory := configuration.find_directory()):
            raise InputError("found no Hadoop configuration: set HADOOP_HOME or HADOOP_CONF_DIR, or use -r local")
        if not (directory / "core-site.xml").is_file():
            raise InputError(f"HADOOP_CONF_DIR is {directory}, which holds no core-site.xml")
        return directory

    def streaming_jar(self) -> str:
        homes = configuration.homes()
        for home in homes:
            for pattern in STREAMING_JARS:
                if jars := glob.glob(os.path.normpath(os.path.join(glob.escape(str(home)), pattern))):
                    return min(jars, key=len)  # not the one of sources or tests
        searched = ", ".join(map(str, homes)) or "HADOOP_HOME"
        raise InputError(f"found no hadoop-streaming.jar under or beside {searched}: name it with --streaming-jar")

    @cached_property
    def _configuration(self) -> configuration.Configuration:
        return configuration.Configuration(self._overrides)

    def get(self, name: str, default: str = "") -> str:
        """A job's own properties are read again on the nodes, where the site's final value outranks the job's."""
        if name.startswith(_READ_ON_NODES) and (final := self.final(name)) is not None:
            return final or default
        return self._configuration.get(name, default)

    def final(self, name: str) -> str | None:
        """The value that the site has marked final, which no job can change."""
        return self._configuration.final(name)

    def number(self, name: str, default: int) -> int:
        try:
            number = int(value := self.get(name, str(default)))
        except ValueError:
            raise InputError(f"Hadoop's {name} must be a whole number, not {value!r}") from None
        return number if number > 0 else default  # Hadoop writes -1 for "not set"

    @property
    def is_secure(self) -> bool:
        return self._configuration.is_secure

    @property
    def file_system(self) -> str:
        uri = self.get("fs.defaultFS", "file:///")
        if "/" not in uri:  # Hadoop 1's way to name a NameNode
            return f"hdfs://{uri}"
        return re.sub(r"(?<=//)([^/]*)/.*", r"\1", uri)

    @property
    def zookeeper(self) -> str | None:
        return next((hosts.replace(" ", "") for name in ZOOKEEPER_PROPERTIES if (hosts := self.get(name))), None)

    @cached_property
    def user(self) -> str:
        """The short name by which Hadoop knows the user."""
        own = self._principal() if self.is_secure else os.environ.get("HADOOP_USER_NAME") or configuration.login_name()
        name = os.environ.get("HADOOP_PROXY_USER") or own
        has_rules = self.get("hadoop.security.auth_to_local", "DEFAULT") != "DEFAULT"
        if name and not (has_rules and "@" in name):
            return re.split("[/@]", name)[0]
        try:  # the rules are Java's regular expressions, and depend on the default realm
            return shared_jvm(configuration.current(), os.getpid()).pipes().call("user")[0].decode()
        except OSError as error:
            raise InputError(f"Hadoop cannot tell who you are: {error.strerror}") from None

    def _principal(self) -> str:
        """Empty where there is no `klist` to ask."""
        if not shutil.which("klist"):
            return ""
        principal = re.search(r"rincipal: (\S+)", subprocess.run(["klist"], capture_output=True, text=True).stdout)
        if not principal or subprocess.run(["klist", "-s"]).returncode:
            raise InputError("this cluster uses Kerberos, and you have no valid ticket: run kinit")
        return principal[1]

    @property
    def home(self) -> str:
        scheme, _, authority = self.file_system.partition("://")
        if scheme == "viewfs":
            homes = table_settings(self._configuration, authority).get("homedir", "/user")
        else:
            homes = self.get("dfs.user.home.dir.prefix", "/user") if scheme.endswith("hdfs") else "/user"
        return f"{self.file_system}{homes.rstrip('/')}/{self.user}"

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
            configuration.OVERRIDES: json.dumps(self._overrides),
            "HADOOP_ROOT_LOGGER": "INFO,console",
            "HADOOP_CLIENT_OPTS": f"-XX:TieredStopAtLevel=1 {os.environ.get('HADOOP_CLIENT_OPTS', '')}",
        }

    def require_yarn(self) -> None:
        if (framework := self.get("mapreduce.framework.name", "local")) != "yarn":
            raise InputError(
                f"mapreduce.framework.name is {framework!r} in {self.configuration_directory}, so Hadoop would run the "
                "tasks one after another: set it to yarn, or use -r local"
            )
