"""Programs to be hurt, and their inputs. They take their time, so that a fault can land in a chosen phase."""

import time
from pathlib import Path

import numpy as np

from giraphy import BSP, Computation, Master, Messages, Peer, Sum, Vertex
from giraphy.algorithms.pagerank import PageRank
from giraphy.algorithms.sssp import ShortestPaths


class Paced(Computation):
    pace: float = 0.0  # seconds between supersteps
    gate: str = ""  # a directory: the job waits before each superstep that has a file there, until it is removed
    diary: str = ""  # a file that gets the time and number of each superstep

    def master_compute(self, master: Master) -> None:
        super().master_compute(master)
        if self.diary:
            with open(self.diary, "a") as diary:
                diary.write(f"{time.time()} {master.superstep}\n")
        time.sleep(self.pace)
        if self.gate and (bar := Path(self.gate, str(master.superstep))).exists():
            bar.with_suffix(".reached").touch()
            while bar.exists():
                time.sleep(0.002)


class PacedRank(Paced, PageRank):
    pass


class PacedPaths(Paced, ShortestPaths):
    pass


class Rewire(Paced):
    """Mutations, aggregators and random numbers all feed the result, so any of them replayed wrongly shows."""

    supersteps: int = 40

    value_type = message_type = float
    aggregators = {"now": Sum(float), "ever": Sum(float, persistent=True)}

    def compute(self, vertex: Vertex, messages: Messages) -> None:
        draw = vertex.random()
        shared = (vertex.aggregated("now") + vertex.aggregated("ever")) % 1.0
        for message in messages:
            vertex.value = (vertex.value * 0.5 + message) % 10.0  # depends on their order
        vertex.value += draw + shared + vertex.num_edges % 7
        vertex.aggregate("now", draw)
        vertex.aggregate("ever", vertex.value)
        if vertex.superstep >= self.supersteps:
            vertex.vote_to_halt()
            return
        vertex.send_to_neighbors(vertex.value)
        other = int(vertex.random() * 3000)
        if draw < 0.02:
            vertex.add_edge(vertex.id, other)
        elif draw < 0.04 and len(vertex.edges):
            vertex.remove_edge(vertex.id, vertex.edges[0].target)
        elif draw < 0.045:
            vertex.remove_vertex(other)
        elif draw < 0.05:
            vertex.add_vertex(other + 3000, draw)


class Gossip(BSP):
    """Each peer mixes in what its neighbours hold, and what it finds in the distributed table."""

    pace: float = 0.0
    supersteps: int = 40

    state = ("vector",)

    def bsp(self, peer: Peer) -> None:
        self.vector = peer.random.random(500)
        for step in peer.loop(self.supersteps):
            time.sleep(self.pace)
            peer.send((peer.index + 1) % peer.num_peers, self.vector)
            peer.put(peer.index, float(self.vector[step]))
            peer.sync()
            found = sum(peer.lookup(peer.peers))
            self.vector = (self.vector + peer.messages[0] + found + peer.random.random(500)) % 1.0
            peer.write(step * peer.num_peers + peer.index, float(self.vector.sum()))


def write_graph(path: Path, vertices: int = 2000, degree: int = 5, reach: int = 60) -> Path:
    """Weighted edges to nearby ids, so that shortest paths take many supersteps."""
    generator = np.random.default_rng(5)
    sources = np.repeat(np.arange(vertices), degree)
    targets = (sources + generator.integers(-reach // 4, reach, len(sources))).clip(0, vertices - 1)
    weights = generator.integers(1, 100, len(sources)) / 7
    rows = zip(sources.tolist(), targets.tolist(), weights.tolist(), strict=True)
    path.write_text("".join(f"{source}\t{target}\t{weight}\n" for source, target, weight in rows))
    return path


def read_output(directory: Path) -> dict[str, bytes]:
    return {part.name: part.read_bytes() for part in directory.iterdir()}
