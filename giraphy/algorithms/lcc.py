"""Local clustering: the share of the possible directed edges between a vertex's neighbours that exist.

Neighbours are those linked either way, and with fewer than two the value is 0. An undirected edge counts in both
directions. Weights, loops and repeated edges make no difference. The method is that of `triangles`. Watts and Strogatz,
"Collective dynamics of 'small-world' networks", 1998, as LDBC Graphalytics defines it.
"""

from giraphy.algorithms.triangles import Triangles


class LocalClustering(Triangles):
    output = "clustering"
