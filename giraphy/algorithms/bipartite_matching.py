"""A maximal matching of a bipartite graph: each vertex's partner, or its own id if it has none.

Edges lead from the left side to the right. Left vertices ask their neighbours, each right one grants a request at
random, and a left one accepts a grant. A vertex that both asks and is asked, as in an undirected or any other graph,
tosses a coin for its side in each round, so the matching is maximal there too. It need not be the largest, and depends
on `--seed`. Weights, loops and repeated edges are ignored. Malewicz et al., "Pregel", 2010, section 5.3.
"""

from typing import NamedTuple

from giraphy import Computation, Messages, Sum, Vertex, VertexId

ASK, GRANT, ACCEPT, RECORD = range(4)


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
            suitors = sorted([word.sender for word in messages if word.sender != vertex.id])
            chosen = -1 if state.asking and state.has_hope else int(vertex.random() * len(suitors))
            for index, suitor in enumerate(suitors):
                vertex.send(suitor, Word(vertex.id, index == chosen))  # a denial says that there is still hope
            vertex.value = state._replace(was_asked=state.was_asked or len(suitors) > 0)
        elif step == ACCEPT and state.asking:
            grants = [word.sender for word in messages if word.yes]
            vertex.value = state._replace(has_hope=len(messages) > 0)
            if grants:
                vertex.value = state._replace(partner=min(grants))
                vertex.send(vertex.value.partner, Word(vertex.id, True))
        elif step == RECORD and messages:
            vertex.value = state._replace(partner=messages[0].sender)
            vertex.aggregate("pairs", 1)
