"""Adding and removing vertices and edges, and messages to vertices that are not there."""

import random

import pytest

from giraphy import Computation, InputError, JobError, VertexId
from giraphy.testing import Simulation

ADD_VERTEX, REMOVE_VERTEX, ADD_EDGE, REMOVE_EDGE, SEND, BROADCAST = range(6)


class Script(Computation):
    """Vertex 0 carries out (superstep, action, a, b, value). Every vertex adds up its messages."""

    steps: tuple[tuple[int, int, int, int, float], ...] = ()
    value_type = message_type = float

    def compute(self, vertex, messages):
        vertex.value += sum(messages)
        last = 0
        for superstep, action, a, b, value in self.steps:
            last = max(last, superstep)
            if superstep == vertex.superstep and action == BROADCAST:
                vertex.send_to_neighbors(value)
            elif superstep == vertex.superstep and vertex.id == 0:
                self.ask(vertex, action, a, b, value)
        if vertex.superstep >= last:
            vertex.vote_to_halt()

    def ask(self, vertex, action, a, b, value):
        if action == ADD_VERTEX:
            vertex.add_vertex(a, value)
        elif action == REMOVE_VERTEX:
            vertex.remove_vertex(a)
        elif action == ADD_EDGE:
            vertex.add_edge(a, b, value)
        elif action == REMOVE_EDGE:
            vertex.remove_edge(a, b)
        else:
            vertex.send(a, value)


@pytest.fixture
def play(simulate):
    def play(steps, edges=(), vertices=None, **settings):
        program = type("Script", (Script,), settings)(steps=tuple((*step[:4], float(step[4])) for step in steps))
        simulation = simulate(program, edges, {0: 0.0, **(vertices or {})})
        return simulation.run(), simulation.edges

    return play


def test_requests_apply_in_pregels_order_even_after_the_last_superstep(play):
    steps = [(0, ADD_EDGE, 1, 2, 9), (0, ADD_VERTEX, 1, 0, 7), (0, REMOVE_VERTEX, 1, 0, 0), (0, REMOVE_EDGE, 1, 2, 0)]
    values, edges = play(steps, [(1, 2, 0.5), (1, 0, 0.5), (2, 1, 3.0)], {1: 5.0})
    assert (values, edges) == ({0: 0, 1: 7, 2: 0}, [(1, 2, 9.0), (2, 1, 3.0)])
    assert play([(0, REMOVE_EDGE, 1, 2, 0)], [(1, 2), (1, 0), (1, 2)])[1] == [(1, 0, 1.0)]


def test_conflicts_keep_the_first_unless_a_handler_says_otherwise(play):
    steps = [(0, ADD_VERTEX, 1, 0, 2), (0, ADD_VERTEX, 5, 0, 3), (0, ADD_VERTEX, 5, 0, 4)]
    steps += [(0, ADD_EDGE, 1, 0, 2), (0, ADD_EDGE, 1, 5, 3), (0, ADD_EDGE, 1, 5, 4)]
    graph = [(1, 0, 1.0)], {1: 1.0}
    assert play(steps, *graph) == ({0: 0, 1: 1, 5: 3}, [(1, 0, 1), (1, 0, 2), (1, 5, 3), (1, 5, 4)])
    handlers = {
        "resolve_vertex": lambda self, id, existing, added: 10 * existing + added,
        "resolve_edge": lambda self, source, target, existing, added: 10 * existing + added,
    }
    assert play(steps, *graph, **handlers) == ({0: 0, 1: 12, 5: 34}, [(1, 0, 12), (1, 5, 34)])


