"""Installs Hadoop, laid out as Apache's tarball is, and Giraph. Clusters share one copy and never write to it."""

import fcntl
import functools
import hashlib
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

HADOOP_VERSION = "3.4.2"
# These run on Java 8. Maven lacks the streaming jar of some, so each names the version whose jar it uses.
OLDER_VERSIONS = {"2.10.2": "2.10.2", "3.3.6": "2.10.2"}
GIRAPH_VERSION = "1.3.0-hadoop2"
CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "giraphy-cluster"
HADOOP_HOME = CACHE / f"hadoop-{HADOOP_VERSION}"
GIRAPH_HOME = CACHE / f"giraph-{GIRAPH_VERSION}"
JARS = HADOOP_HOME / "share/hadoop/common/lib"
LOOPBACK_LIBRARY = HADOOP_HOME / "lib/loopback.so"
# A JAVA_HOME whose `java` starts with Hadoop's classes already loaded, which saves a third of a short JVM's life.
QUICK_JAVA_HOME = CACHE / f"java-for-hadoop-{HADOOP_VERSION}"
JAVA_8_HOME = CACHE / "java-8"

OPEN_MODULES = " ".join(
    f"--add-opens=java.base/{package}=ALL-UNNAMED" for package in ("java.lang", "java.util", "java.nio", "sun.nio.ch")
)
# For JVMs that do little: no optimising compiler, no collector threads, and little reserved address space.
LIGHT_JVM = (
    "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC -XX:-UsePerfData"
    " -XX:CompressedClassSpaceSize=128m -XX:ReservedCodeCacheSize=48m"
)

HADOOP_MODULES = (
    "common",
    "hdfs",
    "hdfs-client",
    "mapreduce-client-app",
    "mapreduce-client-jobclient",
    "yarn-server-nodemanager",
    "yarn-server-resourcemanager",
    "yarn-server-timelineservice",  # the ResourceManager loads it even when it is switched off
)
# Giraph's dependencies that would hide Hadoop's newer ones, or that only its tests and its Jython support use.
NOT_FOR_GIRAPH = re.compile(
    r"(aopalliance|asm|commons-(cli|io|lang3)|guava|guice|jackson-annotations|javax\.inject|junit|jython|log4j"
    r"|netty-all|slf4j|zookeeper).*|.*-tests\.jar"
)
PRELOADED_JARS = re.compile(
    r"hadoop-(?!hdfs-3|registry|yarn-server-(app|node|resource|time))|avro|commons-(bean|cli|coll|conf|io|lang3)"
    r"|guice|jackson|jakarta|javax|jaxb|jersey|jetty|reload4j|slf4j|stax2|woodstox"
)
COMMANDS = {
    "hadoop": {"fs": "fs.FsShell", "jar": "util.RunJar", "job": "mapred.JobClient", "version": "util.VersionInfo"},
    "hdfs": {"dfs": "fs.FsShell", "dfsadmin": "hdfs.tools.DFSAdmin"},
    "mapred": {"job": "mapred.JobClient", "queue": "mapred.JobQueueClient"},
    "yarn": {
        "application": "yarn.client.cli.ApplicationCLI application",
        "logs": "yarn.client.cli.LogsCLI",
        "node": "yarn.client.cli.NodeCLI",
    },
}


@functools.cache
def java_home() -> Path:
    """A JDK that Hadoop 3.4 runs on: from Java 23, `Subject.getSubject` throws."""
    candidates = [Path(home) for home in [os.environ.get("JAVA_HOME")] if home]
    candidates += [Path(javac).resolve().parents[1] for javac in [shutil.which("javac")] if javac]
    for home in [*candidates, *sorted(Path("/usr/lib/jvm").glob("*"))]:
        if (home / "bin/javac").exists() and (home / "release").exists():
            version = re.search(r'JAVA_VERSION="(\d+)', (home / "release").read_text())
            if version and 11 <= int(version[1]) <= 22:
                return home
    sys.exit("The cluster needs a JDK from 11 to 22. Install one (Debian: default-jdk-headless) or set JAVA_HOME.")


