"""The access that each account gains through a few levels of delegation, with admin rights never passed on."""

import operator
from enum import IntFlag, auto
from functools import reduce

from giraphy import Computation


class Access(IntFlag):
    READ = auto()
    WRITE = auto()
    DEPLOY = auto()
    ADMIN = auto()


GRANTS = [(1, Access.READ), (3, Access.WRITE), (11, Access.DEPLOY), (29, Access.ADMIN)]


class InheritedPermissions(Computation):
    depth: int = 5

    combiner = operator.or_

    def compute(self, vertex, messages):
        if vertex.superstep == 0:
            vertex.value = Access(0)
            messages = [right for every, right in GRANTS if vertex.id % every == 0]
        rights = reduce(operator.or_, messages, vertex.value)
        if rights != vertex.value:
            vertex.value = rights
            if vertex.superstep < self.depth:
                for edge in vertex.edges:
                    vertex.send(edge.target, rights & ~Access.ADMIN if edge.value >= 5 else rights & Access.READ)
        vertex.vote_to_halt()
