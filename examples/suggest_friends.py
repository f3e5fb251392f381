"""For each node of a NetworkX graph, the stranger with whom it shares the most neighbours.

It declares no types: the compiler finds that its messages are sets.

python examples/suggest_friends.py
"""

from collections import Counter

import networkx as nx

import giraphy


class SuggestFriends(giraphy.Computation):
    def compute(self, vertex: giraphy.Vertex, messages: giraphy.Messages) -> None:
        friends = {edge.target for edge in vertex.edges}
        if vertex.superstep == 0:
            vertex.send_to_neighbors(friends)
        else:
            shared = Counter(other for theirs in messages for other in theirs - friends - {vertex.id})
            vertex.value = min(shared, key=lambda other: (-shared[other], str(other)), default=None)
        vertex.vote_to_halt()


if __name__ == "__main__":
    result = giraphy.run(SuggestFriends(), nx.florentine_families_graph())
    for family, stranger in result.to_dict().items():
        print(family, "might like", stranger)
