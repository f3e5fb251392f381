"""The flat form of objects: it gives back what a pickle would, in the words that `tags` describes."""

import ctypes
import dataclasses
import datetime as dt
import enum
import pickle
import random
import sys
import types
from collections import ChainMap, Counter, defaultdict, deque
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np
import pytest

from giraphy import Computation, InputError, Overwrite, phase
from giraphy.compiler.datatypes import tags
from giraphy.compiler.datatypes.classes import Classes
from giraphy.compiler.datatypes.codec import Codec
from giraphy.compiler.datatypes.flat import keys_in
from giraphy.compiler.datatypes.heap import Arena
from giraphy.compiler.datatypes.ids import BareKeys, Name
from giraphy.compiler.datatypes.tags import class_number, header
from giraphy.compiler.datatypes.words import layout_of
from giraphy.compiler.schema import Schema
from giraphy.pregel.storage.name_table import NameTable
from giraphy.testing import Simulation


class Colour(enum.IntEnum):
    RED = 5
    CRIMSON = 5
    BLUE = 2


class Rights(enum.IntFlag):
    READ = 1
    WRITE = 2


class Pair(NamedTuple):
    left: object
    right: object


@dataclass
class Cell:
    item: object
    turns: int = 0

    def __post_init__(self):
        self.turns += 1


@dataclass(frozen=True, slots=True)
class Frozen:
    item: object


@dataclass
class Forgetful:
    item: object

    def __getstate__(self):
        return {"item": None}


@dataclass
class Stranger:
    item: object


CLASSES = Classes([Colour, Rights, Pair, Cell, Frozen, Forgetful])
ATOMS = [
    *(None, True, False, 0, -1, 2**63 - 1, -(2**63), 2**63, -(2**63) - 1, -(2**127), 10**60, 0.5, -0.0, float("inf")),
    *("", "eight by", "Ünï 漢 \ud800", b"", b"\x80\x00", Colour.RED, Colour.BLUE, dt.date.min, dt.datetime.max),
    *(dt.datetime(1, 1, 1, tzinfo=dt.UTC), dt.time.max, dt.timedelta(-3, 2, 1), np.float64(0.1), np.int64(-7)),
    *(np.float32(0.1), np.uint64(2**64 - 1), np.int8(-3), np.True_),
    *(complex(-0.0, 2.5), Rights.READ, Rights(0), Rights(2**32 - 1)),
]


def stored(value, ids=None):
    """What is read back, and the blob or else the slot."""
    codec = Codec(layout_of(None, CLASSES), "", ids, Arena())
    records = codec.records([value])
    word, size = records[0].tolist()
    return codec.read(records, 0), ctypes.string_at(word, size) if size > 0 else (word, size)


def random_value(rng, depth, atoms, hashable=False):
    if not depth or rng.random() < 0.2:
        return rng.choice(atoms)

    def items(hashable=hashable):
        if rng.random() < 0.4:
            like = type(rng.choice(atoms))
            return rng.choices([atom for atom in atoms if type(atom) is like], k=rng.randrange(4))
        return [random_value(rng, depth - 1, atoms, hashable) for _ in range(rng.randrange(4))]

    def keys():
        return [key for key in items(True) if "np." not in repr(key) and not isinstance(key, np.generic)]

    def pairs():
        return dict(zip(keys(), items(), strict=False))

    makers = [
        lambda: tuple(items()),
        lambda: frozenset(keys()),
        lambda: Frozen(tuple(items())),
        lambda: Pair(tuple(items()), 1),
        items,
        pairs,
        lambda: set(keys()),
        lambda: deque(items()),
        lambda: Counter(dict.fromkeys(keys(), 2)),
        lambda: defaultdict(rng.choice(tags.FACTORIES), pairs()),
        lambda: Cell(items()),
        lambda: np.arange(6).astype(rng.choice(tags.DTYPES)).reshape(2, 3)[:, : rng.randrange(4)],
    ]
    return rng.choice(makers[:4] if hashable else makers)()


def test_flat_values_come_back_as_pickles_do():
    rng = random.Random(0)
    for value in [*ATOMS, np.array(1.5), *(random_value(rng, 3, ATOMS) for _ in range(1500))]:
        back, blob = stored(value)
        assert repr(back) == repr(pickle.loads(pickle.dumps(value))) and type(back) is type(value)
        assert isinstance(blob, tuple) or (blob[0] != 0x80 and len(blob) % 8 == 0)


