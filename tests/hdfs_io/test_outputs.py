"""Output as other programs read it."""

import csv
import io
import json
import math
import pickle

import numpy as np
import pyarrow as pa
import pytest

from giraphy.submit.fetching import combine
from hdfs_io.locations import locate
from hdfs_io.outputs import OUTPUT_FORMATS, OutputPlan, read_part, write_part, write_table
from hdfs_io.printing import float_text
from tests.hdfs_io.reading import read

NAMES = ["plain", "Pound, Ezra", 'Ed. of "The Egoist"', '"', "tab\there", "two\nlines\r", " padded ", "é", "007", "-5"]
FORMULAS = ["=1+1", "+1+1", "-1+1", "@SUM(A1)", "'=1+1", "\t=1"]


def written(format, table):
    write_table(OutputPlan("-", format), file := io.BytesIO(), table)
    return file.getvalue().decode()


def test_floats_print_as_python_prints_them():
    random = np.random.default_rng(1)
    powers = 10.0 ** np.arange(-12, 24)
    special = [0.0, -0.0, np.inf, -np.inf, np.nan, 5e-324]
    scaled = random.normal(size=20_000) * 10.0 ** random.integers(-12, 20, 20_000)
    anything = random.integers(-(2**63), 2**63, 5000).view(float)
    values = np.concatenate([special, powers, -powers, np.nextafter(powers, 0), scaled, scaled.round(), anything])
    assert float_text(values).to_pylist() == [repr(value) for value in values.tolist()]


@pytest.mark.parametrize("format", [*OUTPUT_FORMATS, "arrow"])
def test_every_name_and_number_reads_back(tmp_path, format):
    names = NAMES + FORMULAS
    table = pa.table({"id": names, "value": [math.inf, *(1 / n for n in range(1, len(names)))]})
    write_part(plan := OutputPlan("-", format), locate(tmp_path), 3, table)
    (part,) = locate(tmp_path).list()
    assert part.name.startswith("part-00003") and read_part(plan, part, True).to_pylist() == table.to_pylist()


@pytest.mark.parametrize("format", OUTPUT_FORMATS)
def test_written_edges_are_an_input(tmp_path, format):
    edges = [(source, target, 0.25) for source, target in zip(NAMES, ["#tag", *NAMES], strict=False)] + [
        ("#a", "b", 1.0),
        *((formula, "b", math.inf) for formula in FORMULAS),
    ]
    table = pa.table(dict(zip(("source", "target", "value"), zip(*edges, strict=True), strict=True)))
    write_part(OutputPlan("-", format, edges=True), locate(tmp_path), 0, table)
    assert read(tmp_path).edges == edges


@pytest.mark.parametrize("format", OUTPUT_FORMATS)
def test_written_vertices_and_their_kept_columns_read_back(tmp_path, format):
    table = pa.table({"id": ["@ann", "bob"], "value": [0.5, -2.0], "age": [None, 7], "zip": ["1234", "N1 9GU"]})
    for index in range(2):
        write_part(plan := OutputPlan("-", format), locate(tmp_path), index, table.slice(index, 1))
    parts = [read_part(plan, part, True, ["age", "zip"]) for part in locate(tmp_path).list()]
    assert combine(parts).to_pylist() == table.to_pylist()
    (edges := tmp_path / ".edges").write_text("bob cy")
    assert read(edges, vertices=str(tmp_path)).vertices == [("@ann", 0.5), ("bob", -2.0)]


def test_orc_takes_the_types_that_it_lacks(tmp_path):
    columns = {"id": pa.array([2**64 - 1], pa.uint64()), "value": pa.array([{"n": 1}], pa.struct({"n": pa.uint8()}))}
    table = pa.table(columns | {"nothing": pa.nulls(1), "word": pa.array(["a"]).dictionary_encode()})
    write_part(plan := OutputPlan("-", "orc"), locate(tmp_path), 0, table)
    assert read_part(plan, locate(tmp_path).list()[0], False).to_pylist() == table.to_pylist()


def test_other_readers_agree():
    table = pa.table({"id": NAMES, "value": range(len(NAMES))})
    rows = [[name, str(value)] for value, name in enumerate(NAMES)]
    assert list(csv.reader(io.StringIO(written("text", table), newline=""), delimiter="\t")) == rows
    assert list(csv.reader(io.StringIO(written("csv", table), newline=""))) == [["id", "value"], *rows]
    assert [json.loads(line) for line in written("jsonl", table).split("\n")[:-1]] == table.to_pylist()


def test_csv_holds_no_formula():
    text = written("csv", pa.table({"id": FORMULAS, "value": [-1.5] * len(FORMULAS)}))
    assert list(csv.reader(io.StringIO(text)))[1:] == [[f"'{name}", "-1.5"] for name in FORMULAS]


def test_objects_tuples_and_arrays():
    objects = pa.field("object", pa.large_binary(), metadata={b"giraphy": b"pickle"})
    table = pa.table({"id": [1], "pair": [{"a": 1, "b": math.inf}], "array": [[1, 2]], "flag": [True]})
    table = table.append_column(objects, pa.array([pickle.dumps({"k": "a\tb"})], pa.large_binary()))
    assert written("text", table) == "1\t(1, inf)\t[1, 2]\tTrue\t{'k': 'a\\tb'}\n"
    expected = {"id": 1, "pair": {"a": 1, "b": "Infinity"}, "array": [1, 2], "flag": True, "object": {"k": "a\tb"}}
    assert json.loads(written("jsonl", table)) == expected
