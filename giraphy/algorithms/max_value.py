"""The largest value among the vertices that can reach each vertex.

Values are floats, and a vertex that has none in the input starts from its id. They travel in the edges' direction.
Weights, loops and repeated edges make no difference. The first example of Malewicz et al., "Pregel", 2010.
"""

from giraphy import Computation, Master, Messages, Or, Vertex


class MaxValue(Computation):
    value_type = message_type = float
    combiner = max
    aggregators = {"used_ids": Or(scratch=True)}

    def compute(self, vertex: Vertex, messages: Messages) -> None:
        if vertex.superstep == 0 and not vertex.has_input_value:
            vertex.value = int(vertex.id)
            vertex.aggregate("used_ids", True)
        largest = max(messages, default=vertex.value)
        if vertex.superstep == 0 or largest > vertex.value:
            vertex.value = largest
            vertex.send_to_neighbors(largest)
        vertex.vote_to_halt()

    def master_compute(self, master: Master) -> None:
        if master.has_names and master.aggregated("used_ids"):
            master.fail("in a graph of names, max-value needs a value for every vertex: give them with --vertices")
