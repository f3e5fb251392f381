"""Compiled NumPy against NumPy itself, to the bit and the type."""

import math

import numpy as np
import pytest

from giraphy import Computation, FloatArray, IdArray
from hdfs_io.errors import InputError
from tests.compiler.probing import NAMED_EDGES, agrees, check, outcome, probe

RANDOM = np.random.default_rng(5)
NOISE = RANDOM.normal(size=1200) * 10.0 ** RANDOM.integers(-3, 4, 1200)
SINGLES = NOISE.astype(np.float32)
MATRIX = NOISE.reshape(40, 30)
COLUMNS = MATRIX.T
TIES = RANDOM.integers(0, 9, 300)
FLOATS = np.array([0.0, -0.0, 0.5, -2.5, 3.0, 1e308, 5e-324, math.inf, -math.inf, math.nan])
LONGS = np.array([0, 1, -1, 7, -7, 64, 2**53 + 1, 2**63 - 1, -(2**63)])
ROWS = [(n, n % 5 + 1, 1.0) for n in range(1, 6)]
SIZES = np.array([0, 1, 2, 9, 17, 30])
GOLDEN = np.uint64(0x9E3779B97F4A7C15)


def test_integer_scalars_wrap_and_promote():
    def scalars(self, vertex, messages):
        found = []
        for a in LONGS:
            for b in LONGS:
                u, v, small = np.uint64(a), np.uint64(b), np.int8(b)
                signed = a + b, a * b, a // b, a % b, a / b, a << b, a >> b, -a, abs(a), a ** (b & 7), ~small
                unsigned = u * GOLDEN + 1, u // v, u % v, u >> v, u + b, u < b, u == -1, np.maximum(u, v), int(u)
                narrow = small * 3, small + np.uint8(a), small / 1000, small < 1000, small + 0.5, np.float32(a)
                found.append((signed, unsigned, narrow, (a < b) + (a > 0), (a < b) + 1, a == float(b), hash(u)))
        return found

    agrees(scalars)


def test_float_scalars_raise_nothing():
    def scalars(self, vertex, messages):
        found = []
        for a in FLOATS:
            for b in FLOATS:
                s = np.float32(a)
                operators = a + b, a / b, 1 / a, a // b, a % b, a**b, 2**a, s * 0.1, s * b, s**1.5, s == 0.1, a < b
                functions = np.exp(a), np.log(s), np.maximum(a, b), np.sqrt(a), np.floor(a), np.ceil(a), np.hypot(a, 2)
                found.append((operators, functions, round(a, 2), np.sign(a), np.isnan(a), isinstance(a, float)))
        return found

    agrees(scalars)


def test_scalars_mix_with_pythons_numbers():
    def mixed(self, vertex, messages):
        n, x = TIES[vertex.id], NOISE[vertex.id]
        table = {n: "a", 2.0: "b"}
        keys = table.get(int(n)), table.get(np.int64(2)), np.float32(2) in {1, 2}, sorted([x, 0, n])
        uses = [1, 2] * n, n * (0,), list(range(n)), "abcdefghij"[n], round(x), math.floor(x), max(n, 3), sum(TIES[:3])
        items = [1, 2]
        items += TIES[:2]
        return keys, uses, items, f"{x:.2f} {n} {x}", x.item(), divmod(n, 2), np.iinfo(np.int32).max, np.pi, n == None  # noqa: E711

    agrees(mixed)


def test_making_arrays():
    def made(self, vertex, messages):
        n = vertex.id
        targets = [edge.target for edge in vertex.edges][1:]
        lists = np.array(messages), np.array(targets), np.array([n, 0.5]), np.array([[n, 2], [3, True]], np.uint8)
        filled = np.zeros((2, n), int), np.ones(n, bool), np.full(n, 7), np.full((2, 2), [1.5, n]), np.eye(2)
        counted = np.arange(n), np.arange(0.1, n, 0.3), np.arange(n, 0, -2, dtype=np.int32), np.array(n)
        joined = np.append(TIES[:n], 0.5), np.concatenate([TIES[:n], targets]), np.stack([NOISE[:2], NOISE[n : n + 2]])
        return lists, filled, counted, joined, np.fromiter((m * 2 for m in messages), float), NOISE[:n].astype(int)

    agrees(made)


