"""What interpreted vertices send and request, on its way to the logs that compiled code would have left."""

from __future__ import annotations

import struct
from array import array
from typing import Any

import numpy as np

from giraphy.compiler.abi import LOGS
from giraphy.compiler.datatypes import tags
from giraphy.compiler.datatypes.codec import Codec
from giraphy.compiler.datatypes.ids import INT_MAX, INT_MIN
from giraphy.pregel.messaging.frame import Frame

LONGEST_LIST = 1 << 15
_SENDS = LOGS[:3]
_SLOTS = {float: (struct.Struct("dq").pack, -tags.FLOAT), int: (struct.Struct("qq").pack, -tags.INT)}


class SendLogs:
    """A send adds two items to a list: a slot, a row or a key, and then the message.

    That is a number as it is, and anything else as the bytes of its record. Lists become arrays in bulk.
    """

    def __init__(self, codec: Codec, frame: Frame) -> None:
        self._codec, self._frame = codec, frame
        self.lists: dict[str, list[Any]] = {name: [] for name in _SENDS}
        self.requests = {name: bytearray() for name in LOGS if name not in _SENDS}
        self._chunks: dict[str, list[np.ndarray]] = {}
        self._words = 0

    def item(self, message: Any) -> Any:
        codec = self._codec
        if type(message) is int and codec.takes_ints and INT_MIN <= message <= INT_MAX:
            return message
        return codec.fit(message) if codec.layout.kind in ("int", "float") else codec.encode(message)

    def flush(self) -> None:
        for name, log in self.lists.items():
            if log:
                records = self._records(log[::2], log[1::2])
                self._chunks.setdefault(name, []).append(records)
                self._words += records.size
                log.clear()
        self._frame.afford(self._words + self._frame.scratch.size // 8)

    def _records(self, heads: list[int], items: list[Any]) -> np.ndarray:
        width, types = self._codec.layout.width, set(map(type, items))
        records = np.empty((len(heads), 1 + width), np.int64)
        records[:, 0] = np.frombuffer(array("q", heads), np.int64)
        if len(types) == 1 and (number := next(iter(types))) is not bytes:
            records[:, 1] = np.frombuffer(array("d" if number is float else "q", items), np.int64)
            records[:, 2:] = _SLOTS[number][1]
        else:
            data = b"".join(items if types == {bytes} else map(self._bytes, items))
            records[:, 1:] = np.frombuffer(data, np.int64).reshape(-1, width)
        return records

    def _bytes(self, item: Any) -> bytes:
        return item if type(item) is bytes else self._codec.encode(item)

    def mark(self) -> list[int]:
        """How much each log holds."""
        sends = [sum(map(len, self._chunks.get(name, ()))) + len(log) // 2 for name, log in self.lists.items()]
        return [*sends, *map(len, self.requests.values())]

    def go_back(self, mark: list[int]) -> None:
        self.flush()
        for name, size in zip(LOGS, mark, strict=True):
            if name in self.requests:
                del self.requests[name][size:]
            elif (chunks := self._chunks.pop(name, None)) and size:
                self._chunks[name] = [np.concatenate(chunks)[:size]]

    def take(self, narrow: bool) -> tuple[dict[str, np.ndarray], int]:
        self.flush()
        chunks, self._chunks, self._words = self._chunks, {}, 0
        kind = 0
        if narrow and chunks and self._codec.layout.kind == "object":
            kind = _one_word_kind([chunk[:, 2] for log in chunks.values() for chunk in log])
        columns = slice(2 if kind else None)
        logs = {
            name: np.concatenate([chunk[:, columns] for chunk in chunks[name]]) for name in _SENDS if name in chunks
        }
        for name, log in self.requests.items():
            if log:
                logs[name], self.requests[name] = np.frombuffer(log, np.int64), bytearray()
        return {name: log.reshape(-1) for name, log in logs.items()}, kind


def _one_word_kind(sizes: list[np.ndarray]) -> int:
    first = sizes[0].item(0)
    return -first if first < 0 and all((each == first).all() for each in sizes) else 0
