"""`message_delivery`: fewer supersteps, and the answers of NetworkX and of arithmetic."""

import math
import random
from typing import NamedTuple

import networkx as nx
import pytest

from giraphy import Computation, RangePartitioner, VertexId, phase
from giraphy.errors import InputError
from giraphy.testing import Simulation

SIDE = 12
GRID = nx.convert_node_labels_to_integers(nx.grid_2d_graph(SIDE, SIDE))
WEB = nx.gnm_random_graph(300, 4000, seed=1)
for graph in GRID, WEB:
    weights = random.Random(2)
    nx.set_edge_attributes(graph, {edge: weights.uniform(1, 9) for edge in graph.edges}, "weight")
PATH = [(vertex, vertex + 1) for vertex in range(60)]


def edges_of(graph):
    return list(graph.edges(data="weight"))


class Paths(Computation):
    source: VertexId = 0
    value_type = message_type = float
    combiner, message_delivery = min, "improving"
    partitioner = RangePartitioner(0, SIDE * SIDE)

    def compute(self, vertex, messages):
        if vertex.superstep == 0:
            vertex.value = math.inf
        best = 0.0 if vertex.id == self.source else min(messages, default=math.inf)
        if best < vertex.value:
            vertex.value = best
            for edge in vertex.edges:
                vertex.send(edge.target, best + edge.value)
        vertex.vote_to_halt()


class Hops(Paths):
    partitioner = None

    def compute(self, vertex, messages):
        if vertex.superstep == 0:
            vertex.value = math.inf
        best = 0.0 if vertex.id == self.source else min(messages, default=math.inf)
        if best < vertex.value:
            vertex.value = best
            vertex.send_to_neighbors(best + 1)
        vertex.vote_to_halt()


@pytest.mark.parametrize("delivery", ["anytime", "improving"])
@pytest.mark.parametrize("graph", [GRID, WEB], ids=["grid", "web"])
def test_distances_are_dijkstras(simulate, graph, delivery):
    program = Paths()
    program.message_delivery = delivery
    assert simulate(program, edges_of(graph), undirected=True).run() == nx.single_source_dijkstra_path_length(graph, 0)


def test_a_partition_runs_on_within_a_superstep(simulate):
    simulation = simulate(Paths(), PATH)
    assert simulation.run() == {vertex: vertex for vertex in range(61)}
    assert simulation.superstep < 12


@pytest.mark.parametrize("options", [{"max_supersteps": 100}, {"trace_vertex": 3}])
def test_a_limit_or_a_trace_keeps_lockstep(options):
    simulation = Simulation(Paths(), PATH, **options)
    assert simulation.run()[60] == 60 and simulation.superstep == 61


def test_a_step_is_one_hop():
    simulation = Simulation(Paths(), PATH)
    for reached in range(1, 6):
        simulation.step()
        assert sum(value < math.inf for value in simulation.values.values()) == reached


@pytest.mark.parametrize("stepping", [False, True])
def test_a_wide_front_is_pulled(simulate, stepping):
    """With `stepping`, the superstep after the offers is in lockstep, and must still get them."""
    graph = nx.gnm_random_graph(600, 9000, seed=3)
    simulation, offered = simulate(Hops(), list(graph.edges), undirected=True), False
    while not simulation.finished:
        simulation.step() if offered and stepping else simulation._advance()
        offered |= any("offers" in block for inbox in simulation._inboxes.values() for _, block in inbox)
    assert offered and simulation.values == nx.single_source_shortest_path_length(graph, 0)


class Width(NamedTuple):
    capacity: float
    via: VertexId


class Widest(Computation):
    value_type = message_type = Width
    combiner, message_delivery, output = max, "improving", "capacity"

    def compute(self, vertex, messages):
        best = Width(99.0, vertex.id) if vertex.id == "0" else max(messages, default=vertex.value)
        if best.capacity > vertex.value.capacity:
            vertex.value = best
            for edge in vertex.edges:
                vertex.send(edge.target, Width(min(best.capacity, edge.value), vertex.id))
        vertex.vote_to_halt()