def test_every_name_in_a_node_is_found():
    rng, table, name = random.Random(1), NameTable(), Name("ann")
    for _ in range(500):
        value = [random_value(rng, 3, [*ATOMS, *[name] * 9])]
        back, blob = stored(value, table)
        assert keys_in(blob) == [name.key] * repr(value).count("'ann'")
        assert repr(back).count("'ann'") == repr(value).count("'ann'")


def test_the_words_are_those_described():
    value = {"a": [1, 2], Colour.BLUE: Frozen(None)}
    assert np.frombuffer(stored(value)[1], np.int64).tolist() == [
        *(header(tags.DICT, 0, 2), header(tags.LIST, 0, 2), header(tags.STR, 0, 1), ord("a")),
        *(tags.ENUM, class_number(Colour) << 16 | 1, header(tags.LIST, 0, 2), header(tags.LIST, tags.INT, 2), 1, 2),
        *(header(tags.RECORD, 0, 1), class_number(Frozen), tags.NONE),
    ]
    assert stored(dt.date(1, 1, 3))[1] == (3, -tags.DATE) and stored(None)[1] == (0, 0)


def test_what_has_no_flat_form_is_pickled():
    annotated, deep = Cell(1), ()
    annotated.note = "kept"
    for _ in range(150):
        deep = (deep,)
    zone = dt.timezone(dt.timedelta(hours=1))
    for value in (
        *(ChainMap({"a": 1}), Fraction(1, 3), Rights(1 << 32), Stranger(1), Forgetful(1), annotated, deep),
        *(deque([1], 2**60), defaultdict(tuple), dt.datetime(2000, 1, 1, tzinfo=zone), dt.time(1, fold=1)),
        *(dt.timedelta.max, np.ones((2, 2), order="F"), np.ones(1, ">i4"), np.array(["a"]), ["x" * 5000] * 2),
    ):
        back, blob = stored([value])
        assert blob[0] == 0x80 and repr(back) == repr(pickle.loads(pickle.dumps([value], 5)))
    assert stored(annotated)[0].note == "kept"


@pytest.mark.parametrize("shared", [[1], {1}, {}, Cell(1), np.ones(1)])
def test_what_is_shared_stays_shared(shared):
    first, (second,) = stored([shared, (shared,)])[0]
    assert first is second


def test_a_cycle_stays_one():
    ring = [1]
    ring.append(ring)
    back = stored(ring)[0]
    assert back[1] is back


@pytest.mark.parametrize("ids", [None, BareKeys])
def test_without_a_table_a_name_keeps_its_text(ids):
    assert str(stored(Name("ann"), ids)[0]) == "ann" and str(stored({1: [Name("bo")]}, ids)[0][1][0]) == "bo"


def test_the_classes_that_a_program_reaches(monkeypatch):
    def made(name):
        cls = dataclasses.make_dataclass(name, ["item"])
        cls.__module__ = __name__
        return cls

    declared, sent, aggregated, in_module, unnamed, twin, other_twin = map(made, "ABCDEFF")
    helpers = types.ModuleType("some_helpers")
    helpers.Used, helpers.Unused = in_module, unnamed
    monkeypatch.setitem(sys.modules, helpers.__name__, helpers)

    class Reaching(Computation):
        value_type = dict[int, list[declared | None]]
        aggregators = {"last": Overwrite(aggregated)}

        class Nested(enum.Enum):
            ONLY = 1

        @phase(sends=sent)
        def compute(self, vertex, messages):
            vertex.value = helpers.Used(twin(other_twin(1)))

    schema = Schema(Reaching())
    found = set(schema.classes.values())
    assert {declared, sent, aggregated, in_module, Reaching.Nested, Colour, Cell} <= found
    assert found.isdisjoint({unnamed, twin, other_twin, Forgetful})
    assert schema.classes[class_number(declared)] is declared and schema.value.hint == Reaching.value_type


@pytest.mark.parametrize("declared", [Cell, Cell | None])
def test_output_takes_a_dataclasss_fields(declared):
    class Fields(Computation):
        value_type = declared

        def compute(self, vertex, messages):
            if vertex.edges:
                vertex.value = Cell([edge.target for edge in vertex.edges])
            vertex.vote_to_halt()

    def written(output):
        simulation = Simulation(type("Chosen", (Fields,), {"output": output})(), [("a", "b")], partitions=1)
        values, table = simulation.run(), simulation._parts[0].table(False).to_pydict()
        assert dict(zip(table["id"], map(pickle.loads, table["value"]), strict=True)) == values
        return values

    assert written("item") == {"a": ["b"], "b": None}
    assert written(["turns", "item"]) == {"a": (1, ["b"]), "b": (None, None)}
    with pytest.raises(InputError, match="'itme', which is no field"):
        written("itme")
