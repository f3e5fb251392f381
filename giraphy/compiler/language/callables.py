"""The classes of the records that the translator makes for itself. Each is told from another by equality."""

from __future__ import annotations

from dataclasses import dataclass

from giraphy.compiler.language.flow import Frame
from giraphy.compiler.language.source import Source


@dataclass(frozen=True)
class Closure:
    """Its fields are the epochs of the frames that it shares, and then the defaults of these parameters."""

    source: Source
    enclosing: Frame
    defaulted: tuple[str, ...]
    title = "function"


@dataclass(frozen=True)
class Generator:
    """Its fields are the epochs of its frame, and of those that it shares."""

    frame: Frame
    title = "generator"


@dataclass(frozen=True)
class Bound:
    """A function and its first argument."""

    function_key: object
    title = "function"


@dataclass(frozen=True)
class Super:
    """Its one field is the instance."""

    after: type
    title = "object"


@dataclass(frozen=True)
class Keywords:
    """What `**keywords` gathers. It can only be passed on."""

    names: tuple[str, ...]
    title = "object"


class Unrolled:
    """Items for each of which a loop's body is translated anew."""


class Spread:
    """A last argument that stands for any number: its one field is a tuple."""
