"""A job's znodes on a real ZooKeeper, through kazoo.

A dropped connection is waited out and the request repeated. An expired session, or a server out of reach for
`PATIENCE` session timeouts, raises Disconnected.
"""

from __future__ import annotations

import contextlib
import hmac
import logging
import os
import secrets
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from kazoo import exceptions
from kazoo.client import KazooClient, KazooState
from kazoo.handlers.threading import KazooTimeoutError
from kazoo.retry import KazooRetry
from kazoo.security import make_acl, make_digest_acl

from giraphy.engine.coordination.session import Session
from giraphy.engine.coordination.znodes import Changes, Deposed, Disconnected
from giraphy.errors import InputError, JobError
from giraphy.job import Job

PATIENCE = 6
CONNECT_SECONDS = 15
JOBS = "/giraphy"
DETACHED_GRACE_SECONDS = 24 * 3600  # a job without a client may wait this long in a queue with no task alive

logging.getLogger("kazoo").addHandler(logging.NullHandler())


def _owner_key() -> str:
    """A key that outlives jobs, so that a user can sweep the znodes of their own killed ones."""
    path = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "giraphy", "zookeeper-key")
    key = secrets.token_hex(32)
    with contextlib.suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        with (
            contextlib.suppress(FileExistsError),
            open(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "w") as file,
        ):
            file.write(key)
        return path.read_text() or key
    return key


