"""Seeded patterns on seeded graphs with loops, repeats and names, against trying every assignment."""

import itertools
import operator
import random
from collections import Counter

import pytest

from tests.patterns.searching import FETCHING, ROOMY, WHOLE_IN_STEPS, Searched, write_csv

COMPARISONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge, "!=": operator.ne}
COMPARISONS["="] = operator.eq
SQUARE = [("a", "b"), ("b", "c"), ("c", "d"), ("d", "a")]


def random_graph(chance, size, count):
    ids = chance.sample(range(-9, 99), size) if chance.random() < 0.6 else [f"v{n}" for n in range(size)]
    ends = ids[:-1] + ids[:1] * 2  # a hub, and a vertex without edges
    edges = [(chance.choice(ends), chance.choice(ends), chance.choice([1, 2, 3, None])) for _ in range(count)]
    return {id: chance.choice([1, 2, None]) for id in ids}, edges


def brute_force(ranks, edges, terms, negated, conditions, distinct, selected):
    """A term is (source, name, target, is undirected). Negations come first, so they merge no rows."""
    vertices = sorted({end for term in terms for end in term[:3:2]} | {end for pair in negated for end in pair})
    between, rows = {}, Counter()
    for source, target, amount in edges:
        between.setdefault((source, target), []).append(amount)
    for ids in itertools.product(ranks, repeat=len(vertices)):
        bound = dict(zip(vertices, ids, strict=True))
        if distinct and len(set(ids)) < len(ids) or any((bound[s], bound[t]) in between for s, t in negated):
            continue
        choices = [
            between.get((bound[s], bound[t]), []) + between.get((bound[t], bound[s]), []) * either
            for s, _, t, either in terms
        ]
        for amounts in itertools.product(*choices):
            row = bound | {f"{vertex}.rank": ranks[id] for vertex, id in bound.items()}
            row |= {f"{term[1]}.amount": amount for term, amount in zip(terms, amounts, strict=True)}
            sides = [(row[left], sign, row.get(right, right)) for left, sign, right in conditions]
            if all(None not in (left, right) and COMPARISONS[sign](left, right) for left, sign, right in sides):
                rows[tuple(row[column] for column in selected)] += 1
    return rows


def tables(folder, ranks, edges):
    return {
        "edges": write_csv(folder / "edges.csv", "src,dst,amount", edges),
        "vertices": write_csv(folder / "vertices.csv", "id,rank", ranks.items()),
    }


def spelt(terms, negated, conditions):
    pattern = [f"!({source})-[]->({target})" for source, target in negated]
    pattern += [f"({source})-[{name}]-{'>' * (not either)}({target})" for source, name, target, either in terms]
    return "; ".join(pattern), " and ".join(" ".join(map(str, each)) for each in conditions) or None


@pytest.mark.parametrize("seed", range(48))
def test_any_pattern(tmp_path, seed):
    chance = random.Random(seed)
    ranks, edges = random_graph(chance, 6, 15)
    ends = "abcd"[: chance.randint(2, 4)]
    terms = [(chance.choice(ends), f"e{n}", chance.choice(ends), chance.random() < 0.2) for n in range(1 + seed % 4)]
    negated = [tuple(chance.choices(ends, k=2)) for _ in range(chance.choice([0, 0, 1, 2]))]
    vertices = sorted({end for term in terms for end in term[:3:2]} | {end for pair in negated for end in pair})
    numbers = [f"{vertex}.rank" for vertex in vertices] + [f"{term[1]}.amount" for term in terms]
    pools = chance.choices([(vertices, vertices), (numbers, numbers), (numbers, [2])], k=chance.randint(0, 2))
    conditions = [(chance.choice(left), chance.choice([*COMPARISONS]), chance.choice(right)) for left, right in pools]
    distinct, selected = chance.random() < 0.3, chance.sample(vertices + numbers, chance.randint(1, 3))
    expected = brute_force(ranks, edges, terms, negated, conditions, distinct, selected)

    pattern, having = spelt(terms, negated, conditions)
    options = {"having": having, "distinct": distinct, "partitions": 1 + seed % 5, **tables(tmp_path, ranks, edges)}
    budgets = chance.sample([WHOLE_IN_STEPS, FETCHING], 2)
    found = Searched(pattern, budget=budgets[0], restoring=True, select=selected, **options)
    assert Counter(found.rows) == expected
    assert Searched(pattern, budget=budgets[1], count=True, **options).count == expected.total()


@pytest.mark.parametrize("seed", range(24))
def test_cycles_that_are_counted_from_both_ends(tmp_path, seed):
    chance = random.Random(seed)
    ranks, edges = random_graph(chance, 7, 24)
    turned = [pair[:: chance.choice([1, -1])] for pair in SQUARE]
    terms = [(source, f"e{n}", target, chance.random() < 0.15) for n, (source, target) in enumerate(turned)]
    pairs = chance.sample([("a", "b"), ("a", "c"), ("a", "d"), ("b", "c"), ("b", "d"), ("c", "d")], seed % 3)
    conditions = [(left, chance.choice(["<", ">=", "!=", "!="]), right) for left, right in pairs]
    conditions += [(chance.choice(["c.rank", "d.rank", "e2.amount"]), "<=", 2)] * (seed % 2)
    pattern, having = spelt(terms, [], conditions)
    options = {"having": having, "distinct": seed % 6 == 0, "budget": chance.choice([ROOMY, WHOLE_IN_STEPS])}
    found = Searched(pattern, count=True, **options, **tables(tmp_path, ranks, edges))
    assert found.count == brute_force(ranks, edges, terms, [], conditions, seed % 6 == 0, []).total()
