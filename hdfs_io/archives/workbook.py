"""Each sheet of an xlsx workbook as tab-separated text, so that titles, headers and totals are found as in CSV."""

from __future__ import annotations

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from functools import partial
from itertools import repeat
from typing import Any, BinaryIO

from hdfs_io.archives import Member
from hdfs_io.errors import InputError
from hdfs_io.extras import require

_MOST_ROWS, _MOST_COLUMNS = 1 << 20, 1 << 14  # Excel's own limits
_LONGEST_ROW, _LARGEST_SHEET = 1 << 20, 1 << 29  # one shared string may fill any number of cells
_EXACT = 1e15  # Excel keeps 15 digits
_NO_RESULT = re.compile(rb"</f>(<v ?/>|<v></v>)?</c>")
_NEEDS_QUOTES = re.compile(r'[\t\r\n"]|^[ #%`]| $')


def sheets(name: str, open_file: Callable[[], BinaryIO]) -> list[Member]:
    """Those that are neither hidden nor empty."""
    openpyxl = require("xlsx", f"the workbook {name}")  # with defusedxml, it refuses entities
    try:
        with open_file() as file, warnings.catch_warnings(action="ignore"):  # of styles and extensions
            load = partial(openpyxl.load_workbook, file, read_only=True, keep_links=False)
            formulas, book = load() if _lacks_results(file) else None, load(data_only=True)
            shown = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
            texts = {sheet.title: _text(sheet, formulas and formulas[sheet.title]) for sheet in shown}
    except MemoryError:
        raise
    except Exception as error:  # openpyxl raises whatever its parsing meets
        if getattr(error, "errno", None):
            raise
        cause = error.__cause__ or error
        raise InputError(f"the workbook {name} is damaged or cannot be read ({cause!r:.200})") from None
    return [Member(title, len(text), partial(io.BytesIO, text), True) for title, text in texts.items() if text]


def _lacks_results(file: BinaryIO) -> bool:
    """Whether a formula may have been saved without its value, as by a program that does not compute."""
    with zipfile.ZipFile(file) as archive:
        return any(_NO_RESULT.search(archive.read(name)) for name in archive.namelist() if "worksheets/" in name)


def _text(sheet: Any, formulas: Any) -> bytes:
    text = bytearray()
    for number, line in enumerate(_lines(sheet, formulas)):
        text += line.encode(errors="replace")
        if number > _MOST_ROWS or len(text) > _LARGEST_SHEET:
            raise ValueError(f"the sheet {sheet.title} is larger than a spreadsheet can be")
    if not text.strip():
        return b""
    margin = min(
        len(indent) for indent in re.findall(rb"(?m)^(\t*)[^\t\n]", text)
    )  # a table need not start in column A
    return re.sub(rb"(?m)^\t{%d}" % margin, b"", text) if margin else bytes(text)


def _rows(sheet: Any) -> Iterator[Any]:
    sheet.reset_dimensions()  # some programs declare too few rows
    yield from sheet.iter_rows()


def _lines(sheet: Any, formulas: Any) -> Iterator[str]:
    width = 0
    for row, written in zip(_rows(sheet), _rows(formulas) if formulas else repeat(None), strict=False):
        if len(row) > _MOST_COLUMNS or sum(len(c.value) for c in row if isinstance(c.value, str)) > _LONGEST_ROW:
            raise ValueError(f"a row of the sheet {sheet.title} is too long")
        line = "\t".join(map(_cell, row, written or row)).rstrip("\t")
        width = max(width, tabs := line.count("\t"))
        yield (line + "\t" * (width - tabs) if line else "") + "\n"


def _cell(cell: Any, written: Any) -> str:
    value = cell.value
    if value is None and written.data_type == "f" and cell.data_type == "n":
        return "#N/A"
    if value is None or cell.data_type == "e":  # `#N/A` stays bare, and is refused as an id
        return value or ""
    if isinstance(value, str):
        return '"' + value.replace('"', '""') + '"' if _NEEDS_QUOTES.search(value) else value
    if isinstance(value, float) and value.is_integer() and abs(value) < _EXACT:
        return str(int(value))
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return str(value.date())
    return str(value)
