"""Pregel as its paper states it: one loop over dicts. It shares no code with the engine."""

import operator
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from functools import reduce

from giraphy import Computation

OPERATIONS = {"sum": operator.add, "min": min, "max": max, "or": operator.or_}


@dataclass
class Edge:
    target: int
    value: float = 1.0


@dataclass
class Node:
    job: "NaivePregel"
    id: int
    value: int = 0
    edges: list = field(default_factory=list)
    halted: bool = False

    def __getattr__(self, name):
        """Whatever is the same for all vertices."""
        return getattr(self.job, name)

    def send_to_neighbors(self, message):
        for edge in self.edges:
            self.job.send(edge.target, message)

    def vote_to_halt(self):
        self.halted = True


class NaivePregel:
    """Also the `master`. Aggregators must declare `initial`."""

    def __init__(self, program, edges, vertices):
        self.program, self.superstep, self.ended = program, 0, False
        ids = [*vertices, *(id for edge in edges for id in edge[:2])]
        self.nodes = {id: Node(self, id, vertices.get(id, 0)) for id in ids}
        for source, target, weight in edges:
            self.nodes[source].edges.append(Edge(target, weight))
        self.inbox, self.outbox, self.counters, self.history = {}, {}, Counter(), []
        self.aggregators = {name: each.initial for name, each in program.aggregators.items()}

    def run(self):
        while True:
            self.num_vertices = len(self.nodes)
            self.num_edges = sum(len(node.edges) for node in self.nodes.values())
            self.program.master_compute(self)
            awake = [node for node in self.nodes.values() if not node.halted or node.id in self.inbox]
            if self.ended or not (awake or self.outbox):  # messages that were then dropped count too
                return self
            self.outbox, self.given, self.requests = defaultdict(list), defaultdict(list), defaultdict(list)
            for node in awake:
                node.halted = False
                self.program.compute(node, self.inbox.get(node.id, []))
            self.history.append((len(awake), sum(map(len, self.outbox.values()))))
            self._mutate()
            self._deliver()
            for name, each in self.program.aggregators.items():
                start = self.aggregators[name] if each.persistent else each.initial
                self.aggregators[name] = reduce(OPERATIONS.get(each.reduce, each.reduce), self.given[name], start)
            self.superstep += 1

    def _mutate(self):
        for source, target in self.requests["remove_edge"]:
            if source in self.nodes:
                self.nodes[source].edges = [edge for edge in self.nodes[source].edges if edge.target != target]
        for id in self.requests["remove_vertex"]:
            self.nodes.pop(id, None)
        for id, value in self.requests["add_vertex"]:
            if id in self.nodes:
                self.nodes[id].value = self.program.resolve_vertex(id, self.nodes[id].value, value)
            else:
                self.nodes[id] = Node(self, id, value)
        resolves = type(self.program).resolve_edge is not Computation.resolve_edge
        for source, target, value in self.requests["add_edge"]:
            edges = self.nodes.setdefault(source, Node(self, source)).edges
            if resolves and (twin := next((edge for edge in edges if edge.target == target), None)):
                twin.value = self.program.resolve_edge(source, target, twin.value, value)
            else:
                edges.append(Edge(target, value))

    def _deliver(self):
        self.inbox = {}
        for id, messages in self.outbox.items():
            if id in self.nodes or self.program.on_missing_vertex == "create":
                self.nodes.setdefault(id, Node(self, id))
                combiner = type(self.program).combiner
                self.inbox[id] = [combiner(messages)] if combiner else messages

    @property
    def values(self):
        return {id: node.value for id, node in self.nodes.items()}

    @property
    def all_edges(self):
        return sorted((id, edge.target, edge.value) for id, node in self.nodes.items() for edge in node.edges)

    def send(self, target, message):
        self.outbox[target].append(message)

    def aggregate(self, name, value):
        self.given[name].append(value)

    def aggregated(self, name):
        return self.aggregators[name]

    def set_aggregated(self, name, value):
        self.aggregators[name] = value

    def count(self, name, amount=1):
        self.counters[name] += amount

    def halt(self):
        self.ended = True

    def add_vertex(self, id, value):
        self.requests["add_vertex"].append((id, value))

    def remove_vertex(self, id):
        self.requests["remove_vertex"].append(id)

    def add_edge(self, source, target, value):
        self.requests["add_edge"].append((source, target, value))

    def remove_edge(self, source, target):
        self.requests["remove_edge"].append((source, target))
