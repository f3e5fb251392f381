"""Has a release that orders names by their keys write mid-run checkpoints of programs whose answers show that order.

cd CHECKOUT_OF_THE_RELEASE && PYTHONPATH=$PWD python HERE/write_name_jobs.py HERE/name-jobs-1.tar.xz
"""

import os
import random
import sys
from pathlib import Path

from write_jobs import MODIFIED, write_archive

# It compiles, so its partitions hold keys whose text they were never told.
USERS_PROGRAM = """
from typing import NamedTuple
from giraphy import Computation, Max, VertexId

class Vote(NamedTuple):
    leader: VertexId
    through: VertexId

class Election(Computation):
    value_type = message_type = Vote
    combiner, direction = min, "undirected"
    aggregators = {"last": Max(VertexId, persistent=True)}

    def compute(self, vertex, messages):
        if vertex.superstep == 0:
            vertex.value = Vote(vertex.id, vertex.id)
        vertex.aggregate("last", vertex.value.leader)
        if vertex.superstep == 8:
            vertex.value = Vote(vertex.value.leader, max(vertex.value.through, vertex.aggregated("last")))
            vertex.vote_to_halt()
        else:
            vertex.value = min(vertex.value, min(messages, default=vertex.value))
            vertex.send_to_neighbors(Vote(vertex.value.leader, vertex.id))
"""

CASES = {name: (name, "ring.txt", {}) for name in ("scc", "semi-clustering", "triangles", "wcc")} | {
    "cdlp": ("cdlp", "ring.txt", {"iterations": 4}),
    "louvain": ("louvain", "ring.txt", {"weighted": False, "passes": 1}),
    "mst": ("mst", "ring.txt", {}, {"output_edges": True}),
    "election": ("election.py", "ring.txt", {}),
}


def write_inputs():
    """Two long rings with short chords, and few weights, so that there are ties."""
    rng = random.Random(2)
    rings = [
        [f"{letter}{number}" for number in rng.sample(range(size), size)] for letter, size in (("a", 90), ("b", 9))
    ]
    pairs = [(ring[at - 1], name) for ring in rings for at, name in enumerate(ring)]
    pairs += [(name, ring[at - 2]) for ring in rings for at, name in enumerate(ring) if rng.random() < 0.4]
    Path("ring.txt").write_text("".join(f"{source} {target} {rng.randint(1, 2)}\n" for source, target in pairs))
    os.utime("ring.txt", (MODIFIED, MODIFIED))
    Path("election.py").write_text(USERS_PROGRAM)


if __name__ == "__main__":
    write_archive(Path(sys.argv[1]).absolute(), write_inputs, CASES)
