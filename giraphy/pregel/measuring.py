"""A partition's part in the two rounds that find the result's `distribution`."""

from __future__ import annotations

import heapq
import json
import zlib
from collections import Counter, defaultdict
from typing import TYPE_CHECKING, Any

import numpy as np

from giraphy.pregel import array_loops
from giraphy.pregel.distribution import MOST_LABELS, SIZE_EDGES, Bins, Extent, Groups, Measures
from giraphy.pregel.storage.fields import Fields
from giraphy.pregel.storage.key_index import NO_LONGS, group
from giraphy.pregel.summary import Summary
from giraphy.rounds import Block, Inbox, Outcome

if TYPE_CHECKING:
    from giraphy.pregel.storage.name_table import NameTable


def measure(fields: Fields, names: NameTable | None, partitions: int) -> Outcome:
    """A block has `keys FIELD` with `counts FIELD`, and `texts FIELD`, which is counts by label in JSON."""
    extents: Measures = {}
    for field, pieces in fields.numbers.items():
        numbers = np.concatenate(pieces, dtype=float)
        if len(numbers := numbers[np.isfinite(numbers)]):
            least, greatest = numbers.min().item(), numbers.max().item()
            whole = max(-least, greatest) < 2**53 and bool((numbers == np.floor(numbers)).all())
            with np.errstate(all="ignore"):
                total, least_positive = numbers.sum().item(), numbers[numbers > 0].min(initial=np.inf).item()
            extents[field] = Extent(len(numbers), total, least, least_positive, greatest, whole)
    blocks: dict[int, Block] = defaultdict(dict)
    for name, pieces in fields.keys.items():
        keys, counts = np.unique(np.concatenate(pieces), return_counts=True)
        array_loops.hash_owners(keys, partitions, owners := np.empty(len(keys), np.int32))
        order, cuts = group(owners, partitions)
        for owner in np.flatnonzero(np.diff(cuts)).tolist():
            places = order[cuts[owner] : cuts[owner + 1]]
            blocks[owner] |= {f"keys {name}": keys[places], f"counts {name}": counts[places]}
    if names is not None:
        for block in blocks.values():
            block |= names.block(np.concatenate([block[part] for part in block if part.startswith("keys")]))
    for name, texts in fields.texts.items():
        dealt: dict[int, dict[str, int]] = defaultdict(dict)
        for text, count in texts.items():
            dealt[zlib.crc32(text.encode(errors="surrogatepass")) % partitions][text] = count
        for owner, share in dealt.items():
            blocks[owner][f"texts {name}"] = np.frombuffer(json.dumps(share).encode(), np.uint8)
    return Outcome(dict(blocks), Summary(measures=extents))


def count(fields: Fields, names: NameTable | None, edges: Measures, inbox: Inbox) -> Outcome:
    counted: Measures = {}
    for field in dict.fromkeys([*fields.numbers, *((name, "values") for name in fields.nones)]):
        numbers = np.concatenate([NO_LONGS, *fields.numbers.get(field, ())], dtype=float)
        finite = np.isfinite(numbers)
        others = Counter({str(end): int((numbers == end).sum()) for end in (-np.inf, np.inf)})
        others.update({"nan": int(np.isnan(numbers).sum()), "None": fields.nones[field[0]] * (field[1] == "values")})
        counted[field] = Bins(_binned(numbers[finite], edges.get(field, [0])), +others)
    received: dict[str, list[np.ndarray]] = defaultdict(list)
    for _, block in inbox:
        for part, array in block.items():
            received[part].append(array)
    for name in dict.fromkeys(part.partition(" ")[2] for part in received if part.startswith(("keys ", "texts "))):
        keys, counts, texts = (received[f"{part} {name}"] for part in ("keys", "counts", "texts"))
        counted[name, "labels"] = _groups(keys, counts, texts, names)
    return Outcome({}, Summary(measures=counted))


def _binned(numbers: np.ndarray, edges: list[Any]) -> np.ndarray:
    return np.diff(np.sort(numbers).searchsorted(edges))


def _groups(
    keys: list[np.ndarray], counts: list[np.ndarray], texts: list[np.ndarray], names: NameTable | None
) -> Groups:
    labels, places = np.unique(np.concatenate([NO_LONGS, *keys]), return_inverse=True)
    sizes = np.bincount(places, np.concatenate([NO_LONGS, *counts]), len(labels)).astype(np.int64)
    largest: list[tuple[int, Any, Any]] = []
    for at in np.argsort(-sizes, kind="stable")[:MOST_LABELS].tolist():
        label = names.id(labels.item(at)) if names else labels.item(at)
        largest.append((-sizes.item(at), (0, labels.item(at)), str(label) if isinstance(label, str) else label))
    by_text: Counter[str] = Counter()
    for share in texts:
        by_text.update(json.loads(share.tobytes()))
    largest += heapq.nsmallest(MOST_LABELS, ((-size, (1, text), text) for text, size in by_text.items()))
    sizes = np.concatenate([sizes, np.fromiter(by_text.values(), np.int64)])
    return Groups(_binned(sizes, SIZE_EDGES), sorted(largest)[:MOST_LABELS])
