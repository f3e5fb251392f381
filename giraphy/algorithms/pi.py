"""An estimate of pi: four times the share of random points of a square that fall in its quarter circle.

It reads no input. Points are drawn in blocks that have their own seeds, so any number of peers gives the same estimate.
Metropolis and Ulam, "The Monte Carlo method", 1949.
"""

import numpy as np

from giraphy import BSP, Peer
from giraphy.algorithms._shared.checks import require_at_least

BLOCK = 100_000


class Pi(BSP):
    samples: int = 10_000_000  # points, over all peers

    state = ()

    def bsp(self, peer: Peer) -> None:
        hits = 0
        for start in range(0, self.samples, BLOCK)[peer.index :: peer.num_peers]:
            x, y = np.random.default_rng([peer.seed, start]).random((2, min(BLOCK, self.samples - start)))
            hits += int(np.count_nonzero(x * x + y * y < 1))
        peer.send(0, hits)
        peer.sync()
        if peer.index == 0:
            peer.write("pi", 4 * sum(peer.messages) / self.samples)

    def check_parameters(self) -> None:
        require_at_least(1, samples=self.samples)
