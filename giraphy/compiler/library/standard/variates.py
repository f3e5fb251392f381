"""The distributions of `random`. Each draws and rounds in Python's order, so no expression may be rearranged."""

from __future__ import annotations

import math
import sys
from typing import Any

from giraphy.compiler.language.registry import outlined
from giraphy.compiler.library.numbers import as_float
from giraphy.compiler.library.protocols import index_of

_RATIO_BOUND = 4 * math.exp(-0.5) / math.sqrt(2.0)
_LOG_4, _QUICK_BOUND = math.log(4.0), 1.0 + math.log(4.5)
_DEFAULT_RATE = 1.0 if sys.version_info >= (3, 12) else None


class Variates:
    random: Any
    gauss_next: Any  # the second of a pair, or None

    def uniform(self, a: Any, b: Any) -> Any:
        return a + (b - a) * self.random()

    def triangular(self, low: Any = 0.0, high: Any = 1.0, mode: Any = None) -> Any:
        draw = self.random()
        if mode is not None and high - low == 0:
            return low
        peak = 0.5 if mode is None else (mode - low) / (high - low)
        if draw > peak:
            return high + (low - high) * math.sqrt((1.0 - draw) * (1.0 - peak))
        return low + (high - low) * math.sqrt(draw * peak)

    def normalvariate(self, mu: Any = 0.0, sigma: Any = 1.0) -> Any:
        """Kinderman and Monahan's ratio of uniforms."""
        while True:
            top, bottom = self.random(), 1.0 - self.random()
            ratio = _RATIO_BOUND * (top - 0.5) / bottom
            if ratio * ratio / 4.0 <= -math.log(bottom):
                return mu + ratio * sigma

    def gauss(self, mu: Any = 0.0, sigma: Any = 1.0) -> Any:
        """Box and Muller's pairs."""
        normal, self.gauss_next = self.gauss_next, None
        if normal is None:
            angle, radius = self.random() * math.tau, math.sqrt(-2.0 * math.log(1.0 - self.random()))
            normal, self.gauss_next = math.cos(angle) * radius, math.sin(angle) * radius
        return mu + normal * sigma

    def lognormvariate(self, mu: Any, sigma: Any) -> float:
        return math.exp(self.normalvariate(mu, sigma))

    def expovariate(self, lambd: Any = _DEFAULT_RATE) -> Any:
        return -math.log(1.0 - self.random()) / lambd

    def paretovariate(self, alpha: Any) -> Any:
        return (1.0 - self.random()) ** (-1.0 / alpha)

    def weibullvariate(self, alpha: Any, beta: Any) -> Any:
        return alpha * (-math.log(1.0 - self.random())) ** (1.0 / beta)

    def vonmisesvariate(self, mu: Any, kappa: Any) -> Any:
        """Best and Fisher's rejection from a wrapped Cauchy distribution."""
        if kappa <= 1e-6:
            return math.tau * self.random()
        half = 0.5 / kappa
        width = half + math.sqrt(1.0 + half * half)
        while True:
            cosine = math.cos(math.pi * self.random())
            share, draw = cosine / (width + cosine), self.random()
            if draw < 1.0 - share * share or draw <= (1.0 - share) * math.exp(share):
                break
        angle = math.acos((1.0 / width + cosine) / (1.0 + 1.0 / width * cosine))
        return (mu + angle if self.random() > 0.5 else mu - angle) % math.tau

    def gammavariate(self, alpha: Any, beta: Any) -> Any:
        if alpha <= 0.0 or beta <= 0.0:
            raise ValueError
        return self._gamma(as_float(alpha)) * beta

    @outlined
    def _gamma(self, shape: float) -> float:
        """Cheng's method for a shape above 1, and Ahrens and Dieter's below."""
        if shape == 1.0:
            return -math.log(1.0 - self.random())
        while shape > 1.0:
            root, first = math.sqrt(2.0 * shape - 1.0), self.random()
            if 1e-7 < first < 0.9999999:
                area, logit = first * first * (1.0 - self.random()), math.log(first / (1.0 - first)) / root
                value = shape * math.exp(logit)
                bound = (shape - _LOG_4) + (shape + root) * logit - value
                if bound + _QUICK_BOUND - 4.5 * area >= 0.0 or bound >= math.log(area):
                    return value
        span = (math.e + shape) / math.e
        while True:
            place = span * self.random()
            value = place ** (1.0 / shape) if place <= 1.0 else -math.log((span - place) / shape)
            if self.random() <= (value ** (shape - 1.0) if place > 1.0 else math.exp(-value)):
                return value

    def betavariate(self, alpha: Any, beta: Any) -> float:
        part = self.gammavariate(alpha, 1.0)
        return part / (part + self.gammavariate(beta, 1.0)) if part else 0.0

    def _binomialvariate(self, n: Any = 1, p: Any = 0.5) -> int:
        trials, chance = index_of(n), as_float(p)
        if trials < 0 or chance < 0.0 or chance > 1.0:
            raise ValueError
        if chance == 0.0 or chance == 1.0:
            return trials if chance else 0
        if trials == 1:
            return int(self.random() < chance)
        return trials - self._successes(trials, 1.0 - chance) if chance > 0.5 else self._successes(trials, chance)

    @outlined
    def _successes(self, trials: int, chance: float) -> int:
        """Where few are expected, by the gaps between them. Otherwise by Hörmann's transformed rejection, BTRS."""
        if trials * chance < 10.0:
            found, used, rate = 0, 0, math.log2(1.0 - chance)
            while rate and (used := used + math.floor(math.log2(self.random()) / rate) + 1) <= trials:
                found += 1
            return found
        spread, mode = math.sqrt(trials * chance * (1.0 - chance)), math.floor((trials + 1) * chance)
        slope = 1.15 + 2.53 * spread
        tails = -0.0873 + 0.0248 * slope + 0.01 * chance
        while True:
            offset = self.random() - 0.5
            margin = 0.5 - abs(offset)
            count = math.floor((2.0 * tails / margin + slope) * offset + (trials * chance + 0.5))
            if 0 <= count <= trials:
                height = self.random()
                if margin >= 0.07 and height <= 0.92 - 4.2 / slope:
                    return count
                height *= (2.83 + 5.1 / slope) * spread / (tails / (margin * margin) + slope)
                ways = math.lgamma(mode + 1) + math.lgamma(trials - mode + 1) - math.lgamma(count + 1)
                odds = (count - mode) * math.log(chance / (1.0 - chance))
                if math.log(height) <= ways - math.lgamma(trials - count + 1) + odds:
                    return count

    if sys.version_info >= (3, 12):
        binomialvariate = _binomialvariate
