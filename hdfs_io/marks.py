"""The first bytes of files that are not text."""

from __future__ import annotations

import re

PREPARED_MANIFEST, PREPARED_PART = "_prepared.json", b"GIRAPHY PART\0\0\0\0"
_MARKS = {
    "parquet": rb"PAR1\x15",
    "orc": rb"ORC(\Z|[\s\S]*[\0\x05-\x08\x0e-\x19])",  # text may start with these letters too
    "avro": rb"Obj\x01[\s\S]*(avro\.|\0|[\"{])",
}
TYPED_FORMATS = tuple(_MARKS)
_UNREADABLE = {
    PREPARED_PART: (
        f"is a part of a prepared graph: give its directory alone, with its {PREPARED_MANIFEST}, to a program on graphs"
    ),
    rb"\x89LZO\0": "is packed with LZO: save it as gzip, bzip2, zstd, Snappy or LZ4",
    rb"RCF\x01[\0\x01]": "is Hive's RCFile: store the table as ORC or Parquet",
    rb"PARE\x15": "is encrypted Parquet: save it without encryption",
    rb"ARROW1\0": "is Arrow's file format: save it as Parquet",
    rb"\xd0\xcf\x11\xe0": "is an xls workbook, or one with a password: save it as xlsx or CSV",
    rb"7z\xbc\xaf|Rar!\x1a": "is a 7z or RAR archive: unpack it, or pack it as zip or tar",
    rb"SQLite format 3\0": "is an SQLite database: save the table as CSV or Parquet",
    rb"PK\x03\x04|[\s\S]{257}ustar[\0 ]": "is an archive or a workbook: give it, unwrapped, as an input of its own",
}


def typed_format(first: bytes) -> str | None:
    return next((name for name, mark in _MARKS.items() if re.match(mark, first)), None)


def why_unreadable(first: bytes) -> str | None:
    return next((cause for mark, cause in _UNREADABLE.items() if re.match(mark, first)), None)
