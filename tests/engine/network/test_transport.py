import os
import pickle
import socket
import threading

import numpy as np
import pytest

from giraphy.engine.addresses import Address
from giraphy.engine.network import transport, wire
from giraphy.engine.network.link import CLOSED, QUEUE_BYTES
from giraphy.engine.network.transport import Endpoint
from giraphy.errors import JobError

SECRET = b"s" * 32


def exchange(endpoints, count, rounds=2000):
    """Poll until the last endpoint has had `count` events."""
    events = []
    for _ in range(rounds):
        for endpoint in endpoints[:-1]:
            endpoint.poll(0)
        events += endpoints[-1].poll(0.005)
        if len(events) >= count:
            break
    return events


@pytest.fixture
def endpoints():
    made = []

    def make(secret=SECRET, encrypt=False, host="127.0.0.1", **options):
        made.append(Endpoint(host, secret, encrypt, **options))
        return made[-1]

    yield make
    for endpoint in made:
        endpoint.close()


@pytest.mark.parametrize("encrypt", [False, True])
def test_messages_arrive_whole_and_in_order(endpoints, encrypt):
    sender, receiver = endpoints(encrypt=encrypt), endpoints(encrypt=encrypt)
    generator = np.random.default_rng(1)
    blocks = [{"a": generator.random(size), "b": np.arange(size, dtype="u4")} for size in (0, 1, 3000, 2_500_000, 7)]
    link = sender.dial(receiver.address)
    for block in blocks:
        link.send(block)
    events = exchange([sender, receiver], len(blocks))
    for (_, received), sent in zip(events, blocks, strict=True):
        np.testing.assert_equal(received, sent)
        assert received["a"].flags.writeable and received["a"].flags.aligned
    events[0][0].send("and back")
    assert exchange([receiver, sender], 1) == [(link, "and back")]


class Trap:
    def __init__(self, path):
        self.path = str(path)

    def __reduce__(self):
        return os.mkdir, (self.path,)


@pytest.mark.parametrize("preamble", [b"", wire.MAGIC, wire.MAGIC + bytes(96)])
def test_a_stranger_is_dropped_before_anything_is_unpickled(endpoints, tmp_path, preamble):
    receiver = endpoints()
    with socket.create_connection(receiver.address[:2], timeout=5) as stranger:
        stranger.sendall(preamble + b"".join(wire.encode(Trap(tmp_path / "sprung"))) + bytes(100))
        assert exchange([receiver], 1, rounds=20) == []
        with pytest.raises(ConnectionResetError):
            stranger.recv(1)
    assert not (tmp_path / "sprung").exists()
    pickle.loads(pickle.dumps(Trap(tmp_path / "sprung")))
    assert (tmp_path / "sprung").exists()  # so the trap does work


@pytest.mark.parametrize("other", [{"secret": b"x" * 32}, {"encrypt": True}])
def test_both_ends_must_agree(endpoints, other):
    sender, receiver = endpoints(**other, patience=0.5), endpoints()
    link = sender.dial(receiver.address)
    link.send("hello")
    assert exchange([receiver, sender], 1) == [(link, CLOSED)]
    assert not link.was_opened and link.unreachable


def test_silent_strangers_do_not_crowd_out_a_task(endpoints, monkeypatch):
    monkeypatch.setattr(transport, "MAX_UNGREETED", 4)
    sender, receiver = endpoints(), endpoints()
    strangers = [socket.create_connection(receiver.address[:2], timeout=5) for _ in range(20)]
    sender.dial(receiver.address).send("hello")
    assert [message for _, message in exchange([sender, receiver], 1)] == ["hello"]
    assert strangers[0].recv(1) == b""
    for stranger in strangers:
        stranger.close()


def relay(listener, target, outward):
    """Carry one connection to `target`, passing what the dialler sends through `outward`."""
    near, far = listener.accept()[0], socket.create_connection(target)

    def carry(source, sink, change):
        with source, pytest.raises(OSError):
            while True:
                if not (data := source.recv(1 << 16)):
                    raise OSError
                sink.sendall(change(data))

    threading.Thread(target=carry, args=(far, near, bytes), daemon=True).start()
    carry(near, far, outward)


