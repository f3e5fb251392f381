"""From a program's plain Python to machine code, through Numba. Imported only when the cache has no entry."""
