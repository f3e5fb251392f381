"""The members of a zip or a tar."""

from __future__ import annotations

import io
import re
import stat
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from functools import partial
from typing import TYPE_CHECKING, Any, BinaryIO

from hdfs_io.archives import Forward, Member, damage_of, refuse_bomb, refuse_too_large
from hdfs_io.compression import MARKS, UNPACKERS
from hdfs_io.errors import InputError

if TYPE_CHECKING:
    import zipfile

Opener = Callable[[], BinaryIO]
_SKIP_BYTES = 1 << 20
_KEPT_BYTES = 32 << 20  # of a tar's members, so that many small ones do not each unpack all that is ahead of them
_LONGEST_HEADER = 1 << 20
_ENCRYPTED = 1


def archive_reader(open_file: Opener) -> Callable[[str, int, Opener], Iterator[Member]] | None:
    """By the first bytes. None for any other file."""
    with open_file() as file:
        first = file.read(512)
        if first.startswith((b"PK\3\4", b"PK\5\6")):
            return zip_members
        if packing := next((name for name, mark in MARKS.items() if re.match(mark, first)), None):
            file.seek(0)
            with suppress(Exception):  # whoever reads it as text tells the damage, with its line
                first = io.BufferedReader(UNPACKERS[packing](file), 512).read(512)
    return partial(tar_members, packing) if first[257:263] in (b"ustar\0", b"ustar ") else None


class _Rewinding:
    """A stream that goes back by starting again."""

    def __init__(self, start: Callable[[ExitStack], Any]) -> None:
        self._start, self._stack = start, ExitStack()
        self._stream: Any = None
        self._position = 0

    def at(self, offset: int) -> _Rewinding:
        if self._stream is None or offset < self._position:
            self.close()
            self._stream, self._position = self._start(self._stack), 0
        while self._position < offset and self.read(min(_SKIP_BYTES, offset - self._position)):
            pass
        return self

    def read(self, size: int) -> bytes:
        data: bytes = self._stream.read(size)
        self._position += len(data)
        return data

    def close(self) -> None:
        self._stack.close()


def zip_members(name: str, size: int, open_file: Opener) -> Iterator[Member]:
    import zipfile

    with damage_of(name), open_file() as file, zipfile.ZipFile(file) as archive:
        entries = [entry for entry in archive.infolist() if not entry.is_dir()]
    refuse_bomb(name, size, sum(entry.file_size for entry in entries))
    for entry in entries:
        if entry.flag_bits & _ENCRYPTED or stat.S_ISLNK(entry.external_attr >> 16):
            raise InputError(f"{name} holds {entry.filename!r}, which is encrypted or a link: unpack it first")
        if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            # Python knows two more methods, and unpacks those without any limit on memory.
            raise InputError(f"{name} packs {entry.filename!r} with another method than deflate: unpack it first")
    if "xl/workbook.xml" in (names := {entry.filename for entry in entries}):
        from hdfs_io.archives.workbook import sheets

        refuse_too_large(name, sum(entry.file_size for entry in entries if "sharedStrings" in entry.filename))
        yield from sheets(name, open_file)
    elif names & {"META-INF/manifest.xml", "[Content_Types].xml"}:
        raise InputError(f"{name} is an office document, and not an xlsx workbook: save it as xlsx or CSV")
    else:
        yield from (Member(e.filename, e.file_size, partial(_open_zipped, name, open_file, e)) for e in entries)


def _open_zipped(name: str, open_file: Opener, entry: zipfile.ZipInfo) -> BinaryIO:
    import zipfile

    def start(stack: ExitStack) -> Any:
        return stack.enter_context(zipfile.ZipFile(stack.enter_context(open_file())).open(entry))

    stream = _Rewinding(start)
    return io.BufferedReader(Forward(name, entry.file_size, stream.at, stream.close), 1 << 16)


def _tar_stream(packing: str | None, open_file: Opener) -> tuple[Callable[[int], Any], Callable[[], None]]:
    if packing:
        unpack = UNPACKERS[packing]
        stream = _Rewinding(lambda stack: stack.enter_context(unpack(stack.enter_context(open_file()))))
        return stream.at, stream.close
    file = open_file()

    def at(offset: int) -> BinaryIO:
        file.seek(offset)
        return file

    return at, file.close


class _Headers:
    """What tarfile reads from. It would read a header of any declared length into memory."""

    def __init__(self, at: Callable[[int], Any], check: Callable[[int], None]) -> None:
        self._at, self._check, self._position = at, check, 0

    def tell(self) -> int:
        return self._position

    def seek(self, offset: int) -> None:
        self._position = offset

    def read(self, size: int) -> bytes:
        if not 0 <= size <= _LONGEST_HEADER:
            raise OSError(f"a header claims {size:,} bytes")
        return self.take(size)

    def take(self, size: int) -> bytes:
        self._check(self._position + size)
        data = b""
        while len(data) < size:
            if not (part := self._at(self._position).read(size - len(data))):
                raise EOFError("it ends before its last block")
            data, self._position = data + part, self._position + len(part)
        return data


def tar_members(packing: str | None, name: str, size: int, open_file: Opener) -> Iterator[Member]:
    import tarfile

    def open_member(entry: tarfile.TarInfo) -> BinaryIO:
        at, close = _tar_stream(packing, open_file)
        return io.BufferedReader(Forward(name, entry.size, lambda to: at(entry.offset_data + to), close), 1 << 16)

    at, close = _tar_stream(packing, open_file)
    headers: Any = _Headers(at, partial(refuse_bomb, name, size))
    room = _KEPT_BYTES if packing else 0
    try:
        with damage_of(name), tarfile.TarFile(fileobj=headers) as archive:
            for entry in archive:
                refuse_bomb(name, size, entry.offset_data + entry.size)
                if entry.isdir():
                    continue
                if not entry.isreg() or entry.issparse():
                    raise InputError(f"{name} holds {entry.name!r}, which is a link or no plain file: unpack it first")
                if entry.size < room and headers.tell() == entry.offset_data:
                    room -= entry.size
                    yield Member(entry.name, entry.size, partial(io.BytesIO, headers.take(entry.size)))
                else:
                    yield Member(entry.name, entry.size, partial(open_member, entry))
            # tarfile takes a damaged header for the end, and a checksum of the packing comes last of all.
            position = archive.offset
            while block := at(position).read(_SKIP_BYTES):
                refuse_bomb(name, size, position := position + len(block))
                if block.strip(b"\0"):
                    raise OSError("a header is damaged")
    finally:
        close()
