"""What a call of NumPy's will return, found by making it on small samples. Reading the real result checks the guess."""

from __future__ import annotations

import itertools
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from giraphy.compiler import numpy_calls
from giraphy.compiler.datatypes.shapes import Shape
from giraphy.compiler.language.kinds import BOOL, FLOAT, NEVER, Kind, Number, Object, Run, Union
from giraphy.compiler.language.objects import ITEM
from giraphy.compiler.language.operators import is_fixed_tuple
from giraphy.compiler.language.registry import value_class
from giraphy.compiler.language.values import Value, number, record, zero
from giraphy.compiler.library import flat
from giraphy.compiler.library.arrays.scalars import Scalar, is_a
from giraphy.compiler.library.arrays.strided import Array

_LENGTHS, _INTEGERS = (3, 2, 4, 1), (1, 0, 2, 3)  # that are tried for those which are not known
_MOST_MEMBERS = 3  # of a union that are tried
_LONGEST = 64


@value_class
class Lent:
    """An array or an index, which goes to Python as a tuple that describes it."""

    original: Any
    description: Any

    def _write_(self, shape: Any) -> None:
        flat.write(self.description, shape)


class _Sampler:
    def __init__(self, length: int, whole: int, member: int) -> None:
        self._length, self._whole, self._member = length, whole, member

    def of(self, value: Value) -> Any:
        kind: Any = value.kind
        if value.known:
            return value.const
        if isinstance(kind, Union):
            return self.of(value.ir[1 + self._member % len(kind.members)])
        if isinstance(kind, Number):
            return True if kind is BOOL else 0.5 if kind is FLOAT else self._whole
        if isinstance(kind, Run):
            return tuple(self._items(kind.item))
        if isinstance(kind, Object):  # a list
            items: Any = kind.root.slots["data"]
            return self._items(items.root.slots.get(ITEM, NEVER))
        if is_fixed_tuple(value):
            return tuple(map(self.of, value.ir))
        if is_a(value, Scalar):
            return value.ir[0].const.type(self.of(value.ir[1]))
        if is_a(value, Array):
            return self._array(value.ir[0].const, value.ir[2].ir)
        if not is_a(value, Lent):
            raise TypeError
        original = value.ir[0]
        return self.of(original) if original.known or is_a(original, Array) else slice(*map(self.of, original.ir))

    def _items(self, kind: Kind) -> list[Any]:
        return [self.of(zero(kind)) for _ in range(self._length if kind is not NEVER else 0)]

    def _array(self, dtype: np.dtype, lengths: Any) -> np.ndarray:
        shape = [each.const if each.known and each.const <= _LONGEST else self._length for each in lengths]
        array = np.ones(shape)
        if dtype.kind == "f" and len(shape) > 1:  # which can be inverted and factorised
            array += np.eye(shape[-2], shape[-1])
        elif dtype.kind != "b" and shape:
            array *= np.arange(shape[-1]) + (dtype.kind == "f")
        array = array.astype(dtype)
        return array


def _arrays_in(result: Any) -> Iterator[np.ndarray]:
    if isinstance(result, np.ndarray):
        yield result
    for item in result if isinstance(result, (tuple, list)) else ():
        yield from _arrays_in(item)


def _known_lengths(arguments: list[Value]) -> list[int]:
    """Those of other arguments may have to match them."""
    shapes = [each.ir[0].ir[2] for each in arguments if is_a(each, Lent) and is_a(each.ir[0], Array)]
    shapes += [record(tuple, [number(len(each.ir))]) for each in arguments if is_fixed_tuple(each)]
    return [length.const for shape in shapes for length in shape.ir if length.known and length.const <= _LONGEST]


class Rehearsal:
    def __init__(self, name: str, keywords: tuple[str, ...], arguments: list[Value]) -> None:
        self.shape = Shape()
        self.viewed: tuple[int, ...] = ()  # the arguments of which the result may be a view
        self.is_read_only = False
        self.named_tuple: type | None = None
        trials = list(itertools.product((*_LENGTHS, *_known_lengths(arguments)), _INTEGERS))
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            for member in range(_MOST_MEMBERS):
                any(self._worked(name, keywords, arguments, _Sampler(*trial, member)) for trial in trials)

    def _worked(self, name: str, keywords: tuple[str, ...], arguments: list[Value], sampler: _Sampler) -> bool:
        try:
            samples = list(map(sampler.of, arguments))
            result = numpy_calls.invoke(name, keywords, samples)
            plain = numpy_calls.described(result, [], ())
        except Exception:
            return False
        if not Shape().observe([plain], {}):
            return False
        self.shape.observe([plain], {})
        arrays = list(_arrays_in(result))
        for place, sample in enumerate(samples):
            is_viewed = isinstance(sample, np.ndarray) and any(np.may_share_memory(sample, each) for each in arrays)
            self.viewed += (place,) if is_viewed and place not in self.viewed else ()
        self.is_read_only |= not all(each.flags.writeable for each in arrays)
        self.named_tuple = type(result) if hasattr(result, "_fields") else None
        return True

    @property
    def summary(self) -> str:
        return repr((self.shape.plain(), self.viewed, self.is_read_only, self.named_tuple))
