"""Three songs for each listener, scored by how highly the people they follow rank them."""

import heapq
import math
import random
from collections import defaultdict

from giraphy import Computation

CATALOGUE = [f"song-{number:03d}" for number in range(60)]


class PlaylistSuggestions(Computation):
    suggestions: int = 3

    direction = "reversed"

    def compute(self, vertex, messages):
        if vertex.superstep == 0:
            favourites = random.Random(int(vertex.id)).sample(CATALOGUE, 4)
            vertex.value = favourites
            for edge in vertex.edges:
                vertex.send(edge.target, (math.ceil(edge.value), favourites))
            return
        known = set(vertex.value)
        scores = defaultdict(int)
        for trust, songs in messages:
            for points, song in enumerate(reversed(songs), start=1):
                if song not in known:
                    scores[song] += trust * points
        vertex.value = heapq.nlargest(self.suggestions, scores, key=lambda song: (scores[song], song))
        vertex.vote_to_halt()
