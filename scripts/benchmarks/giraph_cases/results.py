"""What a run left behind, as sorted lines by kind, and how two of those differ."""

import bz2
import gzip
import math
import re
import zlib

from hdfs_io.locations import Location

Result = dict[str, list[str]]

_COUNTERS = ("Aggregate edges", "Aggregate vertices", "Aggregate sent messages", "Superstep")
# Sums of floats depend on their order. Every other output must be equal to the letter.
_SUMS_FLOATS = re.compile("pagerank|restart")
_UNPACKERS = {"deflate": zlib.decompress, "gz": gzip.decompress, "bz2": bz2.decompress}
_FLOAT = re.compile(r"-?\d+\.\d+(?:E-?\d+)?")


def read_result(case: str, output: Location, aggregators: Location, log: str) -> Result:
    result = _read_directory(output, "")
    if aggregators.exists():
        result["aggregators"] = sorted(aggregators.read_bytes().decode().splitlines())
    if case != "strong-components":  # the same labels by another road
        result["counters"] = sorted(set(re.findall(rf"\t((?:{'|'.join(_COUNTERS)})=\d+)", log)))
    return result


def _read_directory(directory: Location, prefix: str) -> Result:
    result: Result = {f"{prefix}names": [], f"{prefix}lines": []}
    for child in directory.list():
        if child.is_dir():
            result |= _read_directory(child, f"{prefix}{child.name}/")
        elif not child.name.endswith(".crc"):
            data = _UNPACKERS.get(child.name.rpartition(".")[2], bytes)(child.read_bytes())
            result[f"{prefix}names"].append(re.sub(r"\d{13}", "TIME", child.name))
            result[f"{prefix}lines"] += data.decode().splitlines()
    return {kind: sorted(lines) for kind, lines in result.items()}


def difference(case: str, expected: Result, found: Result) -> str | None:
    for kind in sorted({*expected, *found}):
        theirs, ours = expected.get(kind, []), found.get(kind, [])
        if len(theirs) != len(ours):
            return f"{kind}: Giraph has {len(theirs)}, Giraphy {len(ours)}"
        for their, our in zip(theirs, ours, strict=True):
            if their != our and not (_SUMS_FLOATS.search(case) and _close(their, our)):
                return f"{kind}: Giraph has {their!r}, Giraphy {our!r}"
    return None


def _close(their: str, our: str) -> bool:
    """Within 1e-9, and written the same way."""
    pairs = zip(_FLOAT.findall(their), _FLOAT.findall(our), strict=False)
    return _FLOAT.sub("", their) == _FLOAT.sub("", our) and all(
        math.isclose(float(a), float(b), rel_tol=1e-9) and ("E" in a) == ("E" in b) for a, b in pairs
    )
