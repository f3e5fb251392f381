"""Work that would send far more than the graph's own size is done in turns."""

from giraphy import Master, VertexId
from giraphy.algorithms._shared.id_hashing import MULTIPLIER, bucket_of

WORDS_PER_EDGE = 16  # under way in one superstep
LEAST_WORDS = 4_000_000


def budget(master: Master) -> int:
    return max(WORDS_PER_EDGE * master.num_edges, LEAST_WORDS)


def count_turns(master: Master, words: int) -> int:
    return 1 + words // budget(master)


def has_turn(id: VertexId, turn: int, turns: int) -> bool:
    return bucket_of(id, MULTIPLIER, turns) == turn
