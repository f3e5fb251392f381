"""What the user must hear about an input, even with -q: each thing once, however many files and tasks meet it."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from hdfs_io.errors import InputError

NULL_WEIGHTS = "null weights"
UNREAD = "unread vertices"  # the key of a silent finding: rows that --vertex-where would drop were passed over
UNLISTED = "unlisted vertices"  # which can then not be told from those


class Finding(NamedTuple):
    """Of those with one key, the first in the input is told, and their amounts are summed."""

    key: str
    text: str  # the place, the cause and the flag. Without it `total` alone is told, whatever the amount
    amount: int = 1
    total: str = ""  # follows the text's first line if the sum is over one: " ({count:,} line{s} in all)"
    refuses: bool = False  # an error that stands only if all the input is read without NamesFound
    fine: Sequence[Sequence[Any]] = ()  # sums of which nothing is told, as (least, most or None)
    beside: str = ""  # told only if there is a finding with this key too


def summed(findings: Iterable[Sequence[Any]]) -> dict[str, Finding]:
    """By key. They may have been through JSON."""
    merged: dict[str, Finding] = {}
    for finding in (Finding(*fields) for fields in findings):
        first = merged.get(finding.key, finding._replace(amount=0))
        merged[finding.key] = first._replace(amount=first.amount + finding.amount)
    return merged


def told(findings: Iterable[Sequence[Any]]) -> list[str]:
    """The warnings. Raises InputError for a finding that refuses."""
    lines, merged = [], summed(findings)
    if UNREAD in merged:
        merged.pop(UNLISTED, None)
    for _, text, amount, total, refuses, fine, beside in merged.values():
        if (
            beside
            and beside not in merged
            or any(low <= amount <= (amount if high is None else high) for low, high in fine)
        ):
            continue
        first, newline, rest = text.partition("\n")
        if amount > 1 or not text:
            first += total.format(count=amount, s="s" * (amount != 1))
        if refuses:
            raise InputError(first + newline + rest)
        lines += [first + newline + rest] if first else []
    return lines
