"""Reading what a job wrote, and holding it against another's answer."""

from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet

from hdfs_io.locations import locate

from .timing import Failed


def read_text(directory: object) -> np.ndarray:
    """The (id, value) lines of an output directory, by id."""
    parts = [part for part in locate(str(directory)).list() if part.name.startswith("part")]
    pairs = np.array(b"\n".join(part.read_bytes() for part in parts).split(), float).reshape(-1, 2)
    return pairs[pairs[:, 0].argsort()]


def read_parquet(directory: Path) -> np.ndarray:
    """The values alone, by id, with a column for each field or element."""
    table = pa.concat_tables(map(pyarrow.parquet.read_table, directory.glob("part-*"))).sort_by("id").flatten()
    columns = [column.to_pylist() for column in table.columns[1:]]
    return np.array(columns[0]) if len(columns) == 1 else np.column_stack(columns)


def agree(ours: np.ndarray, theirs: np.ndarray, tolerance: float = 1e-9, floor: float = 0.0) -> bool:
    """`tolerance` is relative, and `floor` absolute. Two empty answers do not agree."""
    return ours.size > 0 and ours.shape == theirs.shape and np.allclose(ours, theirs, rtol=tolerance, atol=floor)


def same_groups(ours: np.ndarray, theirs: np.ndarray) -> bool:
    """Whatever each side labels them."""
    return len(ours) == len(theirs) and len({*ours}) == len({*theirs}) == len({*zip(ours, theirs, strict=True)})


def require(agreement: object, what: str) -> None:
    if not agreement:
        raise Failed(f"the answers differ: {what}")
