"""A sparse matrix times a vector.

The input lists entries as row, column and value (1 if left out), or is a Matrix Market file. Rows and columns count
from 0, and repeated entries add up. The vector is one column of numbers, or two, of index and value, with zero for the
rest: so is the output, which has a record for each row with an entry. The vector lives in the distributed table, and a
peer looks up only the elements that its entries need. Bisseling, "Parallel scientific computation", 2004, chapter 4.
"""

import numpy as np

from giraphy import BSP, InputError, Peer
from giraphy.algorithms._shared.collectives import USUAL_PEERS, number_rows
from giraphy.algorithms._shared.columns import Columns

TITLES = {"row": 0, "i": 0, "column": 1, "col": 1, "j": 1}


class SparseProduct(BSP):
    vector: str  # a side file's name, or a path that all tasks reach

    needs_input = True
    default_peers = USUAL_PEERS
    state = ()

    def bsp(self, peer: Peer) -> None:
        is_dense = self.publish_vector(peer)
        entries = Columns(peer.input)
        if not entries.titles:
            return
        titles = order_titles(entries.titles)
        rows, columns = entries.indexes(titles[0]), entries.indexes(titles[1])
        needed, positions = np.unique(columns, return_inverse=True)
        elements = np.array(peer.lookup(needed, default=np.nan if is_dense else 0.0))[positions]
        if len(beyond := np.flatnonzero(np.isnan(elements))):
            entries.refuse(beyond[0], f"column {columns[beyond[0]]}, counted from 0, is past the end of {self.vector}")
        rows, sums = add_by_row(rows, elements * entries.matrix(titles[2:]).prod(axis=1))
        for owner in peer.peers:
            peer.send(owner, (rows[rows % peer.num_peers == owner], sums[rows % peer.num_peers == owner]))
        peer.sync()
        rows, sums = add_by_row(*map(np.concatenate, zip(*peer.messages, strict=True)))
        peer.write_table({"id": rows, "value": sums})

    def publish_vector(self, peer: Peer) -> bool:
        """Put its elements in the distributed table, and say whether it is dense."""
        vector = Columns(peer.open(self.vector))
        if len(vector.titles) not in (1, 2):
            raise InputError(f"{self.vector} must have one column of values, or two of index and value")
        is_dense = len(vector.titles) == 1
        indexes = number_rows(peer, len(vector))[0] if is_dense else vector.indexes(vector.titles[0])
        for index, value in zip(indexes.tolist(), vector.matrix(vector.titles[-1:])[:, 0].tolist(), strict=True):
            peer.put(index, value)
        peer.sync()
        return is_dense


def order_titles(titles: list[str]) -> list[str]:
    """As row, column and value: by their names if both of the first two have one, or else as they stand."""
    if len(titles) not in (2, 3):
        raise InputError(f"the input must have the columns row, column and value, not {titles}")
    are_named = sum(title.lower() in TITLES for title in titles) == 2
    return sorted(titles, key=lambda title: TITLES.get(title.lower(), 2)) if are_named else titles


def add_by_row(rows: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    distinct, positions = np.unique(rows, return_inverse=True)
    return distinct, np.bincount(positions, values).astype(float)
