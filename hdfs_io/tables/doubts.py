"""Names that may not be what the user thinks they are. Each check costs next to nothing where all is well."""

from __future__ import annotations

import unicodedata
from collections.abc import Iterator, Sequence
from typing import Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hdfs_io.buffers import contents, from_text, joined, take
from hdfs_io.conversion import among, is_null, is_true
from hdfs_io.findings import Finding
from hdfs_io.kinds import NULL_WORDS, NUMBER, SOURCE_TITLES, TARGET_TITLES, TOTALS
from hdfs_io.plain_text import FEW_ROWS, SAMPLED_NAMES
from hdfs_io.printing import rewrite

Doubt = tuple[np.ndarray | None, Finding]  # the rows that it is about, if any

INTEGERS = Finding("integers", "")  # silent: some batch has mostly those
_INTEGER = r"^(0|-?[1-9]\d{0,17}|-?[1-8]\d{18}|-?9[01]\d{17}|-?92[01]\d{16}|-?922[0-3]\d{15})$"


def _matching(text: pa.Array, pattern: str) -> np.ndarray:
    return is_true(pc.match_substring_regex(text.view(pa.binary()), pattern))


def _first(ends: Sequence[pa.Array], odd: Sequence[np.ndarray]) -> tuple[np.ndarray, str]:
    row = (rows := np.logical_or.reduce(odd)).argmax()
    return rows, next(end[row].as_py() for end, where in zip(ends, odd, strict=True) if where[row])


def names_among_integers(ends: Sequence[pa.Array]) -> Iterator[Doubt]:
    """A few turn all ids into names, which order and print otherwise. The integers may be in other batches."""
    length = len(ends[0])
    if length > FEW_ROWS and any(
        2 * _matching(end[:SAMPLED_NAMES], _INTEGER).sum() < min(length, SAMPLED_NAMES) for end in ends
    ):
        return
    odd = [~_matching(end, _INTEGER) & ~is_null(end) & ~among(end, NULL_WORDS) for end in ends]
    count = np.logical_or.reduce(odd).sum()
    if 3 * count <= length:
        yield None, INTEGERS
    if 0 < count <= max(1, length / 3):
        rows, name = _first(ends, odd)
        cause = (
            f"every id is read as a name, since {name!r:.80} is no integer: "
            "if it stands for none, give it to --null; if the line is a header, give --header"
        )
        yield rows, Finding("few names", cause, beside=INTEGERS.key)


def _among_words(text: pa.Array, words: Sequence[str]) -> np.ndarray:
    """In any case. Most names are ruled out by their length and first letter."""
    data, offsets = contents(text)
    likely = np.zeros((32, 256), bool)
    for word in words:
        likely[len(word), [ord(word[0]), ord(word[0].upper())]] = True
    if not len(data):
        return np.zeros(len(text), bool)
    found = likely[np.minimum(np.diff(offsets), 31), data.take(offsets[:-1], mode="clip")]
    if found.any():
        found[found] = among(pc.ascii_lower(take(text, found)), words)
    return found


def totals_and_titles(ends: Sequence[pa.Array]) -> Iterator[Doubt]:
    """A spreadsheet's last row, or the header of a file that was joined to another. `ends` are one for vertices."""
    first, is_edge = ends[0], len(ends) > 1
    if not _among_words(first, (*TOTALS, *SOURCE_TITLES, "id")).any():
        return
    totals = _among_words(first, TOTALS)
    if is_edge:
        other = ends[1]
        totals &= (
            is_null(other)
            | _matching(pc.replace_substring(other, ",", ""), NUMBER)
            | _among_words(other, (*TOTALS, "all"))
        )
        titles = _among_words(first, SOURCE_TITLES) & _among_words(other, TARGET_TITLES)
    else:
        totals[:-1], titles = False, np.zeros(0, bool)
    for rows, kind in ((totals, "total"), (titles, "header")):
        if rows.any():
            name = first[rows.argmax()].as_py()
            flag = f"--where \"source <> '{name}'\"" if is_edge else f"--vertex-where \"id <> '{name}'\""
            cause = f"this is read as {'an edge' if is_edge else 'a vertex'}, and may be a {kind}: {flag} leaves it out"
            yield rows, Finding(f"{kind} {is_edge}", cause)


def _is_in_form(form: Literal["NFC", "NFD"], text: pa.Array) -> bool:
    data = joined(text)
    return data.isascii() or unicodedata.is_normalized(form, data.decode(errors="replace"))


def _decomposed(text: pa.Array) -> np.ndarray:
    where = np.zeros(len(text), bool)
    if not _is_in_form("NFC", text):
        where = _matching(text, r"[\x80-\xff]")
        where[where] = [not unicodedata.is_normalized("NFC", name) for name in take(text, where).to_pylist()]
    return where


def composed(text: pa.Array) -> pa.Array:
    def compose(part: pa.Array) -> pa.Array:
        return from_text([unicodedata.normalize("NFC", name) for name in part.to_pylist()])

    return rewrite(text, _decomposed(text), compose)


class UnicodeForms:
    """`é` is one character or two. No task sees all names, so the sign of trouble is that the input has both forms."""

    def __init__(self) -> None:
        self._has_composed = self._has_decomposed = False

    def doubts(self, ends: Sequence[pa.Array]) -> Iterator[Doubt]:
        if not self._has_composed and not all(_is_in_form("NFD", end) for end in ends):
            self._has_composed = True
            yield None, Finding("composed", "")
        odd = [] if self._has_decomposed else [_decomposed(end) for end in ends]
        if any(where.any() for where in odd):
            self._has_decomposed = True
            rows, name = _first(ends, odd)
            cause = (
                f"{name!a:.80} is in another Unicode form than other names, so that one name may be two vertices: "
                "--normalize nfc makes them one, and --normalize none keeps them apart"
            )
            yield rows, Finding("decomposed", cause, beside="composed")
