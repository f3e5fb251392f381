"""Python as Numba is taught it. Imported only when the cache has no entry."""
