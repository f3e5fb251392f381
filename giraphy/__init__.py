"""Pregel-style graph processing in plain Python."""

from importlib import import_module
from typing import TYPE_CHECKING

# Each public name and its module, imported on first use so that the command line starts quickly.
_EXPORTS = {
    "InputError": "errors",
    "JobError": "errors",
    "ProgramError": "errors",
    "VertexId": "program",
}
__all__ = sorted(_EXPORTS)

if TYPE_CHECKING:
    from giraphy.errors import InputError as InputError
    from giraphy.errors import JobError as JobError
    from giraphy.errors import ProgramError as ProgramError
    from giraphy.program import VertexId as VertexId
else:

    def __getattr__(name: str) -> object:
        if name not in _EXPORTS:
            raise AttributeError(f"module 'giraphy' has no attribute {name!r}")
        value = globals()[name] = getattr(import_module(f"giraphy.{_EXPORTS[name]}"), name)
        return value

    def __dir__() -> list[str]:
        return __all__
