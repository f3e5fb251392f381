"""The everyday modules of Python's standard library, with CPython's results to the last bit."""
