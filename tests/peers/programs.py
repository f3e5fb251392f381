"""Peer programs that run both in the tests' process and in real tasks."""

import time

import numpy as np

from giraphy import BSP


class Everything(BSP):
    """Uses all that a peer has, before, in and between its loops."""

    passes: int = 4
    pause: float = 0.0
    state = ("total", "trail")

    def setup(self, peer):
        peer.broadcast(np.full(3, peer.index + 1.0))
        peer.put(("seed", peer.index), peer.random.random())
        peer.count("setups")
        peer.sync()

    def bsp(self, peer):
        base = float(sum(peer.messages).sum()) + sum(peer.lookup(("seed", other) for other in peer.peers))
        pair = [other for other in peer.peers if other // 2 == peer.index // 2]
        lines = peer.input.lines()
        self.total, self.trail = np.zeros(2), []
        peer.write(f"base {peer.index}", base)
        for step in peer.loop(self.passes):
            time.sleep(self.pause)
            self.trail.append((step, peer.superstep, len(peer.messages), next(lines, None)))
            peer.send((peer.index + 1) % peer.num_peers, self.total + peer.random.random())
            peer.put(step % 2, {"by": peer.index, "step": step})
            peer.sync()
            self.total += base * peer.messages[0]
            peer.send(pair[-1], peer.lookup([0, 1], default="absent"))
            peer.sync(pair)
            peer.write(f"pass {step} {peer.index}", repr(peer.messages))
            for inner in peer.loop(2):
                peer.send(0, inner)
                peer.count("inner")
                peer.sync()
        for step in peer.loop():
            self.total /= 2
            peer.sync()
            self.total += 1
            if step == 1:
                break
        peer.sync()

    def cleanup(self, peer):
        peer.write(f"end {peer.index}", repr((self.total.tolist(), self.trail, peer.superstep)))


class Mismatched(BSP):
    how: str

    def bsp(self, peer):
        peer.sync()
        me = peer.index
        if self.how == "too few" and me != 1:
            peer.sync()
        if self.how == "crossed":
            peer.sync([0, 1] if me == 0 else [0, 1, 2])
        if self.how == "circle":
            peer.sync([me, (me + 1) % 3])
        if self.how in ("finished", "global") and me == 0:
            peer.sync([0, 2])
        if self.how == "global":
            peer.sync()


MISMATCHES = {
    "too few": "peer 1 finished while peers 0, 2 called sync()",
    "crossed": "called sync([0, 1])",
    "circle": "wait for each other in a circle",
    "finished": "peer 0 waits in sync([0, 2]) for peer 2, which has finished",
    "global": "peer 0 waits in sync([0, 2]) for peer 2, which has gone on to sync() with all peers",
}


class ListRanking(BSP):
    """Follows a chain through the table within one superstep, while its other owners have finished or compute."""

    length: int = 300

    def bsp(self, peer):
        order = np.random.default_rng(1).permutation(self.length)
        for position in range(peer.index, self.length - 1, peer.num_peers):
            peer.put(order[position], order[position + 1])
        peer.sync()
        if peer.index == 0:
            key, rank = order[0], 0
            while key is not None:
                peer.write(key, rank)
                [key], rank = peer.lookup([key]), rank + 1


class Outsider(BSP):
    """Peer 2 goes on only once peers 0 and 1 are through their group's syncs, so those cannot be waiting for it."""

    flag: str

    def bsp(self, peer):
        from pathlib import Path

        if peer.index == 2:
            while not Path(self.flag).exists():
                time.sleep(0.01)
        else:
            peer.send(2, f"held by {peer.index}")
            ball = 0
            for _ in range(20):
                peer.send(1 - peer.index, ball + 1)
                peer.sync([0, 1])
                [ball] = peer.messages
            peer.write(peer.index, str(ball))
            Path(self.flag).touch()
        peer.sync()
        if peer.index == 2:
            peer.write(2, ", ".join(peer.messages))
