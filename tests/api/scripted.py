"""Programs whose every action comes from a seeded table, so that one compilation serves any number of them.

A vertex's value is a checksum of all that it has seen, and picks its next actions: one wrong message changes everything
after it. Nothing depends on the order of messages, edges or requests, which Pregel leaves open.
"""

import math
import random
from typing import NamedTuple

from giraphy import Aggregator, Computation, Max, RangePartitioner, Sum
from tests.api.resuming import tripwire

PRIME = 1_000_003
ACTIONS = range(10)
BROADCAST, SEND_ALONG, SEND_FAR, AGGREGATE, WRITE_EDGES = ACTIONS[:5]
ADD_VERTEX, REMOVE_VERTEX, ADD_EDGE, REMOVE_EDGE, REST = ACTIONS[5:]


class Note(NamedTuple):
    number: int
    half: float
    odd: bool


def mix(left, right):
    return (left % PRIME * 7919 + right % PRIME * (right % 1009 + 1) + 1) % PRIME


class Scripted(Computation):
    """Tuple messages and no combiner, with the default handlers."""

    script: tuple[int, ...]
    universe: tuple[int, ...]  # ids to pick from, in the graph or not
    length: int
    restlessness: int
    moves: int = 3  # for each vertex and superstep

    value_type = int
    message_type = Note
    aggregators = {
        "total": Sum(int, initial=0),
        "highest": Max(int, initial=-1, persistent=True),
        "divisor": Aggregator(int, math.gcd, initial=0),
    }

    def message(self, number):
        return Note(number, number / 2, number % 2 == 1)

    def heard(self, messages):
        return sum(mix(note.number, int(note.half * 4) + note.odd) for note in messages)

    def newborn(self, vertex, id, state):
        return mix(id, vertex.superstep)

    def compute(self, vertex, messages):
        state = mix(mix(vertex.value, int(vertex.id)), self.heard(messages) + len(messages))
        state = mix(state, sum(mix(int(edge.target), int(edge.value)) for edge in vertex.edges))
        state = mix(state, vertex.aggregated("total") + vertex.aggregated("highest") + vertex.aggregated("divisor"))
        state = mix(state, vertex.num_vertices * 1000 + vertex.num_edges)
        for _ in range(self.moves):
            state = mix(state, vertex.superstep)
            self.act(vertex, self.script[state % len(self.script)], state)
        vertex.value = state
        if state % 10 >= self.restlessness:
            vertex.vote_to_halt()

    def act(self, vertex, action, state):
        other = self.universe[state // 7 % len(self.universe)]
        source = int(vertex.id) if state % 3 else self.universe[state // 11 % len(self.universe)]
        if action <= SEND_FAR and vertex.superstep == self.length - 1:
            return
        if action == BROADCAST:
            vertex.send_to_neighbors(self.message(state))
        elif action == SEND_ALONG:
            for edge in vertex.edges:
                if mix(int(edge.target), state) % 2:
                    vertex.send(edge.target, self.message(state + int(edge.value)))
        elif action == SEND_FAR:
            vertex.send(other, self.message(state))
        elif action == AGGREGATE:
            vertex.aggregate("total", state)
            vertex.aggregate("highest", state)
            vertex.aggregate("divisor", state % 5 * 6)
            vertex.count("aggregations")
        elif action == WRITE_EDGES:
            for edge in vertex.edges:
                edge.value = float(mix(int(edge.value), state) % 100)
        elif action == ADD_VERTEX:
            vertex.add_vertex(other, self.newborn(vertex, other, state))
        elif action == REMOVE_VERTEX:
            vertex.remove_vertex(source)
        elif action == ADD_EDGE:
            vertex.add_edge(source, other, float(state % 9))
        elif action == REMOVE_EDGE:
            vertex.remove_edge(source, other)
            for edge in vertex.edges:
                if mix(int(edge.target), state) % 4 == 0:
                    vertex.remove_edge(vertex.id, edge.target)

    def master_compute(self, master):
        tripwire(master)
        if master.superstep % 4 == 3:
            master.set_aggregated("highest", master.num_vertices)
        if master.superstep == self.length:
            master.halt()


class Combined(Scripted):
    """A combiner, dropped messages, and handlers for conflicts."""

    message_type = float  # whole numbers, so that their sum is exact in any order
    combiner = sum
    on_missing_vertex = "drop"

    def message(self, number):
        return float(number)

    def heard(self, messages):
        return int(sum(messages))

    def newborn(self, vertex, id, state):
        return state

    def resolve_vertex(self, id, existing, added):
        return max(existing, added)

    def resolve_edge(self, source, target, existing, added):
        return existing + added


def random_case(cls, seed, size=None):
    """A program, its edges and its vertices' values."""
    rng = random.Random(seed)
    size = rng.choice([1, 2, 5, 12, 40, 150]) if size is None else size
    pool = rng.choice([range(2 * size), range(0, 4096 * size, 1024), range(-(2**61), 2**61)])
    universe = [*rng.sample(pool, size + size // 3), *rng.choice([[], [-(2**63), 2**63 - 1]])]
    present = rng.sample(universe, size)
    pairs = [(rng.choice(present), rng.choice(present)) for _ in range(rng.randrange(4 * size))]
    if cls is Combined:  # which of two repeated edges a handler is given is left open
        pairs = list(dict.fromkeys(pairs))
    edges = [(source, target, float(rng.randrange(5))) for source, target in pairs]
    values = {id: rng.randrange(100) for id in present if rng.random() < 0.7}
    weights = [rng.choice([0, 0, 1, 3, 10]) + (action == REST) for action in ACTIONS]
    script = rng.choices(ACTIONS, weights, k=53)
    program = cls(script=script, universe=universe, length=rng.randint(1, 12), restlessness=rng.choice([0, 2, 6, 10]))
    if rng.random() < 0.25:  # nearly every vertex broadcasts once, which the engine delivers in other ways
        program = cls(script=[BROADCAST] * 50 + script[:3], universe=universe, length=9, restlessness=9, moves=1)
    program.hub_degree = rng.choice([None, 1, 4])
    program.partitioner = rng.choice([None, None, RangePartitioner(pool.start, pool.stop)])
    return program, edges, values
