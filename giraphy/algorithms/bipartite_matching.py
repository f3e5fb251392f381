"""A maximal matching of a bipartite graph: each vertex's partner, or its own id if it has none.

Edges lead from the left side to the right. Left vertices ask their neighbours, each right one grants a request at
random, and a left one accepts a grant. A vertex that both asks and is asked, as in an undirected or any other graph,
tosses a coin for its side in each round, so the matching is maximal there too. It need not be the largest, and depends
on `--seed`. Weights, loops and repeated edges are ignored. Malewicz et al., "Pregel", 2010, section 5.3.
"""

from typing import NamedTuple

from giraphy import Computation, Messages, Sum, Vertex, VertexId
from giraphy.algorithms._keys import scatter

ASK, GRANT, ACCEPT, RECORD = range(4)
LOTS = 2**31


class State(NamedTuple):
    partner: VertexId
    asking: bool  # in this round
    was_asked: bool
    has_hope: bool  # one of its edges may lead to a vertex without a partner


class Word(NamedTuple):
    sender: VertexId
    yes: bool


class BipartiteMatching(Computation):
    value_type, output = State, "partner"
    message_type = Word
    on_missing_vertex = "fail"  # there is none, and this saves the round that would create it
    aggregators = {"pairs": Sum(int, persistent=True)}

    def compute(self, vertex: Vertex, messages: Messages) -> None:
        if vertex.superstep == 0:
            vertex.value = State(vertex.id, False, False, len(vertex.edges) > 0)
        if vertex.value.partner == vertex.id:
            self.court(vertex, messages)
        if vertex.value.partner != vertex.id or not vertex.value.has_hope:
            vertex.vote_to_halt()

    def court(self, vertex: Vertex, messages: Messages) -> None:
        state, step = vertex.value, vertex.superstep % 4
        if step == ASK:
            vertex.value = state._replace(asking=not state.was_asked or vertex.random() < 0.5)
            if vertex.value.asking:
                vertex.send_to_neighbors(Word(vertex.id, True))
        elif step == GRANT:
            chosen = draw(vertex, messages)
            for word in messages:
                if word.sender != vertex.id:
                    granted = word.sender == chosen and not (state.asking and state.has_hope)
                    vertex.send(word.sender, Word(vertex.id, granted))  # a denial says that there is still hope
            vertex.value = state._replace(was_asked=state.was_asked or chosen != vertex.id)
        elif step == ACCEPT and state.asking:
            partner = draw(vertex, messages)
            vertex.value = state._replace(partner=partner, has_hope=len(messages) > 0)
            if partner != vertex.id:
                vertex.send(partner, Word(vertex.id, True))
        elif step == RECORD and messages:
            vertex.value = state._replace(partner=messages[0].sender)
            vertex.aggregate("pairs", 1)


def draw(vertex: Vertex, words: Messages) -> VertexId:
    """One of the others that said yes, at random but whatever their order, or else the vertex itself."""
    factor = int(vertex.random() * 2.0**53) << 9 | 1
    chosen, lowest = vertex.id, LOTS
    for word in words:
        lot = scatter(word.sender, factor, LOTS)
        if word.yes and word.sender != vertex.id and (lot < lowest or (lot == lowest and word.sender < chosen)):
            chosen, lowest = word.sender, lot
    return chosen
