"""The product of two dense matrices, each a CSV or Parquet table of numbers: the input times `right`.

Each peer holds some rows of both. Those of `right` go once round the ring of peers, so none ever holds a whole matrix.
The product's rows are written in order, and read back as a matrix. The one-dimensional form of Cannon, "A cellular
computer to implement the Kalman filter algorithm", 1969.
"""

import numpy as np

from giraphy import BSP, InputError, Peer
from giraphy.algorithms._shared.collectives import USUAL_PEERS, number_rows
from giraphy.algorithms._shared.columns import Columns


class MatrixProduct(BSP):
    right: str  # the second matrix: a side file's name, or a path that all tasks reach

    needs_input = True
    default_peers = USUAL_PEERS
    state = ("product", "rows", "block")

    def bsp(self, peer: Peer) -> None:
        left, self.block = (read_matrix(Columns(source)) for source in (peer.input, peer.open(self.right)))
        self.rows, height = number_rows(peer, len(self.block))
        if left.shape[1] != height:
            raise InputError(f"the input has {left.shape[1]} columns, and {self.right} has {height} rows")
        self.product = np.zeros((len(left), self.block.shape[1]))
        for turn in peer.loop(peer.num_peers):
            self.product += left[:, self.rows] @ self.block
            if turn < peer.num_peers - 1:
                peer.send((peer.index + 1) % peer.num_peers, (self.rows, self.block))
                peer.sync()
                [(self.rows, self.block)] = peer.messages
        if height:
            peer.write_table({f"c{index}": column for index, column in enumerate(self.product.T, 1)})


def read_matrix(columns: Columns) -> np.ndarray:
    if columns.titles == ["row", "column", "value"]:
        raise InputError("matrix-product takes dense matrices, a row on each line, and this one lists entries")
    return columns.matrix(columns.titles)
