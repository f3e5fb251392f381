"""What a program is written against. Users import these names from `giraphy` itself."""

import sys


def __getattr__(name: str) -> object:
    if name == "run":  # released as `giraphy.api.run`
        return sys.modules["giraphy"].run
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
