"""`default_rng` has NumPy's own sequence, whether machine code or Python makes a draw."""

import numpy as np

from tests.compiler.probing import agrees


def test_seeds_and_draws():
    def function(self, vertex, messages):
        seeds = [0, vertex.id << 40, 2**32, 2**32 - 1, 7]
        firsts = [np.random.default_rng(seeds[:count]).random() for count in range(6)]
        rng, order = np.random.default_rng(2**70 + 5), list(range(9))
        rng.shuffle(order)
        whole = rng.integers(9), rng.binomial(20, 0.3), rng.integers(-3, 2**40, (2, 2), endpoint=True), rng.poisson(30)
        real = rng.uniform(-1, vertex.id), rng.normal(scale=2, size=300), rng.exponential(), rng.lognormal()
        more = rng.gamma(0.5), rng.beta(1, 2), rng.standard_normal(), rng.choice([1.5, 2.5, 4.0]), rng.integers(5)
        return firsts, order, whole, real, more, rng.choice(9, size=3, replace=False), rng.random(2)

    agrees(function)


def test_fitted_polynomials():
    def function(self, vertex, messages):
        x, y = np.random.default_rng(vertex.id).normal(3, 9, (2, 40))
        return [np.polyfit(x[: 8 * vertex.id], y[: 8 * vertex.id], degree) for degree in range(5)]

    agrees(function)