def test_indices_views_and_masks():
    def indexed(self, vertex, messages):
        n, grid = vertex.id, np.arange(30.0).reshape(5, -1)
        row = grid[n - 1]
        row[::2] = -1
        grid[:, 0] += grid[::-1, 1]
        grid.T[2, 1:] = [1, 2, 3, n]
        grid[grid > 25] = 0
        line = TIES[:8].copy()
        line[1:] += line[:-1]
        line[[0, -n]] = 2.9
        line[line % 2 == 0] *= 3
        picked = grid[[n - 1, 0]], line[line > n], grid[None, ..., -n].copy(), grid[[0, 1], [n, 2]], grid[-1, n]
        try:
            line[2 * n] = 1
        except IndexError:
            line[0] = -1
        return grid, picked, line.tolist(), n in line, list(reversed(row)), grid.shape, grid.T.ravel()

    agrees(indexed)


def test_ufuncs_broadcast():
    def mapped(self, vertex, messages):
        x, n = NOISE[: 7 * vertex.id], vertex.id
        block = MATRIX[:n, :4]
        loops = np.exp(x[::-1] / 1000), np.log1p(abs(SINGLES[:40])), np.tanh(block), abs(x) ** 0.3, x**2, x // 3
        mixed = block - block[0], TIES[:n, None] * NOISE[:3], SINGLES[:n] * 0.1, (x > 0) & (x < 1), TIES[:2] / [n, 0]
        chosen = np.where(x > 0, x, 0), np.clip(x, -1, n), np.round(x, 2), np.isclose(x, x + 1e-7), np.minimum(x, 0)
        return loops, mixed, chosen, np.diff(TIES[:n]), np.allclose(x, x * 1.001), np.array_equal(x, x)

    agrees(mapped)


