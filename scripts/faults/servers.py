"""A real ZooKeeper that can be killed and started again."""

import socket
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path

CLUSTER_SCRIPT = Path(__file__).parent.parent / "cluster"


def wait_until(condition: Callable[[], object], what: str, timeout: float = 90) -> None:
    deadline = time.monotonic() + timeout
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError(f"waited {timeout:.0f} s for {what}")
        time.sleep(0.002)


class ZooKeeper:
    def __init__(self, directory: Path, host: str = "127.0.0.1") -> None:
        with socket.create_server((host, 0)) as probe:
            self.port = probe.getsockname()[1]
        self.address, self._host, self._directory = f"{host}:{self.port}", host, directory

    def start(self) -> None:
        command = [sys.executable, CLUSTER_SCRIPT, "zookeeper", "--port", str(self.port), "--dir", self._directory]
        self._process = subprocess.Popen(
            [*command, "--host", self._host], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        )
        wait_until(self._is_serving, "ZooKeeper to start", timeout=600)  # the first start installs it

    def _is_serving(self) -> bool:
        time.sleep(0.05)
        try:
            with socket.create_connection((self._host, self.port), timeout=1) as connection:
                connection.sendall(b"srvr")
                return b"Mode:" in connection.makefile("rb").read()
        except OSError:
            return False

    def kill(self) -> None:
        self._process.kill()
        self._process.wait()

    def __enter__(self) -> "ZooKeeper":
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.kill()
