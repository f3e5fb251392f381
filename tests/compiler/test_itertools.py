"""`itertools`, `functools`, `operator` and `copy`, compiled, against Python's own."""

import copy
import dataclasses
import functools
import itertools as it
import operator
from collections import Counter

import pytest

from giraphy.testing import Simulation
from tests.compiler.probing import EDGES, agrees, probe

DIGITS = [3, 1, 1, 4, 1, 5, 9, 9, 2, 6]


def test_combinations_of_a_constant_or_any_length():
    def results(self, vertex, messages):
        pool, r = DIGITS[: vertex.id], vertex.id % 4
        fixed = list(it.combinations(pool, 3)), list(it.permutations(pool, 2)), list(it.product(pool, ("a", "b")))
        others = list(it.combinations_with_replacement(pool, 2)), list(it.product((0, 1.5), repeat=2))
        free = list(it.combinations(pool, r)), list(it.permutations(pool)), list(it.product(*[pool, messages][:r]))
        return fixed, others, free, list(it.combinations(pool, 0))

    agrees(results)


def test_iterators_take_only_what_python_takes():
    def results(self, vertex, messages):
        source, found = it.count(vertex.id), []
        found += it.islice(source, 1, 6, vertex.id)
        found += it.islice(source, 3, 2)
        found += it.takewhile(lambda n: n % 5, source)
        found += it.compress(source, [1, 0, 1])
        found += it.islice(it.cycle(it.dropwhile(lambda n: n < 4, DIGITS[: vertex.id])), 4)
        found += it.chain(it.repeat(7, 2), it.chain.from_iterable([n] * n for n in range(3)), (next(source),))
        found += it.accumulate(it.filterfalse(lambda n: n > 4, DIGITS), operator.mul, initial=2)
        ahead, behind = it.tee(source)
        next(ahead)
        found += it.starmap(operator.sub, it.islice(zip(ahead, behind, strict=False), 2))
        groups = [(key, list(group)) for key, group in it.groupby(DIGITS, lambda n: n > vertex.id)]
        firsts = [next(group) for _, group in it.groupby(DIGITS)], [key for key, _ in it.groupby(messages)]
        padded = (
            list(it.zip_longest(messages, range(2))),
            list(it.zip_longest(*[run for _, run in groups], fillvalue=0)),
        )
        batches = list(it.batched(DIGITS, vertex.id)) if hasattr(it, "batched") else None
        return found, groups, firsts, padded, list(it.pairwise(it.accumulate(messages))), batches

    agrees(results)


def scaled(a, b, by=1):
    return (a - b) * by


SECOND, TARGET, COUNT_ONES = operator.itemgetter(1), operator.attrgetter("target"), operator.methodcaller("count", 1)
DOUBLED, BY_DIFFERENCE = functools.partial(scaled, 10, by=2), functools.cmp_to_key(scaled)


@functools.cache
def paths(across, down):
    return 1 if not across or not down else paths(across - 1, down) + paths(across, down - 1)


def test_functions_of_functions():
    def results(self, vertex, messages):
        calls = []

        @functools.lru_cache(maxsize=3)
        def fibonacci(n):
            calls.append(n)
            return n if n < 2 else fibonacci(n - 2) + fibonacci(n - 1)

        pairs = [(edge.target, edge.value) for edge in vertex.edges]
        return (
            (functools.reduce(operator.xor, DIGITS), functools.reduce(max, messages, 0), operator.not_(messages)),
            (DOUBLED(vertex.id), functools.partial(scaled, b=vertex.id, by=5)(1, by=3), COUNT_ONES(DIGITS)),
            (sorted(pairs, key=SECOND), sorted(pairs, key=operator.itemgetter(1, 0)), list(map(TARGET, vertex.edges))),
            (operator.itemgetter(vertex.id, 0)(DIGITS), operator.indexOf(DIGITS, 9), max(DIGITS, key=BY_DIFFERENCE)),
            sorted(DIGITS, key=functools.cmp_to_key(lambda a, b: a % 3 - b % 3)),
            (paths(25, 20 + vertex.id), fibonacci(20 + vertex.id), calls),
        )

    agrees(results)


@functools.cache
def bucket(key):
    return []


def test_a_cached_list_is_shared_between_vertices_and_so_is_not_compiled():
    with pytest.raises(Exception, match="cached function that takes or returns a list"):
        Simulation(probe(lambda self, vertex, messages: len(bucket(1))), EDGES, mode="compiled").run()


@dataclasses.dataclass
class Branch:
    weights: list
    below: tuple = ()


def test_copies():
    def results(self, vertex, messages):
        tree = Branch([[vertex.id]], (Branch(list(messages)), Counter(DIGITS)))
        shallow, deep = copy.copy(tree), copy.deepcopy(tree)
        tree.weights[0].append(0)
        tree.below[1][3] += 1
        tree.weights = copy.copy(DIGITS)
        small = Branch([Branch([1.5])], ({1: [2]},))
        return shallow.weights, deep.weights, deep.below[1], dataclasses.astuple(small), dataclasses.asdict(small)

    agrees(results)