def test_floats_are_added_in_numpys_order():
    def added(self, vertex, messages):
        x, block = NOISE[: 59 * vertex.id**2 // 2], MATRIX[: SIZES[vertex.id], : SIZES[6 - vertex.id]]
        whole = x.sum(), x[::-3].sum(), SINGLES[: len(x)].mean(), x.std(ddof=1), x.max(), np.sum(messages), block.sum()
        along = block.sum(0), block.sum(axis=-1), COLUMNS.sum(axis=0), (COLUMNS * 3).mean(1), block.var(axis=0)
        others = block.min(1, keepdims=True), block.argmax(0), x.argmin(), np.cumsum(x), np.median(x), (x > 0).sum()
        return whole, along, others, np.mean([x, x * x], axis=0), TIES.mean(), np.average(x, weights=abs(x))

    agrees(added, ROWS)


def test_products_are_those_of_numpys_blas():
    def products(self, vertex, messages):
        rows, columns = SIZES[vertex.id], SIZES[6 - vertex.id]
        x, y, block = NOISE[:columns], NOISE[100 : 100 + rows], MATRIX[:rows, :columns].copy()
        vectors = x @ x, np.dot(NOISE[::-2], NOISE[:600]), SINGLES.dot(SINGLES), TIES[:rows] @ y, np.linalg.norm(x)
        matrices = (
            block @ x,
            y @ block,
            block @ block.T,
            np.dot(block, x),
            np.dot(block.T, block),
            COLUMNS[:, :rows] @ y,
        )
        return vectors, matrices, np.linalg.norm(block, axis=1), np.linalg.norm(x, 1), np.outer(x, y)

    agrees(products, ROWS)


def test_sorting_and_sets():
    def ordered(self, vertex, messages):
        ties, others = TIES[: 11 * vertex.id**2], TIES[vertex.id : vertex.id + 4]
        own = np.array(messages)
        own.sort()
        sorts = np.sort(FLOATS), np.argsort(ties), np.argsort(-ties, kind="stable"), np.unique(FLOATS[2:]), own
        sets = np.unique(ties, return_counts=True), np.isin(ties, others), np.intersect1d(ties, others)
        places = np.searchsorted(own, 1.5, side="right"), np.searchsorted(np.sort(ties), others), np.where(ties > 4)
        return sorts, sets, places, np.bincount(ties, minlength=12), np.bincount(others, NOISE[:4])

    agrees(ordered)


def test_any_other_function_is_a_call_into_python():
    def others(self, vertex, messages):
        n, square = vertex.id, MATRIX[:3, :3] + vertex.id
        np.flip(square, 0)[0, 0] = 9.0
        np.fill_diagonal(square, n)
        counts = np.zeros(9, int)
        np.add.at(counts, TIES[:20], n)
        algebra = np.linalg.solve(square, NOISE[:3]), np.linalg.eigh(square).eigenvalues, square.trace()
        return square, counts, algebra, np.percentile(NOISE, 10 * n), np.split(NOISE[:6], 2), np.tile([n, 1], n)

    agrees(others)


class Vectors(Computation):
    value_type = message_type = FloatArray

    def compute(self, vertex, messages):
        if vertex.superstep == 0:
            vertex.value = NOISE[vertex.id : vertex.id + 3]
            vertex.send_to_neighbors([1, vertex.id, 2])
        for message in messages:
            message *= 0.5
        for message in messages:
            vertex.value += message
            vertex.value[0] += 1
        if vertex.superstep == 1 and vertex.id == 3:
            vertex.value[1] += (vertex.id + 1) ** 200 > 0
        vertex.vote_to_halt()


def test_a_vertex_that_is_handed_over_finds_its_arrays_as_they_were():
    check(Vectors(), hands_over=True)


def test_undeclared_arrays_and_scalars_are_stored():
    class Undeclared(Computation):
        def compute(self, vertex, messages):
            if vertex.superstep == 0:
                vertex.value = {"seen": np.zeros((2, 2), np.int16), "last": np.float32(0.1)}
            for message, factor in messages:
                message[0] += 1
                vertex.value["seen"] += message * factor
            if vertex.superstep < 2:
                vertex.send_to_neighbors((np.arange(2), np.uint8(vertex.id)))
            vertex.vote_to_halt()

    check(Undeclared())


def test_names_go_into_arrays_as_keys():
    class Keys(Computation):
        value_type = IdArray

        def compute(self, vertex, messages):
            vertex.value = [vertex.id, vertex.id, *(edge.target for edge in vertex.edges)]
            vertex.value[1] = vertex.edges[0].target if vertex.id in vertex.value else 0
            vertex.vote_to_halt()

    check(Keys(), NAMED_EDGES)


@pytest.mark.parametrize(
    "function",
    [
        lambda self, vertex, messages: np.uint8(vertex.id) + 255 * vertex.id,
        lambda self, vertex, messages: np.zeros(3) + np.zeros(vertex.id),
        lambda self, vertex, messages: np.array([[1], [2] * vertex.id]),
        lambda self, vertex, messages: (np.array([vertex.id, 2**63 - 1]) * 1.5).astype(int),
        lambda self, vertex, messages: np.random.randint(vertex.id, vertex.id + 1),
    ],
)
def test_errors_and_hidden_state_are_left_to_python(function):
    agrees(function, hands_over=True)


def test_a_shared_array_is_not_written_through_a_view():
    def writes(self, vertex, messages):
        np.flip(NOISE[:3])[0] = 1.0

    with pytest.raises(InputError, match="all vertices share"):
        outcome(probe(writes), ROWS, "compiled")


def test_a_function_of_numbas_gives_numbas_results():
    import numba

    @numba.njit
    def doubled(values):
        return values[0] * 2, values[1] + 1

    @numba.njit
    def widened(n):
        return np.uint8(200) + np.uint8(100 + n)

    agrees(lambda self, vertex, messages: doubled(TIES[vertex.id :]))
    agrees(lambda self, vertex, messages: widened(vertex.id), hands_over=True)
