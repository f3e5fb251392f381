"""What Giraph's TextAggregatorWriter writes: `superstep=N<TAB>name=value`, with -1 for the last superstep."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

from giraphy import Computation, Master
from giraphy.errors import InputError
from hdfs_io.locations import Location, locate

_AT_THE_END, _ALWAYS = -1, 1


def _lines(values: Mapping[str, Any], prefix: str, label: int) -> bytes:
    from launcher.giraph.writables import to_string

    public = {name: value for name, value in values.items() if not name.startswith("_")}
    return "".join(f"superstep={label}\t{prefix}{name}={to_string(value)}\n" for name, value in public.items()).encode()


@dataclass
class AggregatorFile:
    """The master keeps a piece for each superstep, which a replay or a new master merely writes again."""

    file: Location
    frequency: int
    prefix: str

    @property
    def _pieces(self) -> Location:
        return self.file.parent / f"_{self.file.name}.pieces"

    @contextmanager
    def recording(self, program: Computation) -> Iterator[None]:
        if self.file.exists():
            raise InputError(f"the aggregator file {self.file} already exists")
        self._pieces.mkdirs()
        if self.frequency > 0:
            program.__class__ = _recording_class(type(program), self._pieces.uri, self.frequency, self.prefix)
        try:
            yield
        finally:
            with suppress(OSError):
                self._pieces.delete()

    def write(self, last_values: Mapping[str, Any], supersteps: int) -> None:
        pieces = sorted(self._pieces.list(), key=lambda piece: int(piece.name))
        text = b"".join(piece.read_bytes() for piece in pieces if int(piece.name) < supersteps)
        last = _lines(last_values, self.prefix, -1) if self.frequency in (_AT_THE_END, _ALWAYS) else b""
        self.file.write_bytes(text + last)


def _recording_class(base: Any, directory: str, frequency: int, prefix: str) -> type[Computation]:
    def master_compute(self: Computation, master: Master) -> None:
        base.master_compute(self, master)
        if master.superstep % frequency == 0:
            (piece := locate(directory) / str(master.superstep)).delete()
            piece.write_bytes(
                _lines({name: master.aggregated(name) for name in self.aggregators}, prefix, master.superstep)
            )

    return type(base.__name__, (base,), {"master_compute": master_compute, "__module__": __name__})
