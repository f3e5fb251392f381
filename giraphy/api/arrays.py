"""Array types for values, messages and aggregators: one-dimensional, of any length."""

from typing import Annotated, TypeAlias

import numpy as np
from numpy.typing import NDArray

from giraphy.api.program import VertexId

FloatArray: TypeAlias = NDArray[np.float64]
IntArray: TypeAlias = NDArray[np.int64]
# In a graph of names it holds their keys, `int(id)`, which can be sent to like ids and are written as the names.
IdArray: TypeAlias = Annotated[NDArray[np.int64], VertexId]
