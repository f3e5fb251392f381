"""Python's built-in types and everyday libraries, and the vertex, as plain Python that the compiler compiles.

None of it is run by Python. It stands on the primitives of `machine` and `translating`. Where it cannot be sure of
doing what Python does, it calls `give_up`, and the interpreter takes the vertex. It raises only what Python would
raise.
"""
