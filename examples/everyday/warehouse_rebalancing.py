"""Each warehouse's stock after some days of shipping its surplus along its cheapest lanes."""

from operator import attrgetter
from typing import NamedTuple

from giraphy import Computation, Master, Messages, Sum, Vertex


class Depot(NamedTuple):
    stock: int
    target: int
    freight: float


class WarehouseRebalancing(Computation):
    days: int = 10
    truckload: int = 8

    value_type = Depot
    message_type = int
    combiner = sum
    aggregators = {"shipped": Sum(int)}

    def compute(self, vertex: Vertex, messages: Messages) -> None:
        if vertex.superstep == 0:
            vertex.value = Depot(stock=40 + vertex.id * 37 % 80, target=50 + vertex.id * 11 % 20, freight=0.0)
        stock, target, freight = vertex.value
        stock += sum(messages)
        if vertex.superstep < self.days:
            lanes = [edge for edge in vertex.edges if edge.target != vertex.id]
            for lane in sorted(lanes, key=attrgetter("value", "target"))[:3]:
                load = min(self.truckload, stock - target)
                if load <= 0:
                    break
                stock -= load
                freight += load * lane.value
                vertex.send(lane.target, load)
                vertex.aggregate("shipped", load)
        vertex.value = vertex.value._replace(stock=stock, freight=freight)

    def master_compute(self, master: Master) -> None:
        if master.superstep > 0 and master.aggregated("shipped") == 0:
            master.halt()
