"""The linked customer record whose name is most like each record's own, if any is close enough."""

import random
import re
from difflib import SequenceMatcher

from giraphy import Computation

FIRST = ["Jon", "John", "Ann", "Anne", "Maria", "Marie", "Wei"]
LAST = ["Smith", "Smyth", "O'Neil", "ONeill", "Garcia", "Chen"]


def normalise(name):
    words = re.sub(r"[^a-z ]", "", name.lower()).split()
    return " ".join(sorted(word for word in words if word not in {"dr", "mr", "ms"}))


class DuplicateCustomers(Computation):
    threshold: float = 0.8

    direction = "undirected"
    simple_graph = True

    def compute(self, vertex, messages):
        if vertex.superstep == 0:
            rng = random.Random(int(vertex.id))
            first, last = rng.choice(FIRST), rng.choice(LAST)
            name = rng.choice([f"{first} {last}", f"{last.upper()}, {first}", f"Dr. {first} {last}"])
            vertex.value = {"name": name, "same_as": None}
            vertex.send_to_neighbors((vertex.id, normalise(name)))
        else:
            mine = normalise(vertex.value["name"])
            score, other = max((SequenceMatcher(None, mine, name).ratio(), sender) for sender, name in messages)
            if score >= self.threshold:
                vertex.value["same_as"] = other
        vertex.vote_to_halt()
