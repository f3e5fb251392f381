"""What a section of the benchmark is."""

import importlib
import pkgutil
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from . import sections
from .report import Line

FULL_SCALE = 20

Measure = Callable[..., Iterator[Line]]


@dataclass(frozen=True)
class Section:
    measure: Measure
    needs: Sequence[str]
    flags: dict[str, dict[str, Any]]


def section(needs: Sequence[str] = (), **flags: dict[str, Any]) -> Callable[[Measure], Section]:
    """Make a section, named after a generator `(scale, scratch, **flags)` whose docstring's first line is its help.

    It takes its input from `graphs`, runs it through `timing`, checks it with `answers`, and yields `report`'s lines.
    `needs` are the modules that must be installed. Each other keyword is a flag of its own, with argparse's settings.
    """
    return lambda measure: Section(measure, needs, flags)


def all_sections() -> dict[str, Section]:
    names = (module.name for module in pkgutil.iter_modules(sections.__path__, f"{sections.__name__}."))
    members = (member for name in names for member in vars(importlib.import_module(name)).items())
    return {name.replace("_", "-"): member for name, member in members if isinstance(member, Section)}


def scaled(size: int, scale: int) -> int:
    """A size that is meant for the full scale, halved or doubled with it."""
    return max(1, int(size * 2.0 ** (scale - FULL_SCALE)))
