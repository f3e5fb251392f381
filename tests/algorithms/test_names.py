"""On names, a built-in gives what it gives on integers in the same order, and those are held to outside answers."""

import networkx as nx
import pytest
from pytest import approx

from giraphy.bundles.lookup import find_builtin
from tests.algorithms.graphs import Graph, assert_labels, groups, random_graph

NAMED = random_graph(3, size=40, degree=1.5).reweighted(lambda source, target, weight: 1 + weight % 2).named()
ORDER = sorted(NAMED.vertices)
NUMBERED = Graph(list(range(len(ORDER))), [(ORDER.index(s), ORDER.index(t), w) for s, t, w in NAMED.edges])
both_executors = pytest.mark.parametrize("mode", ["interpreted", "compiled"])

PLAIN = "betweenness cliques closeness harmonic hits in-degree k-core katz lcc out-degree pagerank triangles"
# For each, what it writes with its ids changed by `id`.
WRITES = dict.fromkeys([*PLAIN.split(), "bfs", "landmarks", "maxflow"], lambda value, id: approx(value, abs=1e-8)) | {
    **dict.fromkeys(["cdlp", "mst", "scc", "wcc"], lambda label, id: id(label)),
    "semi-clustering": lambda found, id: (approx(found[0]), approx(found[1]), [*map(id, found[2])]),
    "sssp": lambda route, id: (route[0], id(route[1])),
}


def program(name, id):
    source, sink = id(NUMBERED.hub), id(NUMBERED.edges[0][1])
    parameters = {
        "bfs": {"source": source},
        "landmarks": {"landmarks": (source, sink)},
        "maxflow": {"source": source, "sink": sink},
        "scc": {"serial_size": 20},
        "pagerank": {"personalization": (source, sink), "iterations": 5},
        "hits": {"max_iter": 5},
        "semi-clustering": {"iterations": 4},
        "sssp": {"source": source, "predecessors": True},
    }
    return find_builtin(name)(**parameters.get(name, {}))


@both_executors
@pytest.mark.parametrize("name", WRITES)
def test_names_give_the_answers_of_their_places_in_order(name, mode):
    named, numbered = (
        NAMED.run(program(name, ORDER.__getitem__), mode=mode),
        NUMBERED.run(program(name, int), mode=mode),
    )
    expected = {ORDER[place]: WRITES[name](value, ORDER.__getitem__) for place, value in numbered.run().items()}
    assert expected == named.run()
    if name == "mst":
        assert sorted(named.edges) == sorted((ORDER[s], ORDER[t], w) for s, t, w in numbered.edges)


@both_executors
def test_the_built_ins_that_draw_lots_by_key(mode):
    def answer(name):
        return NAMED.answer(find_builtin(name)(), mode=mode)

    twin, colours, communities, partners = NAMED.simple(), *map(answer, ["coloring", "louvain", "bipartite-matching"])
    assert all(colours[source] != colours[target] for source, target in twin.edges)
    assert_labels(communities, groups(communities))
    assert nx.is_maximal_matching(twin, {(one, other) for one, other in partners.items() if one < other})
    chosen = {name for name, is_chosen in answer("mis").items() if is_chosen}
    assert nx.is_dominating_set(twin, chosen) and not twin.subgraph(chosen).edges
