"""One suite for the embedded coordinator and a real ZooKeeper, and then what only the real one can do."""

import socket
import time
import uuid
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import pytest
from kazoo.client import KazooClient
from kazoo.exceptions import NoAuthError, NotEmptyError

from giraphy.engine.addresses import Address
from giraphy.engine.coordination.client import JobClient
from giraphy.engine.coordination.session import Session
from giraphy.engine.coordination.znodes import Deposed, EmbeddedTree, EmbeddedZnodes
from giraphy.engine.coordination.zookeeper import ZooKeeperSession
from giraphy.job import Job
from scripts.faults.servers import wait_until

SECRET = b"s" * 32


def job_on(zookeeper):
    return Job(uuid.uuid4().hex, "test", "", None, {"uri": "/nowhere/out"}, "/nowhere", zookeeper=zookeeper)


@pytest.fixture(params=["embedded", "zookeeper"])
def sessions(request):
    if request.param == "embedded":
        tree = EmbeddedTree()
        opened = [Session(EmbeddedZnodes(tree)) for _ in range(3)]
    else:
        job = job_on(request.getfixturevalue("zookeeper") + "/a/chroot")
        opened = [ZooKeeperSession(job, SECRET) for _ in range(3)]
    for session, name in zip(opened, "cab", strict=True):
        session.lay_out()
        session.join(name)
    yield opened
    for session in opened:
        session.close()


@pytest.fixture
def stranger(zookeeper):
    client = KazooClient(zookeeper)
    client.start()
    yield client
    client.stop()
    client.close()


def test_the_longest_serving_member_is_master(sessions):
    first, second, third = sessions
    with pytest.raises(Deposed):
        second.claim("a", ("host", 2))
    assert first.claim("c", ("host", 1)) == 1
    first.close()
    assert second.claim("a", ("host", 2)) == 2
    view = third.view()
    assert (view.members, view.epoch, view.master, view.master_address) == (("a", "b"), 2, "a", Address("host", 2))


def test_a_deposed_master_can_change_nothing(sessions):
    old, new, _ = sessions
    epoch = old.claim("c", ("host", 1))
    old.write("ledger", "old", epoch)
    new.evict("c", epoch)
    new.write("ledger", "new", new.claim("a", ("host", 2)))
    for attempt in (
        lambda: old.write("ledger", "late", epoch),
        lambda: old.evict("a", epoch),
        lambda: old.claim("c", ("", 1)),
    ):
        with pytest.raises(Deposed):
            attempt()
    assert (new.read("ledger"), new.view().members) == ("new", ("a", "b"))


def pass_barriers(sessions, rounds, between=lambda number: None):
    events = []

    def take_part(index):
        for number in range(rounds):
            time.sleep(0.01 * ((index + number) % 3))
            events.append((number, 0))
            sessions[index].enter_barrier(f"b{number}", f"t{index}", len(sessions))
            events.append((number, 1))
            between(number)
            sessions[index].leave_barrier(f"b{number}", f"t{index}")

    with ThreadPoolExecutor(len(sessions)) as pool:
        list(pool.map(take_part, range(len(sessions))))
    # Nobody is inside before all have come, and nobody comes to the next before all have been inside.
    assert events == sorted(events) and len(events) == 2 * rounds * len(sessions)
    assert sessions[0].znodes.children("barriers") == []


def test_the_double_barrier_holds_everyone_back_and_leaves_nothing(sessions):
    pass_barriers(sessions, rounds=10)


def test_the_double_barrier_survives_dropped_connections(zookeeper):
    job = job_on(zookeeper)
    sessions = [ZooKeeperSession(job, SECRET) for _ in range(3)]
    sessions[0].lay_out()
    drops = []

    def drop_a_connection(number):
        try:
            sessions[number % 3].znodes._client._connection._socket.shutdown(socket.SHUT_RDWR)
            drops.append(number)
        except (OSError, AttributeError):  # it is down already
            pass

    pass_barriers(sessions, rounds=9, between=drop_a_connection)
    assert len(set(drops)) >= 5
    for session in sessions:
        session.close()


def test_strangers_can_neither_read_nor_change_a_job(zookeeper, stranger):
    job = job_on(zookeeper)
    client = JobClient(job, lambda: ZooKeeperSession(job, SECRET))
    client.open()
    task = ZooKeeperSession(job, SECRET)
    task.join("a")
    root = f"/giraphy/{job.id}"
    for attempt in (stranger.get, stranger.get_children, stranger.delete, lambda path: stranger.set(path, b"1")):
        with pytest.raises(NoAuthError):
            attempt(f"{root}/members")
    with pytest.raises(NoAuthError):
        stranger.create(f"{root}/members/intruder")
    with pytest.raises(NotEmptyError):
        stranger.delete(root)
    task.close()
    client.close()
    assert stranger.exists(root) is None


def test_the_znodes_of_killed_jobs_are_swept_and_no_others(zookeeper, stranger):
    jobs = {name: job_on(zookeeper) for name in ("killed", "orphaned", "queued", "watched", "next")}
    clients = {name: JobClient(job, partial(ZooKeeperSession, job, name.encode())) for name, job in jobs.items()}
    for name in ("killed", "orphaned", "queued", "watched"):
        clients[name].open(attached=name != "queued")
    task = ZooKeeperSession(jobs["orphaned"], b"orphaned")
    task.join("still-running")
    for name in ("killed", "orphaned", "queued"):
        clients.pop(name).detach()
    clients["next"].open()
    assert [name for name, job in jobs.items() if job.id not in stranger.get_children("/giraphy")] == ["killed"]
    task.close()
    for client in clients.values():
        client.close()


def test_a_client_whose_session_expires_takes_another_and_the_job_goes_on(zookeeper):
    job = job_on(zookeeper)
    client, task = JobClient(job, lambda: ZooKeeperSession(job, SECRET)), ZooKeeperSession(job, SECRET)
    client.open()
    usurper = KazooClient(zookeeper, client_id=(old := client._session.znodes)._client.client_id)
    usurper.start()
    usurper.stop()  # which ends the session that it took over
    wait_until(lambda: old._expired, "the session to expire")

    task.write("status", {"superstep": 7}, None)

    assert (client.status(), client.record()) == ({"superstep": 7}, None)
    task.close()
    client.close()
