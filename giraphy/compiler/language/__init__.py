"""Python's syntax trees to LLVM's IR, with Python's meaning.

Every call is inlined, but for recursion, and every value has a *kind* that is known while translating. What Python
would do differently from the machine either has a check that hands the vertex to the interpreter, or is refused.
This package knows numbers, records, objects and control flow. Lists, text and the rest are in `library`.
"""