def send_through_relay(endpoints, encrypt, outward, message):
    sender, receiver = endpoints(encrypt=encrypt), endpoints(encrypt=encrypt)
    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=relay, args=(listener, receiver.address[:2], outward), daemon=True).start()
        sender.dial(receiver.address._replace(port=listener.getsockname()[1])).send(message)
        return exchange([sender, receiver], 1)[0][1]


@pytest.mark.parametrize("encrypt", [False, True])
def test_encryption_hides_the_traffic(endpoints, encrypt):
    seen = []
    assert send_through_relay(endpoints, encrypt, lambda data: seen.append(data) or data, "classified") == "classified"
    assert (b"classified" in b"".join(seen)) is not encrypt


def test_a_changed_sealed_frame_ends_the_link(endpoints):
    def flip(data):
        return data[:-1] + bytes([data[-1] ^ 1]) if len(data) > 500 else data

    assert send_through_relay(endpoints, True, flip, "x" * 1000) is CLOSED


def test_a_sender_waits_for_a_slow_receiver(endpoints):
    sender, receiver = endpoints(), endpoints()
    link = sender.dial(receiver.address)
    link.send("hello")
    exchange([sender, receiver], 1)
    link.send(np.zeros(2 * QUEUE_BYTES, np.uint8))
    assert not link.throttle(0.01)
    exchange([sender, receiver], 1)
    assert link.throttle(0)


def test_a_dead_port_is_told_from_a_lost_connection(endpoints):
    sender = endpoints()
    with socket.create_server(("127.0.0.1", 0)) as gone:
        address = Address.of(gone, "127.0.0.1")
    link = sender.dial(address)
    assert exchange([sender], 1) == [(link, CLOSED)]
    assert link.is_refused and not link.unreachable


def test_a_refusal_where_nothing_ever_answered_is_no_sign_of_death(endpoints):
    sender, receiver = endpoints(patience=0.5), endpoints()
    link = sender.dial(receiver.address._replace(host="127.0.0.9 ", ips=("127.0.0.2",)))
    assert exchange([sender], 1) == [(link, CLOSED)]
    assert not link.is_refused and link.unreachable == "127.0.0.2: connection refused"


def test_another_task_at_the_same_port_is_passed_over(endpoints):
    sender, wrong = endpoints(), endpoints(host="127.0.0.2")
    right = endpoints(host="127.0.0.3", ports=str(wrong.address.port))
    sender.dial(right.address._replace(host="node", ips=("127.0.0.4", "127.0.0.2", "127.0.0.3"))).send("hello")
    assert [message for _, message in exchange([sender, wrong, right], 1)] == ["hello"]


def test_the_name_is_the_last_resort(endpoints):
    sender, receiver = endpoints(), endpoints()
    sender.dial(receiver.address._replace(host="LOCALHOST", ips=("127.0.0.2",))).send("hello")
    assert [message for _, message in exchange([sender, receiver], 1)] == ["hello"]


def test_a_receiver_that_is_only_busy_is_never_given_up(endpoints):
    sender, receiver = endpoints(patience=0.3), endpoints()
    link = sender.dial(receiver.address)
    assert exchange([sender], 1, rounds=200) == []  # before the handshake
    link.send("hello")
    exchange([sender, receiver], 1)
    link.send(np.zeros(QUEUE_BYTES, np.uint8))
    assert exchange([sender], 1, rounds=600) == []  # and with its buffers full


def test_a_range_of_ports_is_kept_to(endpoints):
    with socket.create_server(("127.0.0.5", 0)) as probe:
        port = probe.getsockname()[1]
    assert endpoints(host="127.0.0.5", ports=f"{port}-{port}").address.port == port
    with pytest.raises(JobError, match=f"none of the ports {port}-{port} is free on 127.0.0.5: .*--ports"):
        endpoints(host="127.0.0.5", ports=f"{port}-{port}")
    assert endpoints(host="127.0.0.5", ports=f"{port}-{port},0").address.port != port
