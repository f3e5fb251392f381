"""For confined recovery: the blocks that a worker's units have sent since the last checkpoint, on its local disk."""

from __future__ import annotations

import pickle
from pathlib import Path

from giraphy.engine.coordination.records import write_error
from giraphy.rounds import Block


class BlockLog:
    def __init__(self, directory: Path) -> None:
        self._directory = directory
        self._files: dict[tuple[int, int], Path] = {}

    def write(self, number: int, unit: int, blocks: list[tuple[int, int, Block]]) -> None:
        if not blocks:
            return
        path = self._directory / f"log-{number}-{unit}"
        try:
            with path.open("wb") as file:
                pickle.dump(blocks, file, 5)
        except OSError as error:
            setting = "TMPDIR, --checkpoint-every or --recovery"
            raise write_error(error, "the message log", str(self._directory), setting) from error
        self._files[number, unit] = path

    def read(self, number: int, unit: int) -> list[tuple[int, int, Block]]:
        if path := self._files.get((number, unit)):
            with path.open("rb") as file:
                return list(pickle.load(file))
        return []

    def prune(self, before: float) -> None:
        for key in [key for key in self._files if key[0] < before]:
            self._files.pop(key).unlink(missing_ok=True)
