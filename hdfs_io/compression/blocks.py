"""Snappy and LZ4 in their several framings. Errors are EOFError and OSError, as gzip's are."""

from __future__ import annotations

import io
import struct
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from typing import Any, BinaryIO

from hdfs_io.compression import HADOOP_CODECS, LARGEST_BLOCK, read_exactly

SNAPPY_FRAME = b"\xff\x06\0\0sNaPpY"
JAVA_SNAPPY = b"\x82SNAPPY\0"
_MOST_EXPANSION = 256  # of LZ4. Snappy's is less


def expand(codec: str, chunk: bytes, most: int = LARGEST_BLOCK) -> bytes:
    """One bare chunk, of at most `most` bytes."""
    import cramjam

    most = min(most, _MOST_EXPANSION * len(chunk))
    try:
        if codec == "lz4":
            room = bytearray(most)
            return bytes(memoryview(room)[: cramjam.lz4.decompress_block_into(chunk, room, output_len=most)])
        if cramjam.snappy.decompress_raw_len(chunk) > most:
            raise OSError("a chunk is longer than its block")
        return bytes(cramjam.snappy.decompress_raw(chunk))
    except cramjam.DecompressionError as error:
        raise OSError(str(error)) from None


def _length(file: BinaryIO, start: bytes = b"") -> int:
    return int.from_bytes(start + read_exactly(file, 4 - len(start)), "big")


def hadoop_blocks(codec: str, file: BinaryIO) -> Iterator[bytes]:
    """A block is its plain length, and then as many chunks as make that up, each after its own length."""
    while first := file.read(1):
        if (left := _length(file, first)) > LARGEST_BLOCK:
            raise OSError(f"a block claims {left:,} bytes")
        chunks = []
        while left:
            chunks.append(chunk := expand(codec, read_exactly(file, _length(file)), left))
            left -= len(chunk)
        yield b"".join(chunks)


def hadoop_codec(file: BinaryIO, first: bytes) -> str | None:
    """These files have no mark, so the sign is two likely lengths and a first block that unpacks."""
    plain, packed = struct.unpack(">II", first[:8].ljust(8, b"\0"))
    if not (0 < plain <= 1 << 26 and 0 < packed <= plain + plain // 6 + 32):
        return None
    for codec in HADOOP_CODECS:
        try:
            file.seek(0)
            next(hadoop_blocks(codec, file))
        except (EOFError, OSError) as error:
            if getattr(error, "errno", None):
                raise
        else:
            return codec
    return None


class HadoopBlocks(io.RawIOBase):
    """Seeks by unpacking what lies on the way, which takes far less time than parsing it."""

    def __init__(self, codec: str, file: BinaryIO) -> None:
        self._codec, self._file, self._position = codec, file, 0
        self._packed, self._plain = [0], [0]  # where each block seen so far starts, and the one after them
        self._loaded, self._block = -1, b""

    def _load(self, index: int) -> bool:
        if index != self._loaded:
            self._file.seek(self._packed[index])
            if (block := next(hadoop_blocks(self._codec, self._file), None)) is None:
                return False
            self._loaded, self._block = index, block
            if index == len(self._packed) - 1:
                self._packed.append(self._file.tell())
                self._plain.append(self._plain[-1] + len(block))
        return True

    def plain_offset(self, offset: int) -> int:
        """Of the first block that starts at or after this offset of the file."""
        while self._packed[-1] < offset and self._load(len(self._packed) - 1):
            pass
        return self._plain[min(bisect_left(self._packed, offset), len(self._plain) - 1)]

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._position = offset + (0, self._position)[whence]
        return self._position

    def readinto(self, buffer: Any) -> int:
        while self._load(index := bisect_right(self._plain, self._position) - 1):
            start = self._position - self._plain[index]
            if part := memoryview(self._block)[start : start + len(buffer)]:
                buffer[: len(part)] = part
                self._position += len(part)
                return len(part)
        return 0


def snappy_frames(file: BinaryIO) -> Iterator[bytes]:
    """Snappy's own stream format. Each frame goes to the library as a stream, so that its checksum is checked."""
    import cramjam

    while kind := file.read(1):
        length = read_exactly(file, 3)
        frame = kind + length + read_exactly(file, int.from_bytes(length, "little"))
        try:
            yield bytes(cramjam.snappy.decompress(SNAPPY_FRAME + frame))
        except cramjam.DecompressionError as error:
            raise OSError(str(error)) from None


def java_snappy_blocks(file: BinaryIO) -> Iterator[bytes]:
    """The stream of snappy-java, as Kafka's tools write it."""
    while first := file.read(1):
        if first == JAVA_SNAPPY[:1]:
            read_exactly(file, 15)
        else:
            yield expand("snappy", read_exactly(file, _length(file, first)))
