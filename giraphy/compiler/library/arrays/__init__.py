"""NumPy's scalars and arrays, with NumPy's own results to the bit.

What is common runs as machine code, through NumPy's own inner loops where the last bit depends on them. Any other
function is one call into Python, which `general` makes.
"""

from giraphy.compiler.library.arrays.storing import as_declared
from giraphy.compiler.library.arrays.strided import STORED, Array, packed, view

__all__ = ["STORED", "Array", "as_declared", "packed", "view"]
