"""What contact tracers tell each person to do, from random test results and the hours of contact."""

import math
import random
from enum import Enum

from giraphy import Computation, Messages, Vertex


class Advice(Enum):
    CLEAR = "clear"
    MONITOR = "monitor"
    QUARANTINE = "quarantine"
    ISOLATE = "isolate"


class QuarantineNotices(Computation):
    days: int = 5
    positivity: float = 0.03
    close_contact: float = 6.0

    value_type = Advice
    message_type = float
    direction = "undirected"

    def compute(self, vertex: Vertex, messages: Messages) -> None:
        if vertex.superstep == 0:
            vertex.value = Advice.CLEAR
        hours = math.fsum(messages)
        match vertex.value:
            case Advice.CLEAR | Advice.MONITOR if hours >= self.close_contact:
                vertex.value = Advice.QUARANTINE
            case Advice.CLEAR if hours > 0:
                vertex.value = Advice.MONITOR
        if vertex.superstep >= self.days:
            vertex.vote_to_halt()
            return
        rng = random.Random(f"{vertex.id}:{vertex.superstep}")
        if vertex.value is not Advice.ISOLATE and rng.random() < self.positivity:
            vertex.value = Advice.ISOLATE
            vertex.count("positive tests")
            for edge in vertex.edges:
                vertex.send(edge.target, edge.value)
