"""`collections`, `heapq` and `bisect`, compiled, against Python's own."""

import bisect
import heapq
import random
from collections import Counter, OrderedDict, defaultdict, deque, namedtuple

from giraphy import Computation
from giraphy.testing import Simulation
from tests.compiler.probing import EDGES, NAMED_EDGES, agrees, check, outcome, probe

_draws = random.Random(2)
DRAWS = [_draws.randrange(12) for _ in range(300)]
TALLY = Counter({3: 2, 4: -1})
Point = namedtuple("Point", "x y", defaults=[0])


class Job:
    """Its ties are settled by where it happens to be in a heap."""

    def __init__(self, cost, number):
        self.cost, self.number = cost, number

    def __lt__(self, other):
        return self.cost < other.cost


def test_heaps_are_arranged_as_pythons():
    def results(self, vertex, messages):
        heap, taken = [Job(cost, at) for at, cost in enumerate(DRAWS[: 9 * vertex.id])], []
        best = [job.number for job in heapq.nlargest(vertex.id + 6, heap)]
        heapq.heapify(heap)
        for at, cost in enumerate(DRAWS):
            heapq.heappush(heap, Job(cost, at))
            if cost % 3 == 0:
                taken += [heapq.heappop(heap).number, heapq.heappushpop(heap, Job(cost, -at)).number]
                taken.append(heapq.heapreplace(heap, Job(cost, at)).number)
        return [job.number for job in heap], taken, best, heapq.nsmallest(1, messages)

    agrees(results)


def test_selecting_merging_and_bisecting():
    def results(self, vertex, messages):
        runs, ordered = [sorted(DRAWS[at : at + at]) for at in range(vertex.id)], []
        for draw in DRAWS[:20]:
            bisect.insort(ordered, draw, key=lambda each: each // 3)
        return (
            heapq.nsmallest(vertex.id - 1, (draw + 0.5 for draw in DRAWS), key=lambda each: each // 4),
            list(heapq.merge(*runs)),
            list(heapq.merge(range(9, 0, -2), (8, 3), key=lambda each: each // 2, reverse=True)),
            ordered,
            (bisect.bisect_left(runs[-1], 5), bisect.bisect(range(20), vertex.id, 2, hi=4)),
        )

    agrees(results)


def test_counters():
    def results(self, vertex, messages):
        one, other = Counter(DRAWS[: 4 * vertex.id]), Counter(DRAWS[20:30])
        other.subtract(DRAWS[40:44])
        other.update(TALLY)
        del other[99]
        made = [one + other, one - other, one & other, one | other, -other, +other, one.copy()]
        one += other
        one &= made[3]
        orders = one == other, one <= made[3], one > made[2], one == dict(one), TALLY[vertex.id], one.total()
        return made, one, orders, other.most_common(), other.most_common(1), one.most_common(3), list(other.elements())

    agrees(results)


def test_default_and_ordered_dicts():
    def results(self, vertex, messages):
        groups, nested = defaultdict(list), defaultdict(lambda: defaultdict(lambda: vertex.id))
        recent = OrderedDict()
        for at, draw in enumerate(DRAWS):
            groups[draw % 3].append(at)
            nested[draw % 2][draw] += 1
            recent[draw] = at
            recent.move_to_end(draw, last=at % 7 > 0)
            if len(recent) > vertex.id + 3:
                recent.popitem(last=False)
        turned = OrderedDict(reversed(recent.items()))
        plain = {key: dict(inner) for key, inner in nested.items()}
        return (
            {9: [1]} | groups,
            plain,
            recent,
            recent == turned,
            dict(recent) == turned,
            Point(vertex.id)._replace(y=2).y,
        )

    agrees(results)


def test_deques():
    def results(self, vertex, messages):
        ring, window, seen = deque(), deque(messages, maxlen=vertex.id), []
        for at, draw in enumerate(DRAWS):
            ring.append(at) if draw % 2 else ring.appendleft(at)
            window.append(draw) if draw % 3 else window.appendleft(draw)
            ring.rotate(draw - 6)
            if draw < 3:
                ring.insert(at % 23 - 9, -at)
                del ring[at % len(ring)]
                seen.append(ring.pop() if draw else ring.popleft())
        ring.extendleft(ring)
        ring.remove(ring[5])
        ring.reverse()
        return ring, window, window.maxlen, seen, list(reversed(window * 2)), ring < window + ring, 3 in window

    agrees(results)


class Keeps(Computation):
    def compute(self, vertex, messages):
        if vertex.superstep == 0:
            vertex.value = Counter(), defaultdict(set), deque(maxlen=2), OrderedDict()
        counts, sources, window, latest = vertex.value
        for tally, path in messages:
            counts.update(tally)
            sources[len(path)].add(path[0])
            window.append(path[-1])
            latest[path[0]] = vertex.superstep
        if vertex.superstep < 3:
            vertex.send_to_neighbors((Counter([vertex.id]) + counts, deque([vertex.id, *window])))
        vertex.vote_to_halt()


def test_they_are_values_and_messages():
    check(Keeps(), NAMED_EDGES)


def test_the_one_largest_is_found_in_a_loop_that_notices_a_change():
    def largest(self, vertex, messages):
        queue = deque(messages)
        try:
            return heapq.nlargest(vertex.superstep, queue, key=lambda _: queue.pop())
        except RuntimeError:
            return None

    program = probe(largest)
    assert outcome(program, EDGES, "compiled") == outcome(program, EDGES, "interpreted")
    assert Simulation(program, EDGES, mode="compiled").run()[2] is None
