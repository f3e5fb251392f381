"""How far the leading digits of each account's payments, in and out, stray from Benford's law."""

import math
from collections import Counter

from giraphy import Computation

EXPECTED = {digit: math.log10(1 + 1 / digit) for digit in range(1, 10)}


def leading_digit(amount):
    return int(f"{amount:e}"[0])


class BenfordAudit(Computation):
    min_payments: int = 4

    def compute(self, vertex, messages):
        if vertex.superstep == 0:
            for edge in vertex.edges:
                vertex.send(edge.target, edge.value)
            return
        amounts = [edge.value for edge in vertex.edges] + list(messages)
        if len(amounts) < self.min_payments:
            vertex.value = None
        else:
            seen = Counter(map(leading_digit, amounts))
            n = len(amounts)
            chi2 = sum((seen[digit] - n * p) ** 2 / (n * p) for digit, p in EXPECTED.items())
            vertex.value = {"chi2": chi2, "suspicious": chi2 > 15.51}
        vertex.vote_to_halt()
