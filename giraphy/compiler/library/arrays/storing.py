"""Arrays as declared fields, and in the flat form."""

from __future__ import annotations

from typing import Any

from giraphy.compiler.datatypes import tags
from giraphy.compiler.language.registry import builds, by_kind, unchecked
from giraphy.compiler.library import flat
from giraphy.compiler.library.arrays.gathering import as_array, each_of, is_sequence
from giraphy.compiler.library.arrays.scalars import DTYPES, INT64, cast, checked, place_of
from giraphy.compiler.library.arrays.strided import Array, empty, fill, is_packed, packed, product, transposed, view
from giraphy.compiler.library.buffers import words_at
from giraphy.compiler.library.machine import address_of, allocate, copy_bytes, pointer, poke
from giraphy.compiler.library.names import has_names, key_of_text
from giraphy.compiler.library.translating import give_up, has_mark, responds

_MISFIT = "an array does not fit its declared type"


@by_kind
def as_declared(value: Any, dtype: Any, of_ids: bool) -> Any:
    """As `Layout.fit` makes it: one axis, and this dtype. It is the very array if that will do."""
    if of_ids and is_sequence(value):
        return _keys(value)
    return _as_vector(as_array(value, None, dtype), dtype)


@builds
@by_kind
def _as_vector(array: Any, dtype: Any) -> Any:
    if array.ndim != 1:
        give_up(_MISFIT)
    if array.dtype is dtype:
        return array
    result = empty(dtype, array.shape)
    fill(result, cast if dtype.kind == "f" else _unchanged, array, dtype)
    return result


def _unchanged(item: Any, dtype: Any) -> Any:
    kept = checked(item, dtype)
    return kept if kept == item else give_up(_MISFIT)


@builds
@unchecked
def _keys(ids: Any) -> Any:
    keys, count = empty(INT64, (len(ids),)), 0
    for id in each_of(ids):
        poke(keys.data, count, _key(id))
        count += 1  # noqa: SIM113
    return keys


@by_kind
def _key(id: Any) -> int:
    if not isinstance(id, str):
        return _unchanged(id, INT64).raw
    return int(id) if responds(id, "_text_") else key_of_text(id) if has_names() else give_up(_MISFIT)


@unchecked
def _write(array: Any, shape: Any) -> None:
    if array.ndim > 1 and not is_packed(array) and is_packed(transposed(array)):
        give_up("a stored array is transposed: store a .copy() of it")
    if array.size:
        flat.visit(shape, address_of(array.data))
    flat.add(shape, tags.ARRAY, place_of(array.dtype) + 256 * array.ndim)
    flat.put_header(tags.ARRAY, place_of(array.dtype), array.ndim)
    flat.put(*array.shape)
    flat.put_bytes(packed(array).data, array.nbytes)


Array._write_ = _write  # type: ignore[attr-defined]


@flat.reads(tags.ARRAY)
@unchecked
def _read(form: Any, header: int) -> Any:
    """The node may be shared, so an array that the program may write to is a copy."""
    dtype, rank = DTYPES[form.detail & 255], form.detail >> 8
    shape = words_at(flat.next_bytes(8 * rank), rank)
    size = product(shape) * dtype.itemsize
    data = source = pointer(flat.next_bytes(size))
    if has_mark(source, "written"):
        data = pointer(allocate(size), source)
        copy_bytes(data, source, size)
    return view(dtype, data, shape)