@dataclass(frozen=True)
class Release:
    """One version of Hadoop, and the Java that it runs on."""

    version: str = HADOOP_VERSION

    @property
    def is_older(self) -> bool:
        return self.version in OLDER_VERSIONS

    @property
    def home(self) -> Path:
        return CACHE / f"hadoop-{self.version}"

    @property
    def jars(self) -> Path:
        return self.home / "share/hadoop/common/lib"

    @property
    def command(self) -> str:
        return str(self.home / "bin/hadoop")

    @property
    def jdk(self) -> Path:
        return JAVA_8_HOME if self.is_older else java_home()

    @property
    def quick_java(self) -> Path:
        return JAVA_8_HOME if self.is_older else QUICK_JAVA_HOME

    @property
    def java_options(self) -> str:
        return f"{'' if self.is_older else OPEN_MODULES} -Djava.net.preferIPv4Stack=true".strip()

    def install(self) -> None:
        install_hadoop()
        if self.is_older:
            install_once(JAVA_8_HOME, _build_java_8)
            install_once(self.home, functools.partial(_build_hadoop, release=self))


def install_hadoop() -> None:
    install_once(HADOOP_HOME, functools.partial(_build_hadoop, release=Release()))
    install_once(QUICK_JAVA_HOME, _build_quick_java)


def install_artifacts(coordinates: Sequence[str], release: Release) -> list[Path]:
    """The jars of GROUP:NAME:VERSION[:CLASSIFIER] and of its dependencies, less those that Hadoop has."""

    def library(jar: Path) -> str:
        return re.sub(r"-\d[\w.]*", "", jar.stem)

    home = CACHE / f"jars-{hashlib.sha256(' '.join(coordinates).encode()).hexdigest()[:12]}"
    artifacts = [tuple(f"{each}:".split(":")[:4]) for each in coordinates]
    install_once(home, lambda directory: _download(artifacts, directory))
    present = set(map(library, release.jars.iterdir()))
    return [jar for jar in sorted(home.glob("*.jar")) if library(jar) not in present]


def install_giraph() -> None:
    install_once(GIRAPH_HOME, _build_giraph)


