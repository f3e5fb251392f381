import enum
from collections.abc import Mapping
from pathlib import Path
from typing import ClassVar, Literal

import networkx as nx
import numpy as np
import pytest

from giraphy import Computation, InputError, VertexId
from giraphy.api.program import misspellings, parameters_of
from giraphy.bundles.lookup import builtin_names, find_builtin
from giraphy.submit.options import parse_size
from giraphy.submit.sizing import MIB, graph_shape, peer_shape


class Colour(enum.Enum):
    red = 1


class Everything(Computation):
    source: "VertexId"
    count: int = 1
    ratio: float = 0.5
    flag: bool = True
    limit: int | None = 3
    sink: VertexId | None = None
    seeds: tuple[VertexId, ...] = ()
    sizes: list[int] = []
    method: Literal["a", "b"] = "a"
    colour: Colour = Colour.red
    place: Path = Path()
    shares: Mapping[VertexId, float] | tuple[VertexId, ...] = ()
    costs: dict[int, float] = {}
    value_type: type = float
    direction: str = "out"
    constant: ClassVar[int] = 1
    _private: int = 1


def test_which_attributes_are_parameters():
    found = parameters_of(Everything)
    assert " ".join(found) == "source count ratio flag limit sink seeds sizes method colour place shares costs"
    assert [name for name in found if found[name].required] == ["source"]


@pytest.mark.parametrize(
    ("name", "given", "expected"),
    [
        ("source", "007", "007"),
        ("source", np.int32(7), 7),
        ("count", "1e3", 1000),
        ("count", str(2**63 - 1), 2**63 - 1),
        ("ratio", 2, 2.0),
        ("flag", "False", False),
        ("limit", "none", None),
        ("sink", "None", "None"),
        ("seeds", '1, "Pound, Ezra"', ("1", "Pound, Ezra")),
        ("seeds", 4, (4,)),
        ("sizes", "", []),
        ("colour", "red", Colour.red),
        ("place", "a/b", Path("a/b")),
        ("count", "9007199254740993.0", 2**53 + 1),
        ("ratio", 10**30, 1e30),
        ("colour", 1, Colour.red),
        ("seeds", nx.path_graph(2).nodes, (0, 1)),
        ("seeds", {1: 2}.keys(), (1,)),
        ("shares", nx.path_graph(2).nodes, (0, 1)),
        ("shares", {np.int64(1): "0.5"}, {1: 0.5}),
        ("shares", "{1: 0.9, 'a, b': 1e-1, user:7: 2}", {"1": 0.9, "a, b": 0.1, "user:7": 2.0}),
        ("shares", '{"1": 0.9}', {"1": 0.9}),
        ("shares", "user:1,user:2", ("user:1", "user:2")),
        ("costs", '{"1": 2}', {1: 2.0}),
    ],
)
def test_conversion(name, given, expected):
    value = getattr(Everything(**{name: given}), name)
    assert value == expected and type(value) is type(expected)


@pytest.mark.parametrize(
    ("name", "given", "message"),
    [
        ("count", "1.5", "must be an integer, not '1.5'"),
        ("count", "inf", "must be an integer"),
        ("count", "1.00000000000000000001", "must be an integer"),
        ("count", "1e999999999", "must be an integer"),
        ("ratio", 2**53 + 1, "must be a number"),
        ("ratio", np.complex128(1 + 2j), "must be a number"),
        ("seeds", {1: 0.9}, "must be a comma-separated list"),
        ("seeds", b"12", "must be a comma-separated list"),
        ("shares", {1: "much"}, "must be a mapping {a vertex id: a number, ...} or"),
        ("costs", {1.5: 1}, "must be a mapping"),
        ("costs", [1, 2], "must be a mapping"),
        ("colour", 7, "one of red"),
        ("place", 7, "must be Path"),
        ("flag", "maybe", "true or false"),
        ("method", "c", "one of a, b"),
        ("sizes", "1,x", "list, each an integer"),
        ("sorce", 1, "Did you mean 'source'"),
        ("value_type", int, "no parameter 'value_type'"),
    ],
)
def test_refusal(name, given, message):
    with pytest.raises(InputError, match=message):
        Everything(**{name: given})


def test_sizes():
    assert [parse_size(text) for text in ("512m", "1.5GiB", "2 GB", 4096)] == [512 * MIB, 1536 * MIB, 2048 * MIB, 4096]


def test_small_jobs_have_six_partitions_on_any_machine():
    for cores in (1, 2, 64, None):
        for workers in (None, 1, 2, 3):
            for threads in (None, 1, 2, 16):
                assert graph_shape(10 * MIB, cores, workers, threads).partitions == 6


def test_defaults_follow_the_input_and_the_cores():
    assert graph_shape(MIB, 2) == (1, 2, 6)
    assert graph_shape(MIB, 2, workers=2) == (2, 1, 6)
    assert graph_shape(MIB, 8, workers=8) == (8, 1, 8)
    assert graph_shape(500 * MIB, 16) == (1, 16, 16)
    assert graph_shape(10_000 * MIB, None) == (20, 2, 80)
    assert graph_shape(2**20 * MIB, None) == (64, 2, 256)
    assert graph_shape(2**24 * MIB, None) == (64, 2, 4096)
    assert graph_shape(1000 * MIB, 2, memory=(160 + 250) * MIB) == (1, 2, 32)
    assert peer_shape(3, None, None) == (3, 1, 3)


def test_a_misspelt_setting_is_noticed_and_the_built_ins_have_none():
    class Slips(Computation):
        messages_type = float
        combine = min
        directions = 4

        def master_computer(self, master):
            return self.directions

    meant = {"messages_type": "message_type", "combine": "combiner", "master_computer": "master_compute"}
    assert misspellings(Slips) == meant
    assert not any(misspellings(find_builtin(name)) for name in builtin_names())
