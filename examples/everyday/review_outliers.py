"""The share of each reviewer's ratings that fall outside the Tukey fences of the products they rated."""

import statistics
from itertools import groupby
from operator import itemgetter

from giraphy import Computation


class ReviewOutliers(Computation):
    whisker: float = 0.75

    def compute(self, vertex, messages):
        if vertex.superstep == 0:
            vertex.value = 0.0
            for edge in vertex.edges:
                vertex.send(edge.target, {"reviewer": vertex.id, "stars": edge.value})
        elif vertex.superstep == 1:
            reviews = sorted(messages, key=itemgetter("reviewer", "stars"))
            if len(reviews) >= 4:
                q1, _, q3 = statistics.quantiles([review["stars"] for review in reviews], n=4, method="inclusive")
                low, high = q1 - self.whisker * (q3 - q1), q3 + self.whisker * (q3 - q1)
                for reviewer, group in groupby(reviews, key=itemgetter("reviewer")):
                    if odd := sum(not low <= review["stars"] <= high for review in group):
                        vertex.send(reviewer, odd)
        else:
            vertex.value = sum(messages) / len(vertex.edges)
        vertex.vote_to_halt()