def test_tuples_with_names_go_largest_first(simulate):
    tree, edges = nx.maximum_spanning_tree(GRID), [(str(s), str(t), weight) for s, t, weight in edges_of(GRID)]
    routes = {str(end): nx.utils.pairwise(path) for end, path in nx.shortest_path(tree, 0).items()}
    widths = {end: min((tree.edges[edge]["weight"] for edge in route), default=99.0) for end, route in routes.items()}
    assert simulate(Widest(), edges, undirected=True).run() == widths


class Count(Computation):
    """The paths from 0, each of which carries a load: their sum passes 64 bits, and so leaves machine code."""

    value_type, message_type = float, int
    combiner, message_delivery = sum, "anytime"
    partitioner = RangePartitioner(0, 12)

    def compute(self, vertex, messages):
        arrived = 2**61 if vertex.superstep == vertex.id == 0 else sum(messages)
        vertex.value += arrived / 2**61
        for edge in vertex.edges:
            for _ in range(arrived // 2**61):
                vertex.send(edge.target, 2**61)
        vertex.vote_to_halt()


def test_no_part_of_a_sum_is_lost(simulate):
    edges = [(source, source + hop) for source in range(10) for hop in (1, 2) if source + hop <= 10]
    assert list(simulate(Count(), edges).run().values()) == [1, 1, 2, 3, 5, 8, 13, 21, 34, 55, 89]


class Again(Paths):
    """A second search, whose distances are no better than the first's."""

    def master_compute(self, master):
        if master.superstep and not master.messages and master.phase == "compute":
            master.phase = "reset"
            master.wake_all()
        elif master.phase == "reset":
            master.phase = "search"

    @phase
    def reset(self, vertex, messages):
        vertex.value = 100.0 if vertex.id == 0 else math.inf
        if vertex.id == 0:
            vertex.send(1, 101.0)
        vertex.vote_to_halt()

    @phase
    def search(self, vertex, messages):
        self.compute(vertex, messages)


def test_a_new_phase_forgets_what_was_sent(simulate):
    assert simulate(Again(), PATH).run() == {vertex: 100 + vertex for vertex in range(61)}


class Restless(Paths):
    """Each of these makes the partitions forget, in every superstep."""

    habit: str = ""
    turns = 0

    def master_compute(self, master):
        assert master.superstep < 200
        if self.habit == "attribute":
            self.turns += 1
        elif self.habit == "waking" and master.messages:
            master.wake_all()
        elif self.habit == "halting" and master.superstep == 2:
            master.halt()


@pytest.mark.parametrize("habit", ["attribute", "waking"])
def test_a_master_that_is_never_still_holds_nothing_up(habit):
    assert Simulation(Restless(habit=habit), PATH).run() == {vertex: vertex for vertex in range(61)}


def test_halting_while_messages_wait_is_told():
    simulation = Simulation(Restless(habit="halting"), PATH)
    assert simulation.run()[60] == math.inf and "messages unread" in simulation.notes[0]


class Shortcuts(Paths):
    def compute(self, vertex, messages):
        if vertex.superstep == vertex.id == 0:
            vertex.add_edge(10, 50, 1.0)
        if vertex.id == 55 and messages:
            vertex.send(70, messages[0] + 1)
            vertex.remove_edge(3, 2)
        if vertex.id == 70:
            vertex.value = vertex.value or math.inf
        super().compute(vertex, messages)


def test_added_edges_and_made_vertices_get_their_messages(simulate):
    expected = nx.single_source_shortest_path_length(nx.DiGraph([*PATH, (10, 50), (55, 70)]), 0)
    assert simulate(Shortcuts(), PATH).run() == expected


def test_a_superstep_ends_although_a_negative_cycle_does_not():
    simulation = Simulation(Paths(source=9), [(9, 1, 1.0), (1, 2, -1.0), (2, 1, -1.0)], mode="compiled")
    for _ in range(4):
        simulation._advance()
    assert not simulation.finished and simulation.values[1] < -1000


def test_a_declaration_that_cannot_be_used_is_told():
    program = Paths()
    program.message_type = None
    simulation = Simulation(program, PATH)
    assert simulation.run()[60] == 60 and "in lockstep" in simulation.notes[0]
    program.message_delivery = True
    with pytest.raises(InputError, match="must be one of lockstep, anytime, improving"):
        Simulation(program, PATH)
