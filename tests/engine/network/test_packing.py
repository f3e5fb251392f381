import pickle

import numpy as np
import pytest

from giraphy.engine.network.packing import for_the_wire

RANDOM = np.random.default_rng(1)
COUNT, LEAST, MOST = 20_000, -(2**63), 2**63 - 1
NOISE = RANDOM.integers(LEAST, MOST, COUNT)
# Each with the bytes for an item that it may take.
ARRAYS = {
    "dense positions": (np.flatnonzero(RANDOM.random(3 * COUNT) < 0.3).astype(np.int32) + 7, 0.5),
    "positions in any order": (RANDOM.integers(0, 60_000, COUNT, np.int32), 2.1),
    "one message": (np.full(COUNT, 3.0).view(np.int64), 0.2),
    "mostly absent": (np.where(RANDOM.random(COUNT) < 0.2, NOISE, LEAST), 2),
    "whole floats": (RANDOM.integers(1, 900, COUNT).astype(float).view(np.int64), 2.1),
    "both signs": (RANDOM.integers(-100, 100, COUNT) << 56, 1.1),
    "an outlier that the sample misses": (np.insert(RANDOM.integers(0, 100, COUNT), 1, LEAST), 8.1),
    "nearly ascending": (np.insert(np.arange(COUNT), 2, 1), 2.1),
    "noise": (NOISE, 8.1),
    "few rows": (NOISE[:300].reshape(-1, 3), 9),
}


@pytest.mark.parametrize("name", ARRAYS)
def test_an_array_arrives_as_it_was_in_fewer_bytes(name):
    array, allowed = ARRAYS[name]
    data = pickle.dumps(for_the_wire({"a": array, "none": array[:0]}, True), 5)
    arrived = pickle.loads(data)
    np.testing.assert_array_equal(arrived["a"], array, strict=True)
    assert len(data) <= allowed * array.size and not len(arrived["none"])
