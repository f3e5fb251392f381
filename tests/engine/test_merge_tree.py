from types import SimpleNamespace

from hypothesis import given, settings
from hypothesis import strategies as st

from giraphy.engine.merge_tree import fold, fold_sparse, group_of, spans_of
from giraphy.engine.steering.placement import Placement

owner_lists = st.lists(st.sampled_from("abcdefghijkl"), min_size=1, max_size=40)


def bracket(left, right):
    return left, right


def balanced_tree(first, span, units):
    if span == 1:
        return first
    half = span // 2
    left = balanced_tree(first, half, units)
    return (left, balanced_tree(first + half, half, units)) if first + half < units else left


@settings(derandomize=True, deadline=None)
@given(owner_lists)
def test_the_tree_is_the_same_wherever_the_units_lie(owners):
    units = len(owners)
    by_worker = {
        worker: fold([(unit, 1, unit) for unit in range(units) if owners[unit] == worker], units, bracket)
        for worker in owners
    }
    groups = {tuple(group_of(worker, owners)) for worker in owners}
    assert sorted(worker for group in groups for worker in group) == sorted(by_worker)
    by_group = [fold([node for worker in group for node in by_worker[worker]], units, bracket) for group in groups]
    [(_, _, whole)] = fold([node for nodes in by_group for node in nodes], units, bracket)
    assert whole == balanced_tree(0, 64, units)


@settings(derandomize=True, deadline=None)
@given(owner_lists, st.sets(st.sampled_from("abcxyz"), min_size=1))
def test_levelling_spreads_the_units_evenly_over_the_workers(owners, workers):
    levelled = Placement(SimpleNamespace(partitions=len(owners), contexts=0)).level(owners, sorted(workers))
    counts = [levelled.count(worker) for worker in workers]
    assert sum(counts) == len(owners) and max(counts) - min(counts) <= 1


@settings(derandomize=True, deadline=None)
@given(st.sets(st.integers(0, 39)), st.sets(st.integers(0, 39)))
def test_resting_units_leave_the_tree_as_it_is(held, resting):
    def merge(left, right):
        return right if left is None else left if right is None else (left, right)

    whole = fold([(unit, 1, None if unit in resting else unit) for unit in held], 40, merge)
    assert fold_sparse(spans_of(held, 40), {unit: unit for unit in held - resting}, merge) == whole


def test_a_context_stays_with_its_partitions():
    placement = Placement(SimpleNamespace(partitions=5, contexts=2))
    assert placement.deal(["a", "b", "c"]) == ("a", "b", "a", "b", "a", "a", "b")
    assert placement.whole_bundles({3}) == {1, 3, 6}
