"""Everyday types as values, messages, edges and aggregators: compiled, changed in place, and never pickled."""

import enum
import operator
import pickle
from dataclasses import dataclass, field
from typing import NamedTuple

import pytest

from giraphy import Aggregator, Computation, Max, VertexId, phase
from tests.compiler.probing import EDGES, NAMED_EDGES, check


class Mood(enum.Enum):
    CALM, ANGRY = "calm", "angry"


@dataclass(frozen=True, order=True)
class Offer:
    price: float
    seller: VertexId


@dataclass
class Book:
    mood: Mood = Mood.CALM
    best: Offer | None = None
    seen: set[VertexId] = field(default_factory=set)
    routes: dict[VertexId, list[tuple[VertexId, ...]]] = field(default_factory=dict)
    note: str = ""


class Letter(NamedTuple):
    hops: int
    route: tuple[VertexId, ...]
    offers: frozenset[Offer]
    tag: str | None


@dataclass
class Wear:
    length: float
    users: list[VertexId]


def either(one, other):
    return {**one, **other}


class Undeclared(Computation):
    aggregators = {
        "sellers": Aggregator(set[VertexId], operator.or_, initial=set()),
        "moods": Aggregator(dict[VertexId, Mood], either, initial={}, persistent=True),
        "dearest": Max(Offer),
    }

    def compute(self, vertex, messages):
        if vertex.superstep == 0:
            vertex.value = Book()
            messages = [Letter(0, (), frozenset({Offer(len(vertex.edges) / 2, vertex.id)}), None)]
            for edge in vertex.edges:
                edge.value = Wear(1.5, [])
        book = vertex.value
        for letter in messages:
            book.seen.update(letter.route)
            book.routes.setdefault(letter.route[0] if letter.route else vertex.id, []).append(letter.route)
            book.best = min(letter.offers) if book.best is None else min(book.best, *letter.offers)
            book.note = letter.tag or book.note
            for edge in vertex.edges if letter.hops < 2 else ():
                edge.value.users.append(vertex.id)
                edge.value.length += len(edge.value.users)
                offers = letter.offers | {Offer(edge.value.length, vertex.id)}
                vertex.send(edge.target, Letter(letter.hops + 1, (*letter.route, vertex.id), offers, "é" * letter.hops))
        if vertex.id in vertex.aggregated("sellers") and len(vertex.aggregated("moods")) > 2:
            book.mood = Mood.ANGRY
        vertex.aggregate("sellers", {book.best.seller})
        vertex.aggregate("moods", {vertex.id: book.mood})
        vertex.aggregate("dearest", book.best)
        vertex.vote_to_halt()


class Declared(Undeclared):
    value_type, message_type, edge_type = Book, Letter, object


@pytest.mark.parametrize(("program", "edges"), [(Undeclared, EDGES), (Declared, NAMED_EDGES)])
def test_nested_types_compile_and_are_stored_flat(program, edges, monkeypatch):
    check(program(), edges)
    dumps, pickled = pickle.dumps, []
    monkeypatch.setattr(pickle, "dumps", lambda value, *rest: pickled.append(type(value)) or dumps(value, *rest))
    check(program(), edges)
    assert not {Book, Letter, Wear, set, tuple, frozenset} & set(pickled)


def test_a_combiner_of_objects_compiles():
    class Reach(Computation):
        value_type = message_type = set[int]
        combiner = staticmethod(lambda one, other: one | other)

        def compute(self, vertex, messages):
            known = vertex.value or set()
            vertex.value = {vertex.id}.union(known, *messages)
            if vertex.value != known:
                vertex.send_to_neighbors(vertex.value)
            vertex.vote_to_halt()

    check(Reach(), partitions=1)


def test_a_change_to_a_message_is_seen_by_its_receiver_alone():
    class Scribble(Computation):
        def compute(self, vertex, messages):
            if vertex.superstep == 0:
                vertex.send_to_neighbors(sent := [vertex.id])
                sent.append("after")
            for message in messages:
                message.append(vertex.id)
            messages.reverse()
            vertex.value = messages
            vertex.vote_to_halt()

    check(Scribble())


def test_one_list_that_is_held_twice_stays_one_list():
    class Twice(Computation):
        def compute(self, vertex, messages):
            if vertex.superstep == 0:
                vertex.value = [[0]] * 2
            else:
                vertex.value[0].append(vertex.id)
                vertex.vote_to_halt()

    check(Twice(), hands_over=True)


def test_undeclared_phases_pass_different_types_to_each_other():
    class Relay(Computation):
        def compute(self, vertex, messages):
            vertex.value = [len(text) for text in messages]
            vertex.send_to_neighbors((vertex.id, 0.5))

        @phase
        def answer(self, vertex, messages):
            vertex.value.append(sum(weight for _, weight in messages))
            for sender, _ in messages:
                vertex.send(sender, "thanks")

        def master_compute(self, master):
            master.phase = ("compute", "answer")[master.superstep % 2]
            if master.superstep == 4:
                master.halt()

    check(Relay())
