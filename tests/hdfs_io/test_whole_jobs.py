"""The flags for reading and writing, through the command line and the workers."""

import csv
import json

import pyarrow.parquet as pq

from tests.support import run_giraphy


def run(*arguments):
    return run_giraphy("run", *arguments, "--mode", "interpreted")


def test_a_spreadsheet_and_its_vertices_in_and_each_format_out(tmp_path):
    (edges := tmp_path / "trips [2024], final.csv").write_bytes(
        'Trips\r\n\r\nKm;To;From\r\n1,5;"=1+1";Köln\r\n2;"two\nlines";=1+1\r\n'.encode("cp1252")
    )
    (towns := tmp_path / "towns {all}.txt").write_text("Alone\n", "utf-16")
    flags = ["-i", edges, "--vertices", towns, "--encoding", "cp1252", "--columns", "from,to,km", "-p", "source=Köln"]
    expected = {"Köln": 0, "=1+1": 1.5, "two\nlines": 3.5, "Alone": float("inf")}

    done = run("sssp", *flags, "--output-format", "jsonl", "-o", tmp_path / "jsonl")
    assert "input: csv (cp1252, separated by semicolon" in done.stderr and "decimal commas" in done.stderr
    records = [json.loads(line) for part in (tmp_path / "jsonl").iterdir() for line in part.read_bytes().splitlines()]
    assert {record["id"]: float(record["value"]) for record in records} == expected

    done = run("sssp", *flags, "--output-format", "csv", "--top", 3)
    rows = [["id", "value"], ["Alone", "inf"], ["two\nlines", "3.5"], ["'=1+1", "1.5"]]
    assert list(csv.reader(done.stdout.splitlines(keepends=True))) == rows

    run("sssp", *flags, "--output-format", "parquet", "--output-edges", "-o", tmp_path / "edges")
    written = sorted(tuple(row.values()) for row in pq.read_table(tmp_path / "edges").to_pylist())
    assert written == [("=1+1", "two\nlines", 2.0), ("Köln", "=1+1", 1.5)]


def test_an_empty_graph_is_a_success(tmp_path):
    (tmp_path / "empty.csv").write_text("source,target\n")
    done = run("wcc", "-i", tmp_path / "empty.csv", "-o", tmp_path / "out")
    assert done.returncode == 0 and (tmp_path / "out/_SUCCESS").exists()
    assert not any(part.read_bytes() for part in (tmp_path / "out").iterdir())


def test_all_splits_turn_to_names_when_one_comes_after_a_million_numbers(tmp_path):
    (tmp_path / "graph").write_text("".join(f"{n}\t{n + 1}\n" for n in range(1000, 1010)) * 100_000 + "1010\t007\n")
    done = run("bfs", "-i", tmp_path / "graph", "-w", 2, "--max-supersteps", 1, "-p", "source=007")
    assert "reading all of them as names" in done.stderr
    assert done.stdout.splitlines() == ["007\t0.0", *(f"{n}\tinf" for n in range(1000, 1011))]
