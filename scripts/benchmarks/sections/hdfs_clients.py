"""The ways to reach HDFS."""

import os
import statistics
import subprocess
import time
import uuid
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from unittest import mock

from hdfs_io.locations import locate
from hdfs_io.stores.configuration import use_overrides

from ..answers import require
from ..cluster import running_cluster
from ..report import Line, duration
from ..section import scaled, section

CLIENTS = {"hdfs-native": {}, "Hadoop's client, in one JVM": {"giraphy.hdfs.native": "false"}}


def _median(calls: list[Callable[[], object]]) -> str:
    seconds = []
    for call in calls:
        start = time.perf_counter()
        call()
        seconds.append(time.perf_counter() - start)
    return duration(statistics.median(seconds))


def _row(client: str, write: Callable, read: Callable, look: Callable, large: bytes) -> Line:
    small, megabytes = bytes(1000), len(large) >> 20
    row = {
        "Client": client,
        "First request": _median([look]),
        "A later one": _median([look] * 5),
        "Write 1 kB": _median([partial(write, f"small-{number}", small) for number in range(5)]),
        f"Write {megabytes} MB": _median([partial(write, f"large-{number}", large) for number in range(3)]),
        f"Read {megabytes} MB": _median([partial(read, f"large-{number}") for number in range(3)]),
    }
    require(read("large-0") == large, client)
    return row


def _in_process(client: str, uri: str, large: bytes) -> Line:
    use_overrides(CLIENTS[client])
    home = locate(uri)
    try:
        write, read = (lambda name, data: (home / name).write_bytes(data)), (lambda name: (home / name).read_bytes())
        return _row(client, write, read, home.mkdirs, large)
    finally:
        home.delete()
        use_overrides({})


def _by_command(uri: str, large: bytes) -> Line:
    def fs(*arguments: str, data: bytes = b"") -> bytes:
        return subprocess.run(["hadoop", "fs", *arguments], input=data, stdout=subprocess.PIPE, check=True).stdout

    try:
        write, read = (
            (lambda name, data: fs("-put", "-", f"{uri}/{name}", data=data)),
            (lambda name: fs("-cat", f"{uri}/{name}")),
        )
        return _row("`hadoop fs` for each request", write, read, lambda: fs("-mkdir", "-p", uri), large)
    finally:
        locate(uri).delete()


@section()
def hdfs_clients(scale: int, scratch: Path) -> Iterator[Line]:
    """hdfs-native, Hadoop's client in a JVM that stays, and `hadoop fs`."""
    large = os.urandom(scaled(128, scale) << 20)
    with running_cluster() as cluster, mock.patch.dict(os.environ, cluster["env"]):
        uri = f"{cluster['hdfs']}/tmp/benchmark-{uuid.uuid4().hex}"
        for client in CLIENTS:
            yield _in_process(client, uri, large)
        yield _by_command(uri, large)
