"""Machine code: made by Numba once, kept on disk by content, and loaded again without Numba."""
