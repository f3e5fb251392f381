"""Reading plain edge lists eight bytes at a time. `hdfs_io.plain_text` says what is plain."""

from __future__ import annotations

import numpy as np

from giraphy.compiler.machine.kernel import Kernels
from giraphy.compiler.machine.signatures import Bytes, Longs, Words
from hdfs_io.plain_text import SOURCE, TARGET, UNUSED, WEIGHT

NOT_PLAIN, NO_ROOM = -3, -4
_ONES, _HIGHS = np.uint64(0x0101010101010101), np.uint64(0x8080808080808080)
_ZEROS, _CASE = np.uint64(0x3030303030303030), np.uint64(0x2020202020202020)
_ONE, _EIGHT = np.uint64(1), np.uint64(8)
_POWERS = 10 ** np.arange(9, dtype=np.uint64)
_LEAST = np.array([2**63, 0, *_POWERS[1:8]], np.uint64)  # that has so many digits, with no zero in front
_TAB, _LF, _CR, _SPACE, _MINUS, _POINT, _ZERO = b"\t\n\r -.0"
_HASH, _PERCENT, _BACKSLASH, _BACKTICK = b"#%\\`"

kernel = Kernels(__file__)


def _byte(text, at):  # type: ignore[no-untyped-def]
    """Past the end there are line ends."""
    return np.int64(text[at]) if at < np.uint64(len(text)) else _LF


def _whole_word(text, at):  # type: ignore[no-untyped-def]
    word = np.uint64(0)
    for byte in range(8):  # which LLVM makes one load
        word |= np.uint64(text[at + np.uint64(byte)]) << np.uint64(8 * byte)
    return word


def _word(text, at):  # type: ignore[no-untyped-def]
    if at + _EIGHT <= np.uint64(len(text)):
        return _whole_word(text, at)
    word, back = np.uint64(_LF), np.uint64(len(text))
    while back > at:
        back -= _ONE
        word = word << _EIGHT | np.uint64(text[back])
    return word


def _first_marked(marks):  # type: ignore[no-untyped-def]
    """The place of the first byte whose high bit is set, or 0."""
    lowest = marks & (np.uint64(0) - marks)
    return ((lowest >> np.uint64(7)) * np.uint64(0x0001020304050607)) >> np.uint64(56)


def _leading_digits(word):  # type: ignore[no-untyped-def]
    """Their value, if there are any, and their count."""
    digits = word ^ _ZEROS
    others = ((digits + np.uint64(0x7676767676767676)) | digits) & _HIGHS
    count = _first_marked(others) | _EIGHT * np.uint64(others == 0)
    digits <<= np.uint64(0) - _EIGHT * count & np.uint64(63)
    digits = (digits * np.uint64(10 << 8 | 1) >> _EIGHT) & np.uint64(0x00FF00FF00FF00FF)
    digits = (digits * np.uint64(100 << 16 | 1) >> np.uint64(16)) & np.uint64(0x0000FFFF0000FFFF)
    return digits * np.uint64(10000 << 32 | 1) >> np.uint64(32), count


def _digits(text, at, number):  # type: ignore[no-untyped-def]
    """The number with the digits from `at` on appended, and where they end."""
    count = _EIGHT
    while count == _EIGHT:
        value, count = _leading_digits(_word(text, at))
        if count:
            number = number * _POWERS[count] + value
        at += count
    return number, at


def _short_lines(text, at, line, delimiter, weighted, cells):  # type: ignore[no-untyped-def]
    """Go on for as long as lines are the commonest kind: two or three numbers of up to eight digits."""
    while at + np.uint64(32) <= np.uint64(len(text)) and line < np.uint64(cells.shape[1]):
        source, first = _leading_digits(_whole_word(text, at))
        target, second = _leading_digits(_whole_word(text, at + first + _ONE))
        end = at + first + _ONE + second
        if text[at + first] != delimiter or source < _LEAST[first] or target < _LEAST[second]:
            break
        if weighted:
            weight, third = _leading_digits(_whole_word(text, end + _ONE))
            if text[end] != delimiter or not third:
                break
            cells[WEIGHT - 1, line], end = np.float64(np.int64(weight)).view(np.int64), end + _ONE + third
        if text[end] != _LF:
            if text[end] != _CR or text[end + _ONE] != _LF:
                break
            end += _ONE
        cells[0, line], cells[1, line] = source, target
        at, line = end + _ONE, line + _ONE
    return at, line