def install_once(home: Path, build: Callable[[Path], None]) -> None:
    CACHE.mkdir(parents=True, exist_ok=True)
    with open(CACHE / f"{home.name}.lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not home.exists():
            print(f"Installing {home}", file=sys.stderr)
            with tempfile.TemporaryDirectory(dir=CACHE) as scratch:
                build(Path(scratch) / "home")
                (Path(scratch) / "home").rename(home)


def _build_hadoop(home: Path, release: Release) -> None:
    jars = home / JARS.relative_to(HADOOP_HOME)
    artifacts = [("org.apache.hadoop", f"hadoop-{module}", release.version, "") for module in HADOOP_MODULES]
    artifacts.append(("org.apache.hadoop", "hadoop-hdfs", release.version, "tests"))
    streaming_version = OLDER_VERSIONS.get(release.version, release.version)
    artifacts.append(("org.apache.hadoop", "hadoop-streaming", streaming_version, ""))
    artifacts.append(("org.bouncycastle", "bcpkix-jdk18on", "1.78.1", ""))  # for the ResourceManager's web proxy
    _download(artifacts, jars)

    # The HDFS daemons do not start without their web pages, which Maven has only in the tests' jar.
    tests = jars / f"hadoop-hdfs-{release.version}-tests.jar"
    with zipfile.ZipFile(tests) as jar:
        jar.extractall(home / "share/hadoop/hdfs", [name for name in jar.namelist() if name.startswith("webapps/")])
    tests.unlink()

    for directory in ("bin", "lib", "share/hadoop/tools/lib"):
        (home / directory).mkdir(parents=True)
    streaming = f"hadoop-streaming-{streaming_version}.jar"
    (jars / streaming).rename(home / "share/hadoop/tools/lib" / streaming)
    for name, classes in COMMANDS.items():
        (home / "bin" / name).write_text(_launcher(classes, release))
        (home / "bin" / name).chmod(0o755)
    library = home / LOOPBACK_LIBRARY.relative_to(HADOOP_HOME)
    _run("cc", "-shared", "-fPIC", "-O2", "-o", library, Path(__file__).with_name("loopback.c"))


def _build_java_8(home: Path) -> None:
    if not shutil.which("micromamba"):
        sys.exit("Older versions of Hadoop need `micromamba`, which fetches Java 8 from conda-forge.")
    _run("micromamba", "create", "--quiet", "--yes", "--prefix", home, "--channel", "conda-forge", "openjdk=8")


def _build_quick_java(home: Path) -> None:
    (home / "bin").mkdir(parents=True)
    for part in ("lib", "release"):
        (home / part).symlink_to(java_home() / part)
    java, classpath = java_home() / "bin/java", f"{JARS}/*"
    source = Path(__file__).with_name("QuickLocalFs.java")
    _run(str(java_home() / "bin/javac"), "-nowarn", "-proc:none", "-cp", classpath, "-d", home / "classes", source)

    with (home / "classes.txt").open("w") as names:
        for jar in (jar for jar in JARS.iterdir() if PRELOADED_JARS.match(jar.name)):
            entries = zipfile.ZipFile(jar).namelist()
            names.writelines(f"{entry[:-6]}\n" for entry in entries if entry.endswith(".class") and "-" not in entry)
        names.write((java_home() / "lib/classlist").read_text())
    dump = ["-Xshare:dump", f"-XX:SharedClassListFile={home}/classes.txt", f"-XX:SharedArchiveFile={home}/classes.jsa"]
    subprocess.run([java, *dump, "-XX:+UseSerialGC", "-cp", classpath], capture_output=True)  # only speed depends on it
    archive = f"-XX:SharedArchiveFile={QUICK_JAVA_HOME}/classes.jsa"
    (home / "bin/java").write_text(
        f'#!/bin/sh\nexport CLASSPATH={shlex.quote(classpath)}":$CLASSPATH"\n'
        f'exec {shlex.join([str(java), archive, "-Xshare:auto", "-Xlog:cds*=off"])} "$@"\n'
    )
    (home / "bin/java").chmod(0o755)


def _build_giraph(home: Path) -> None:
    _download([("org.apache.giraph", f"giraph-{part}", GIRAPH_VERSION, "") for part in ("core", "examples")], home)
    for jar in home.iterdir():
        if NOT_FOR_GIRAPH.fullmatch(jar.name):
            jar.unlink()


def _launcher(classes: dict[str, str], release: Release) -> str:
    """A stand-in for one of the tarball's shell commands, which Maven does not carry."""
    cases = "".join(f'  {word}) main="org.apache.hadoop.{main}" ;;\n' for word, main in classes.items())
    return f"""#!/bin/sh
home=$(dirname "$(dirname "$(readlink -f "$0")")")
CLASSPATH="${{HADOOP_CONF_DIR:?load the settings that scripts/cluster env prints}}:$home/share/hadoop/hdfs"
export CLASSPATH="$CLASSPATH:$home/share/hadoop/common/lib/*${{HADOOP_CLASSPATH:+:$HADOOP_CLASSPATH}}"
[ "$*" != classpath ] || {{ echo "$CLASSPATH"; exit; }}
case $1 in
  classpath) main=org.apache.hadoop.util.Classpath ;;
{cases}  *) main=$1 ;;
esac
shift
exec {shlex.quote(str(release.quick_java / "bin/java"))} {LIGHT_JVM} {release.java_options} \\
  -Dhadoop.home.dir="$home" -Dhadoop.root.logger="${{HADOOP_ROOT_LOGGER:-INFO,console}}" \\
  $HADOOP_OPTS $HADOOP_CLIENT_OPTS $main "$@"
"""


def _download(artifacts: list[tuple[str, str, str, str]], directory: Path) -> None:
    dependencies = "".join(
        f"<dependency><groupId>{group}</groupId><artifactId>{name}</artifactId><version>{version}</version>"
        f"<classifier>{classifier}</classifier></dependency>"
        for group, name, version, classifier in artifacts
    )
    with tempfile.TemporaryDirectory() as scratch:
        pom = Path(scratch) / "pom.xml"
        pom.write_text(
            "<project><modelVersion>4.0.0</modelVersion><groupId>giraphy</groupId><artifactId>cluster</artifactId>"
            f"<version>0</version><dependencies>{dependencies}</dependencies></project>"
        )
        goal = ("dependency:copy-dependencies", "-DincludeScope=runtime", f"-DoutputDirectory={directory}")
        _run("mvn", "--batch-mode", "--quiet", "--file", pom, *goal)


def _run(program: str, *arguments: object) -> None:
    if not shutil.which(program):
        sys.exit(f"The cluster needs `{program}`. `scripts/test --install-only` installs it on Debian.")
    environment = {**os.environ, "JAVA_HOME": str(java_home())}
    if subprocess.run([program, *map(str, arguments)], env=environment, stdout=sys.stderr).returncode:
        sys.exit(f"`{program}` failed, so nothing was installed.")
