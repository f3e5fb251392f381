"""A maximal matching of a bipartite graph: each vertex's partner, or its own id if it has none.

Edges lead from the left side to the right. Left vertices ask their neighbours, each right one grants a request at
random, and a left one accepts a grant. A vertex that both asks and is asked, as in an undirected or any other graph,
tosses a coin for its side in each round, so the matching is maximal there too. It need not be the largest, and depends
on `--seed`. Weights, loops and repeated edges are ignored. Malewicz et al., "Pregel", 2010, section 5.3.
"""

from typing import NamedTuple

from giraphy import Computation, Messages, Sum, Vertex, VertexId
from giraphy.algorithms._shared.id_hashing import bucket_of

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
        step = vertex.superstep % 4
        if step == ASK:
            ask(vertex)
        elif step == GRANT:
            grant(vertex, messages)
        elif step == ACCEPT and vertex.value.asking:
            accept(vertex, messages)
        elif step == RECORD and messages:
            vertex.value = vertex.value._replace(partner=messages[0].sender)
            vertex.aggregate("pairs", 1)


def ask(vertex: Vertex) -> None:
    vertex.value = vertex.value._replace(asking=not vertex.value.was_asked or vertex.random() < 0.5)
    if vertex.value.asking:
        vertex.send_to_neighbors(Word(vertex.id, True))


def grant(vertex: Vertex, requests: Messages) -> None:
    """Say yes to one, unless the vertex is asking too, and no to the others: that tells them that there is hope."""
    state, chosen = vertex.value, draw(vertex, requests)
    is_free = not (state.asking and state.has_hope)
    for request in requests:
        if request.sender != vertex.id:
            vertex.send(request.sender, Word(vertex.id, request.sender == chosen and is_free))
    vertex.value = state._replace(was_asked=state.was_asked or chosen != vertex.id)


def accept(vertex: Vertex, answers: Messages) -> None:
    partner = draw(vertex, answers)
    vertex.value = vertex.value._replace(partner=partner, has_hope=len(answers) > 0)
    if partner != vertex.id:
        vertex.send(partner, Word(vertex.id, True))


def draw(vertex: Vertex, words: Messages) -> VertexId:
    """One of the others that said yes, at random but whatever their order, or else the vertex itself."""
    factor = int(vertex.random() * 2.0**53) << 9 | 1
    chosen, lowest = vertex.id, LOTS
    for word in words:
        lot = bucket_of(word.sender, factor, LOTS)
        if word.yes and word.sender != vertex.id and (lot < lowest or (lot == lowest and word.sender < chosen)):
            chosen, lowest = word.sender, lot
    return chosen