class ZooKeeperZnodes:
    def __init__(self, job: Job, secret: bytes, patience: float | None = None) -> None:
        self.changes = Changes()
        self._hosts, slash, chroot = (job.zookeeper or "").partition("/")
        self._jobs = (slash + chroot).rstrip("/") + JOBS
        self._root = f"{self._jobs}/{job.id}"
        self._patience = patience or PATIENCE * job.session_timeout
        self._expired = False
        self._suspended_at: float | None = None
        # Digest authentication shows the password to the server, so it is not the secret itself.
        password = hmac.digest(secret, b"zookeeper", "sha256").hex()
        self._acl = [make_digest_acl("job", password, all=True)]
        try:
            self._client = KazooClient(
                self._hosts,
                timeout=job.session_timeout,
                auth_data=[("digest", f"job:{password}")],
                connection_retry=KazooRetry(max_tries=-1, delay=0.05, max_delay=0.5),
            )
        except ValueError as error:
            raise InputError(f"--zookeeper {job.zookeeper!r} is not HOST:PORT[,HOST:PORT...][/chroot]") from error
        self._client.add_listener(self._on_state)
        try:
            self._client.start(timeout=min(CONNECT_SECONDS, PATIENCE * job.session_timeout))
        except KazooTimeoutError:
            raise JobError(f"no ZooKeeper answers at {self._hosts}: check --zookeeper") from None
        with contextlib.suppress(exceptions.NoNodeError):
            self._acl = self._call(lambda: self._client.get_acls_async(self._root))[0]

    def _on_state(self, state: str) -> None:
        self._expired |= state == KazooState.LOST
        self._suspended_at = None if state == KazooState.CONNECTED else self._suspended_at or time.monotonic()
        self.changes.signal()

    def _check_connection(self) -> None:
        if self._expired:
            raise Disconnected(f"the session with ZooKeeper at {self._hosts} expired: raise --session-timeout")
        if (since := self._suspended_at) and time.monotonic() - since > self._patience:
            raise Disconnected(
                f"ZooKeeper at {self._hosts} has been out of reach for {self._patience:.0f} s: "
                "check it and --zookeeper, or raise --session-timeout"
            )

    def _call(self, request: Callable[[], Any]) -> Any:
        while True:
            self._check_connection()
            try:
                pending = request()
                while not pending.wait(0.5) and not pending.ready():
                    self._check_connection()
                return pending.get()
            except (exceptions.ConnectionLoss, exceptions.SessionMovedError):
                time.sleep(0.05)
            except (exceptions.SessionExpiredError, exceptions.ConnectionClosedError):
                self._expired = True

    def _path(self, path: str) -> str:
        return f"{self._root}/{path}" if path else self._root

    def create_root(self) -> None:
        # Anyone may add a job here. Nobody can delete another's, since its children are beyond their reach.
        shared = [make_acl("world", "anyone", read=True, create=True, delete=True)]
        try:
            self._call(lambda: self._client.ensure_path_async(self._jobs.removesuffix(JOBS) or "/"))
            with contextlib.suppress(exceptions.NodeExistsError):
                self._call(lambda: self._client.create_async(self._jobs, acl=shared))
            self.create("")
        except exceptions.NoAuthError:
            raise JobError(f"ZooKeeper refuses to create {self._root}: give --zookeeper a /chroot of yours") from None

    def create(self, path: str, data: bytes = b"", *, ephemeral: bool = False, sequence: bool = False) -> bool:
        parent, _, prefix = path.rpartition("/")

        def request() -> Any:
            # The server may have made the node and its reply been lost; a second would get another number.
            if sequence and any(child.startswith(prefix) for child in self.children(parent)):
                raise exceptions.NodeExistsError
            return self._client.create_async(self._path(path), data, self._acl, ephemeral, sequence)

        try:
            self._call(request)
        except (exceptions.NodeExistsError, exceptions.NoNodeError):
            return False
        return True

    def get(self, path: str) -> tuple[bytes, int] | None:
        try:
            data, stat = self._call(lambda: self._client.get_async(self._path(path), self.changes.signal))
        except exceptions.NoNodeError:
            return None
        return data or b"", stat.version

    def children(self, path: str) -> list[str]:
        return self._children(self._path(path), self.changes.signal)

    def _children(self, path: str, watch: Callable[..., None] | None = None) -> list[str]:
        try:
            return list(self._call(lambda: self._client.get_children_async(path, watch)))
        except exceptions.NoNodeError:
            return []

    def _transact(self, fence: tuple[str, int] | None, change: Callable[[Any], None]) -> Any:
        def request() -> Any:
            transaction = self._client.transaction()
            if fence:
                transaction.check(self._path(fence[0]), fence[1])
            change(transaction)
            return transaction.commit_async()

        # kazoo returns a transaction's failures among its results. A check that passed shows as rolled back.
        results = self._call(request)
        if fence and isinstance(results[0], exceptions.BadVersionError | exceptions.NoNodeError):
            raise Deposed
        return results[-1]

    def set(self, path: str, data: bytes, fence: tuple[str, int] | None = None) -> int:
        stat = self._transact(fence, lambda transaction: transaction.set_data(self._path(path), data))
        if isinstance(stat, Exception):
            raise Deposed
        return int(stat.version)

    def delete(self, path: str, fence: tuple[str, int] | None = None) -> None:
        if fence:
            self._transact(fence, lambda transaction: transaction.delete(self._path(path)))
        else:
            self._delete_tree(self._path(path))

    def _delete_tree(self, path: str) -> None:
        while True:
            try:
                self._call(lambda: self._client.delete_async(path))
                return
            except exceptions.NoNodeError:
                return
            except exceptions.NotEmptyError:
                for child in self._children(path):
                    self._delete_tree(f"{path}/{child}")

    def take_ownership(self) -> None:
        """On the client, before the job's nodes are made: add the user's key to them, and sweep their dead jobs."""
        key = _owner_key()
        self._call(lambda: self._client.add_auth_async("digest", f"owner:{key}"))
        self._acl = [*self._acl[:1], make_digest_acl("owner", key, all=True)]
        for job_id in self._children(self._jobs):
            root = f"{self._jobs}/{job_id}"
            with contextlib.suppress(exceptions.NoAuthError, exceptions.NoNodeError):  # another user's, or gone
                if root != self._root and self._is_dead(root):
                    self._delete_tree(root)

    def _is_dead(self, root: str) -> bool:
        nodes = self._children(root)
        if "client" in nodes or self._children(f"{root}/members"):
            return False
        age = time.time() - self._call(lambda: self._client.get_async(root))[1].created
        return "attached" in nodes or age > DETACHED_GRACE_SECONDS

    def close(self) -> None:
        def stop() -> None:
            with contextlib.suppress(exceptions.KazooException):
                self._client.stop()
                self._client.close()

        # kazoo first waits out an attempt to connect, and a server that is out of reach has nothing to be told.
        (stopping := threading.Thread(target=stop, daemon=True)).start()
        while stopping.is_alive() and not (self._suspended_at or self._expired):
            stopping.join(0.05)


class ZooKeeperSession(Session):
    def __init__(self, job: Job, secret: bytes) -> None:
        super().__init__(ZooKeeperZnodes(job, secret))
