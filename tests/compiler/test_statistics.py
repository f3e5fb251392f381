"""`statistics` and `random`, compiled, against Python's own."""

import importlib.util
import math
import random
import statistics as st

import pytest

from giraphy.testing import Simulation
from tests.compiler.probing import EDGES, NAMED_EDGES, agrees, probe

_draws = random.Random(3)
SAMPLES = [
    [_draws.uniform(-1, 9) * 10 ** _draws.randrange(-size, size) for _ in range(size)] for size in [2, 3, 7] * 99
]
SAMPLES += [[1e9 + _draws.randrange(4) * 2.0**-23 for _ in range(size)] for size in [2, 3, 4, 6] * 30]  # ties
SAMPLES += [[_draws.randrange(-3, 9) for _ in range(size)] for size in range(7) for _ in range(20)]
SAMPLES += [[1, 2.5, True], [2**60 + 1, 2**60, 0.5], [0.1] * 3, [-0.0, -0.0]]
ONE = [(1, 1, 1.0)]


def tried(function, *arguments):
    try:
        return function(*arguments)
    except st.StatisticsError:
        return None


def test_exact_means_and_spreads():
    def results(self, vertex, messages):
        found = [st.mean([1.0, math.inf]), st.mean(messages), st.pvariance([1.5, 4.0], 0.1)]
        for items in SAMPLES:
            found += [tried(st.mean, items), tried(st.variance, items), tried(st.pstdev, items)]
            found.append(tried(st.harmonic_mean, items))
        return found

    agrees(results, ONE)


def test_medians_modes_and_quantiles():
    def results(self, vertex, messages):
        found = []
        for sample in SAMPLES[::3]:
            items = [float(item) for item in sample]
            found += [tried(st.median, items), tried(st.median_low, items), tried(st.mode, items)]
            found += [tried(st.fmean, items), *st.multimode(items), *(tried(st.quantiles, items) or [])]
            if len(items) > 1:
                found += [*st.quantiles(items, n=7, method="inclusive"), st.fmean(items, range(len(items)))]
                found += [st.geometric_mean(abs(item) + 1 for item in items), st.covariance(items, items[::-1])]
        return found

    agrees(results, ONE)


def test_every_kind_of_seed_gives_pythons_sequence():
    def results(self, vertex, messages):
        rng, found = random.Random(vertex.id), []
        for seed in [0, -7, 2**32, -(2**63), 2**70 + 1, -0.3, True, "", "\0é", "x" * 111, "y" * 112, "z" * 2600]:
            found.append(rng.random())
            rng.seed(seed)
        return found, [rng.getrandbits(at % 64) for at in range(1000)], rng.getrandbits(64), rng.randrange(2**64)

    agrees(results, NAMED_EDGES)


def test_choices_and_variates():
    def results(self, vertex, messages):
        rng, items, found = random.Random(vertex.id), list(range(90)), []
        rng.shuffle(items)
        for n in range(1, 60):
            found += [rng.choice(items), rng.randint(-n, n), rng.randrange(n, -9, -4), *rng.sample(items, n % 25)]
            found += [*rng.choices(items, k=2), *rng.choices((4, 5, 6), [n, 0.5, 9]), rng.uniform(1, n)]
            found += [rng.gauss(1, n), rng.normalvariate(), rng.expovariate(n), rng.betavariate(n / 20, 2)]
            found += [rng.triangular(0, 70, n), rng.vonmisesvariate(1, n), rng.paretovariate(n)]
            found += [rng.weibullvariate(2, n), *rng.sample([7, 8], 3, counts=[n, 2])]
            if hasattr(random, "binomialvariate"):
                found.append(rng.binomialvariate(n * vertex.id, n / 61))
        return items, found

    agrees(results)


def compiled(tmp_path, text):
    """The module's functions are judged with the whole file that calls them."""
    (path := tmp_path / "draws.py").write_text(f"import random\n{text}\n")
    spec = importlib.util.spec_from_file_location("draws", path)
    spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
    return Simulation(probe(module.draw), EDGES, mode="compiled").run()


def test_the_modules_functions_compile_after_a_seed_in_the_same_call(tmp_path):
    text = "def draw(self, vertex, messages):\n    random.seed(vertex.id)\n    return random.randint(1, 999)"
    assert compiled(tmp_path, text) == {id: random.Random(id).randint(1, 999) for id in range(1, 6)}


def test_unseeded_draws_do_not_repeat(tmp_path):
    text = "def draw(self, vertex, messages):\n    return random.random(), random.Random().random()"
    assert len({draw for _ in range(2) for pair in compiled(tmp_path, text).values() for draw in pair}) == 20


@pytest.mark.parametrize(
    ("before", "body", "advice"),
    [
        ("random.seed(1)", "return random.random()", "depends on what other vertices have drawn"),
        ("", "if messages: random.seed(1)\n    return random.random()", "depends on what other vertices have drawn"),
        ("def later(): return random.random()", "random.seed(1)", "what other functions go on to draw"),
        ("RNG = random.Random(1)", "return RNG.choice([1, 2])", "all vertices share"),
    ],
)
def test_draws_that_depend_on_other_vertices_are_not_compiled(tmp_path, before, body, advice):
    with pytest.raises(Exception, match=advice):
        compiled(tmp_path, f"{before}\ndef draw(self, vertex, messages):\n    {body}")
