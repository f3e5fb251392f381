"""From a program and its types to machine code. Numba is imported only when the cache has no entry."""
