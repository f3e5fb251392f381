"""The benchmark in small: it must run, and it fails when the answers differ. Its times are not judged."""

import subprocess
import sys

import numpy as np
from benchmarks import answers, command, graphs
from benchmarks.report import Row
from benchmarks.section import section

from tests.support import ROOT


def rows_of(*sections):
    words = [sys.executable, ROOT / "scripts/benchmark", "--scale", "10", *sections]
    printed = subprocess.run(words, stdout=subprocess.PIPE, text=True, check=True, timeout=170).stdout
    return [line.strip("| ").split(" | ") for line in printed.splitlines() if line.startswith("| ")][1:]


def test_against_scipy_and_the_interpreter():
    rows = rows_of("scipy", "executors", "--everyday", ROOT / "examples/suggest_friends.py")
    assert [row[2] for row in rows] == ["20 SciPy sparse products, one thread", "interpreted", "interpreted"]


def test_the_interpreter_against_a_plain_loop():
    assert [row[2] for row in rows_of("interpreter")] == ["a loop over dicts and lists"] * 2


def test_a_vertex_cut_sends_a_stars_broadcast_once_to_each_partition():
    by_edges, by_vertex, *_ = (int(row[4].replace(",", "")) for row in rows_of("vertex-cuts"))
    assert by_edges > 100 * by_vertex > 0


def test_the_warehouses_tables():
    rivals = [row[2] for row in rows_of("tables", "--turns", "1")]
    assert rivals == ["Parquet", "tab-separated text", "none", "all ten", "all ten, likewise"]


def test_patterns_against_duckdb():
    rows = rows_of("patterns", "--joiners", "DuckDB")
    assert [row[1] for row in rows[:4]] == ["triangles", "filtered paths", "diamonds", "4-cycles"]
    assert not any(cell.startswith("over") for row in rows for cell in row)


def test_loading():
    assert [row[2] for row in rows_of("loading")] == ["its text", "its text", "integers", "plain text"]


def test_the_largest_graph_is_held_to_pageranks_equation():
    assert rows_of("billion", "--scale", "8")[0][2] == f"{16 << 14:,}"


def test_against_giraph(cluster):
    assert [row[2] for row in rows_of("pagerank")] == ["tuned Giraph"] * 5


def test_a_difference_fails_the_command_after_the_other_sections_have_run(monkeypatch, capsys, tmp_path):
    @section()
    def wrong(scale, scratch):
        answers.require(answers.agree(np.array([1.0]), np.array([1.001])), "a rival")
        yield "never printed"

    @section(seconds={"type": float})
    def right(scale, scratch, seconds):
        yield Row("Ours", "theirs", seconds, 3.0, "s", at_least=2)

    monkeypatch.setattr(command, "all_sections", lambda: {"wrong": wrong, "right": right})
    monkeypatch.setattr(graphs, "DIRECTORY", tmp_path)
    monkeypatch.setattr(sys, "argv", ["benchmark", "--seconds", "2"])
    assert command.main() == 1
    printed, errors = capsys.readouterr()
    assert errors == "wrong: the answers differ: a rival\n" and "never" not in printed
    assert printed.endswith("| Ours | 2.00 s | theirs | 3.00 s | 1.50× faster | at least 2: **missed** |\n")
