"""Chance that both ends of an edge agree on."""

from giraphy import VertexId

MASK = 2**64 - 1


def lot_of_pair(one: VertexId, other: VertexId, seed: int) -> float:
    """In [0, 1), and the same whichever comes first. The mixing is SplitMix64's."""
    low, high = min(int(one), int(other)), max(int(one), int(other))
    bits = (low * 0x1E3779B97F4A7C15 + high + seed) & MASK
    bits = (bits ^ bits >> 30) * 0xBF58476D1CE4E5B9 & MASK
    bits = (bits ^ bits >> 27) * 0x94D049BB133111EB & MASK
    return (bits >> 11) * 2.0**-53