def _integer(text, start):  # type: ignore[no-untyped-def]
    """Its value and its end, which is its start if there is none."""
    first = _byte(text, start)
    if first == _MINUS:
        number, at = _digits(text, start + _ONE, np.uint64(0))
        is_plain = at - start - np.uint64(2) < np.uint64(19) and _byte(text, start + _ONE) != _ZERO
        return -np.int64(number), at if is_plain and np.int64(number) > 0 else start
    number, at = _digits(text, start, np.uint64(0))
    is_plain = at - start <= (_ONE if first == _ZERO else np.uint64(19)) and np.int64(number) >= 0
    return np.int64(number), at if is_plain else start


def _decimal(text, start):  # type: ignore[no-untyped-def]
    """The same for a float's bits. Both sides of the division are exact, so it is rounded as a parser would."""
    first = start + np.uint64(_byte(text, start) == _MINUS)
    number, point = _digits(text, first, np.uint64(0))
    at, scale = point, 1.0 if first == start else -1.0
    if _byte(text, point) == _POINT:
        number, at = _digits(text, point + _ONE, number)
        for _ in range(at - point - _ONE):
            scale *= 10.0
    is_plain = first < point and at != point + _ONE and at - first <= np.uint64(19) and number < np.uint64(1 << 53)
    return np.float64(np.int64(number) / scale).view(np.int64), at if is_plain else start


def _end_of_word(text, start, delimiter):  # type: ignore[no-untyped-def]
    first, at = _byte(text, start), start
    if first == _HASH or first == _PERCENT or first == _BACKSLASH or first == _BACKTICK:  # noqa: SIM109
        return start
    while True:
        word = _word(text, at)
        apart = word ^ np.uint64(delimiter) * _ONES
        ends = ((word - np.uint64(_HASH) * _ONES) | word | ((apart - _ONES) & ~apart)) & _HIGHS
        if ends != 0:
            return at + _first_marked(ends)
        at += _EIGHT


def _is_among(text, start, stop, words):  # type: ignore[no-untyped-def]
    found = False
    if stop - start <= _EIGHT:
        word = np.int64((_word(text, start) | _CASE) << np.uint64(64) - _EIGHT * (stop - start))
        for other in words:
            found |= word == other
    return found


@kernel
def scan_edges(text: Bytes, delimiter: int, roles: Longs, words: Longs, cells: Words) -> int:
    """Put each line's fields in a column of `cells`, and count the lines.

    A role has the row of its number, less one. Given `words` to look out for, the ids are names: those rows then hold
    their starts, and the two after the weights' their stops.
    """
    at, line, last = np.uint64(0), np.uint64(0), len(roles) - 1
    may_be_short = not len(words) and last <= 2 and roles[0] == SOURCE and roles[1] == TARGET and roles[last] != UNUSED
    while at < np.uint64(len(text)):
        if may_be_short:
            at, line = _short_lines(text, at, line, delimiter, last == 2, cells)
        if line == np.uint64(cells.shape[1]):
            return NO_ROOM
        for field in range(len(roles)):
            start, role = at, roles[field]
            if role == UNUSED:
                at = _end_of_word(text, start, delimiter)
            elif role == WEIGHT:
                cells[WEIGHT - 1, line], at = _decimal(text, start)
            elif not len(words):
                cells[np.uint64(role - 1), line], at = _integer(text, start)
            else:
                at = _end_of_word(text, start, delimiter)
                cells[np.uint64(role - 1), line], cells[np.uint64(role - 1 + WEIGHT), line] = start, at
                if at != start and _is_among(text, start, at, words):
                    return NOT_PLAIN
            if at == start:
                return NOT_PLAIN
            after = _byte(text, at)
            if field == last:
                if after != _LF:
                    at += _ONE
                    if after != _CR or _byte(text, at) != _LF:
                        return NOT_PLAIN
            elif delimiter == _SPACE:
                if after != _SPACE and after != _TAB:
                    return NOT_PLAIN
                while _byte(text, at + _ONE) == _SPACE:
                    at += _ONE
            elif after != delimiter:
                return NOT_PLAIN
            at += _ONE
        line += _ONE
    return int(np.int64(line))
