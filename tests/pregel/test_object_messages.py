"""Messages whose type is not declared: bare words where they are all alike, and slots where they are not."""

import datetime as dt
import enum
import functools
import math
import operator
from collections import defaultdict

import pytest

from giraphy import Computation
from giraphy.compiler.datatypes import tags
from giraphy.testing import Simulation
from tests.pregel.conftest import Restored
from tests.pregel.test_messages import ALONG_EDGES, BROADCAST, BY_ID, bytes_in_flight, skewed

EDGES = skewed(40, 300)


class Side(enum.IntEnum):
    LEFT, RIGHT = 1, 2


MAKERS = {
    "floats": lambda id: id / 4,
    "ints": lambda id: id - 7,
    "large ints": lambda id: 2**62 + id,
    "bools": lambda id: id % 3 == 0,
    "enums": lambda id: Side(1 + id % 2),
    "durations": lambda id: dt.timedelta(id),
    "a kind for each partition": lambda id: id + 0.5 if id % 3 else id,
    "kinds mixed in each": lambda id: id + 0.5 if id % 2 else id,
}


class Tell(Computation):
    way: int = BROADCAST
    partitioner = staticmethod(lambda id, partitions: id % partitions)

    def compute(self, vertex, messages):
        vertex.value = sorted(map(repr, messages))
        if vertex.superstep:
            pass
        elif self.way == BROADCAST:
            vertex.send_to_neighbors(self.make(vertex.id))
        elif self.way == BY_ID:
            for target in vertex.edges.targets():
                vertex.send(target, self.make(vertex.id))
        else:
            for edge in vertex.edges:
                vertex.send(edge.target, self.make(vertex.id))
        vertex.vote_to_halt()


def telling(make, way=BROADCAST, **settings):
    return type("Tell", (Tell,), {"make": staticmethod(make), **settings})(way=way)


@pytest.mark.parametrize("combiner", [None, sum, min, max, lambda left, right: max(left, right)])
@pytest.mark.parametrize("maker", MAKERS)
def test_messages_keep_their_types_every_way(maker, combiner):
    mail = defaultdict(list)
    for source, target in EDGES:
        mail[target].append(MAKERS[maker](source))
    if combiner:
        function = operator.add if combiner is sum else combiner
        mail = {id: [functools.reduce(function, messages)] for id, messages in mail.items()}
    expected = {id: sorted(map(repr, mail.get(id, ()))) for edge in EDGES for id in edge}
    for way, hub_degree in (ALONG_EDGES, None), (BY_ID, None), (BROADCAST, math.inf), (BROADCAST, 9):
        simulation = Restored(telling(MAKERS[maker], way, combiner=combiner, hub_degree=hub_degree), EDGES)
        assert simulation.run() == expected and not simulation.notes


@pytest.mark.parametrize("combiner", [None, sum, min])
def test_undeclared_floats_travel_as_declared_ones_do(combiner, monkeypatch):
    monkeypatch.setattr("giraphy.pregel.messaging.outbox.RECORDS_FOR_A_BLOCK", 0)  # only declared ones are records

    def blocks(declared):
        simulation = Simulation(telling(float, combiner=combiner, message_type=declared), EDGES)
        simulation.step()
        inboxes = sorted(simulation._inboxes.items())
        return [{name: array.tolist() for name, array in block.items()} for _, inbox in inboxes for _, block in inbox]

    assert blocks(None) == [block | {"kind": [tags.FLOAT]} for block in blocks(float)]
    assert any("positions" in block for block in blocks(None)) == (combiner is None)


@pytest.mark.parametrize("combiner", [None, min, sum])
def test_names_keep_their_text_far_from_home(combiner):
    class Relay(Computation):
        def compute(self, vertex, messages):
            vertex.value = messages[0] if messages else vertex.id
            vertex.send_to_neighbors(vertex.value)
            vertex.value = {"from": (vertex.value,)}
            vertex.vote_to_halt()

    Relay.combiner, names = combiner, list("abcdefg")
    values = Restored(Relay(), list(zip(names, names[1:], strict=False)), partitions=5).run()
    assert repr(values) == repr({name: {"from": ("a",)} for name in names})


@pytest.mark.parametrize("combiner", [None, max])
@pytest.mark.parametrize("way", [ALONG_EDGES, BY_ID, BROADCAST])
def test_an_object_sent_to_many_crosses_to_each_partition_once(way, combiner):
    program = telling(lambda id: list(range(10_000)), way, hub_degree=math.inf, combiner=combiner)
    simulation = Simulation(program, [(0, leaf) for leaf in range(1, 61)])
    simulation._advance()
    assert 3 * 80_000 < bytes_in_flight(simulation) < 4 * 80_000
