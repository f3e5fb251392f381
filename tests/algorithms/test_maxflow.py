import math
import random
from collections import Counter

import networkx as nx
import pytest

import giraphy
from giraphy.algorithms.maxflow import MaximumFlow
from tests.algorithms.graphs import NONEMPTY, Graph, from_networkx, random_graph, simulate
from tests.support import shared_file

GRAPHS = {name: graph for name, graph in NONEMPTY.items() if len(graph.vertices) > 1}
GRAPHS |= {f"dense-{seed}": random_graph(seed, 50, 5) for seed in range(8)}
SERIAL_SIZES = 0, 10**6
both_methods = pytest.mark.parametrize("serial_size", SERIAL_SIZES)


def check(graph, source, sink, serial_sizes=SERIAL_SIZES):
    network = nx.DiGraph()
    network.add_nodes_from(graph.vertices)
    for start, end, capacity in graph.edges:
        if start != end:
            network.add_edge(
                start, end, capacity=capacity + network.get_edge_data(start, end, {"capacity": 0})["capacity"]
            )
    flow, (near, _) = nx.minimum_cut(network, source, sink)
    for serial_size in serial_sizes:
        simulation = graph.run(MaximumFlow(source=source, sink=sink, serial_size=serial_size))
        assert simulation.aggregators["flow"] == flow
        assert simulation.run() == {vertex: vertex in near for vertex in graph.vertices}
        check_flow(graph, source, sink, flow, [edge.room for _, _, edge in simulation.edges])


def check_flow(graph, source, sink, value, rooms):
    gains, used = Counter(), set()
    for (start, end, capacity), room in zip(sorted(graph.edges, key=lambda edge: edge[0]), rooms, strict=True):
        assert 0 <= room <= capacity
        gains.update({start: room - capacity})
        gains.update({end: capacity - room})
        used |= {(start, end)} if room < capacity else set()
    assert {vertex: gain for vertex, gain in gains.items() if gain} == ({source: -value, sink: value} if value else {})
    assert not used & {(end, start) for start, end in used}


@pytest.mark.parametrize("graph", GRAPHS.values(), ids=GRAPHS)
def test_flow_and_cut_are_networkxs(graph):
    others = [vertex for vertex in graph.vertices if vertex != graph.hub]
    for place, sink in enumerate(random.Random(0).sample(others, min(3, len(others)))):
        check(graph, graph.hub, sink, [SERIAL_SIZES[place % 2]])
    check(graph.reweighted(lambda source, target, weight: weight / 8), others[0], graph.hub)


@pytest.mark.parametrize("seed", range(3))
def test_a_grid_in_which_flow_must_turn_back(seed):
    rng = random.Random(seed)
    grid = nx.grid_2d_graph(9, 12).to_directed()
    nx.set_edge_attributes(grid, {edge: rng.randint(1, 99) for edge in grid.edges}, "weight")
    grid.add_weighted_edges_from([edge for row in range(9) for edge in (("s", (row, 0), 500), ((row, 11), "t", 500))])
    graph = from_networkx(grid, seed)
    check(graph, *graph.vertices[-2:])


@both_methods
def test_undirected_and_infinite_capacities(serial_size):
    simulation = simulate(
        MaximumFlow(source=1, sink=4, serial_size=serial_size),
        [(2, 1, 5), (2, 3, math.inf), (4, 3, 3)],
        undirected=True,
    )
    assert (simulation.aggregators["flow"], simulation.run()) == (3, {1: True, 2: True, 3: True, 4: False})


@both_methods
def test_flows_in_place_of_room(serial_size):
    edges = [(1, 1, 4), (1, 2, 9), (2, 3, math.inf), (3, 4, 3), (3, 5, 7)]
    simulation = simulate(MaximumFlow(source=1, sink=4, flows=True, serial_size=serial_size), edges)
    assert [edge.room for _, _, edge in simulation.edges] == [0, 3, 3, 3, 0]


def test_a_flow_that_rounding_has_spoilt_is_told():
    simulation = simulate(MaximumFlow(source=1, sink=3, serial_size=0), [(1, 2, 1e18), (2, 3, 3)])
    assert simulation.aggregators["flow"] == 3
    assert "off by up to 3" in simulation.notes[0]


@pytest.mark.parametrize("edges", [[(1, 2, 1), (2, 3, -1)], [(1, 3, math.inf)]])
@both_methods
def test_impossible_capacities_are_refused(edges, serial_size):
    with pytest.raises(giraphy.ProgramError, match="cannot have the capacity"):
        simulate(MaximumFlow(source=1, sink=3, serial_size=serial_size), edges)


def test_source_and_sink_must_differ():
    with pytest.raises(ValueError, match="must differ"):
        MaximumFlow(source=1, sink="1").check_parameters()


def test_a_dimacs_file_names_its_source_and_sink(tmp_path):
    (tmp_path / "net.max").write_text("p max 3 3\nn 3 s\nn 1 t\na 3 2 5\na 2 1 3\na 3 1 1\n")
    result = giraphy.run("maxflow", tmp_path / "net.max", output_edges=True)
    assert result.report["aggregators"]["flow"] == 4
    assert result.to_dict() == {(3, 2): 2, (2, 1): 0, (3, 1): 0}


@both_methods
def test_cherkassky_and_goldbergs_hard_network(serial_size):
    lines = shared_file("data/real/ak-4102.max").read_text().splitlines()
    arcs = [tuple(map(int, line.split()[1:])) for line in lines if line.startswith("a")]
    simulation = simulate(MaximumFlow(source=1, sink=2, serial_size=serial_size), arcs, partitions=1)
    near = simulation.run()
    cut = sum(capacity for start, end, capacity in arcs if near[start] and not near[end])
    assert simulation.aggregators["flow"] == cut == 8207
    check_flow(Graph([], arcs), 1, 2, 8207, [edge.room for _, _, edge in simulation.edges])