@pytest.mark.parametrize("combiner", [None, sum])
@pytest.mark.parametrize("send", [(1, SEND, 1, 0, 2), (1, BROADCAST, 0, 0, 2)])
def test_a_message_to_a_missing_vertex_creates_it_is_dropped_or_fails(play, send, combiner):
    script = [(0, REMOVE_VERTEX, 1, 0, 0), send], [(0, 1), (1, 0)], {1: 5.0}
    assert play(*script, combiner=combiner) == ({0: 0, 1: 2}, [(0, 1, 1.0)])
    assert play(*script, combiner=combiner, on_missing_vertex="drop")[0] == {0: 0}
    with pytest.raises(JobError, match="sent a message to 1 in superstep 1, and there is no such vertex"):
        play(*script, combiner=combiner, on_missing_vertex="fail")


def test_giraphs_rule_for_ids_that_are_only_targets(play):
    assert play([(0, SEND, 2, 0, 1)], [(0, 1), (0, 2)], targets_are_vertices=False)[0] == {0: 0, 2: 1}


@pytest.mark.parametrize("settings", [{}, {"combiner": sum}, {"hub_degree": 2}, {"combiner": sum, "hub_degree": 2}])
@pytest.mark.parametrize("seed", range(3))
def test_broadcasts_follow_the_edges_as_they_change(play, seed, settings):
    rng = random.Random(seed)
    edges = [(rng.randrange(8), rng.randrange(8), 1.0) for _ in range(40)]
    values, now, steps = dict.fromkeys(range(8), 0), list(edges), []
    for superstep in range(30):
        steps.append((superstep, BROADCAST, 0, 0, superstep + 1))
        for _, target, _ in now:
            values[target] += superstep + 1
        a, b = rng.randrange(8), rng.randrange(8)
        if superstep in (6, 7, 14):  # far enough apart for pulling to begin in between
            a, b, _ = rng.choice(now)
            steps.append((superstep, REMOVE_EDGE, a, b, 0))
            now = [edge for edge in now if edge[:2] != (a, b)]
        elif superstep > 22:
            steps.append((superstep, ADD_EDGE, a, b, 2))
            now.append((a, b, 2.0))
    assert play(steps, edges, dict.fromkeys(range(8), 0.0), **settings) == (values, sorted(now, key=lambda e: e[0]))


def test_totals_are_exact_in_the_next_superstep(simulate):
    class Grow(Computation):
        value_type = int

        def compute(self, vertex, messages):
            vertex.value = 100 * vertex.num_vertices + vertex.num_edges
            if vertex.id < 3:
                vertex.add_edge(vertex.id + 1, vertex.id)
            vertex.vote_to_halt()

    assert simulate(Grow(), [], [0]).run() == {0: 100, 1: 201, 2: 302, 3: 403}


def test_edges_added_between_names_are_written_with_them(simulate):
    class Shortcut(Computation):
        value_type, message_type = int, VertexId

        def compute(self, vertex, messages):
            for edge in vertex.edges:
                if vertex.superstep == 0:
                    vertex.send(edge.target, vertex.id)
                for origin in messages:
                    vertex.add_edge(edge.target, origin, 0.5)
            vertex.vote_to_halt()

    simulation = simulate(Shortcut(), [("a", "b"), ("b", "c")], partitions=7)
    simulation.run()
    assert simulation.edges == [("a", "b", 1), ("b", "c", 1), ("c", "a", 0.5)]


def test_a_snapshot_from_a_later_release_is_refused():
    simulation = Simulation(Script(), [(1, 2)])
    snapshot = simulation._parts[0].snapshot()
    snapshot.state["version"] += 1
    with pytest.raises(InputError, match=r"format \d+, which needs a newer Giraphy"):
        simulation._model.restore(0, snapshot)


def test_a_small_change_moves_only_its_own_row():
    steps = tuple((superstep, ADD_EDGE, 7, superstep, 1.0) for superstep in range(20))
    simulation = Simulation(
        Script(steps=steps), [(v % 100, v % 97) for v in range(5000)], mode="compiled", partitions=1
    )
    graph = simulation._parts[0].graph
    starts = graph.starts.copy()
    simulation.run()
    assert (graph.starts != starts).sum() == 1 and len(simulation.edges) == 5020
