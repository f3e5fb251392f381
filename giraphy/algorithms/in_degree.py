"""In-degree: the number of edges that reach each vertex, or the sum of their weights.

Every repeated edge counts, a loop counts once, and weights may be negative. In an undirected graph this is the degree.
As in Harary, "Graph Theory", 1969.
"""

from giraphy.algorithms.out_degree import OutDegree


class InDegree(OutDegree):
    direction = "reversed"
