"""The scanner must give what the general reader gives, or stand back."""

import gzip
import random
import threading

import numpy as np
import pytest

from giraphy.algorithms.out_degree import OutDegree
from giraphy.engine.worker.reading import Turns
from giraphy.pregel.intake.scanning import scan
from giraphy.pregel.vertex_model import VertexModel
from giraphy.rounds import Settings
from hdfs_io import chunks
from hdfs_io.errors import InputError, NamesFound
from hdfs_io.inputs import ReadOptions, plan_input, split_portions
from hdfs_io.portions import Portion, merged
from hdfs_io.rows import Spans

ODD_IDS = [
    "007",
    "-0",
    "+7",
    "1.0",
    "",
    "NULL",
    "na",
    "#N/A",
    "#tag",
    "%x",
    "\\N",
    '"7"',
    "a b",
    "é",
    "e\u0301",
    "Total",
]
ODD_IDS += ["Total", "to"]
ODD_IDS += ["src", "0x1F", str(2**63), str(-(2**63)), "9" * 20, "-", "1-", "`", "7\x00", "a\x02b", " 7", "7 ", "\x1a"]
ODD_WEIGHTS = ["", "1e5", ".5", "5.", "nan", "inf", "-", "1,5", "0.12345678901234567", "1.2.3", "+1", "9" * 25, "-0"]
ODD_LINES = ["", "# note", "#7 8", "1", "1 2", "1\t2\t3\t4\t5", "source,target", "\r", "  ", "1\t\t2"]


def listed(ids):
    if isinstance(ids, Spans):
        return [ids.text[start:stop].tobytes().decode() for start, stop in zip(ids.starts, ids.stops, strict=True)]
    return ids.tolist() if isinstance(ids, np.ndarray) else ids.to_pylist()


def outcome(plan, names, scanner):
    edges, findings = [], []
    try:
        for rows in merged(portion.read() for portion in split_portions(plan, 0, names, "native", scanner)):
            weights = [None] * len(rows.sources) if rows.weights is None else map(float.hex, rows.weights)
            edges += zip(listed(rows.sources), listed(rows.targets), weights, strict=True)
            findings += rows.findings
    except (InputError, NamesFound) as error:
        return repr(error)
    return edges, findings


def random_file(seeded, path):
    names, delimiter = seeded.random() < 0.4, seeded.choice(["\t", "\t", " ", ",", ";", "\x01"])
    width, digits = seeded.choice([2, 2, 3, 3, 4]), seeded.choice([1, 6, 8, 9, 18])
    sign, places = seeded.choice([0, 0, 0.3]), seeded.choice([0, 0, 3, 9])

    def id():
        number = seeded.randrange(10 ** seeded.randint(1, digits))
        return f"v{number:x}" * seeded.choice([1, 3]) if names else str(-number if seeded.random() < sign else number)

    rows = [[id(), id(), f"{seeded.uniform(-sign, 1) * 999:.{places}f}", "x1"][:width] for _ in range(260)]
    for _ in range(seeded.choice([0, 1, 1, 2])):
        row, field = seeded.choice(rows[130:]), seeded.randrange(width)
        row[field] = seeded.choice(ODD_WEIGHTS if field == 2 else ODD_IDS)
    lines = [delimiter.join(row) for row in rows]
    if titled := width == 4 or seeded.random() < 0.3:
        lines.insert(0, delimiter.join(["source", "target", "weight", "note"][:width]))
    if seeded.random() < 0.4:
        lines.insert(seeded.randrange(130, 260), seeded.choice([*ODD_LINES, *lines[: 5 * titled : 5] * 3]))
    end = seeded.choice(["\n", "\n", "\r\n"])
    path.write_bytes((end.join(lines) + end * seeded.randrange(2)).encode())


def test_it_agrees_with_the_general_reader_on_every_edge_warning_and_refusal(tmp_path, monkeypatch):
    monkeypatch.setattr(chunks, "CHUNK_BYTES", 1500)
    scanned = []

    def counting(chunk, shape):
        scanned.append((rows := scan(chunk, shape)) is not None)
        return rows

    for seed in range(150):
        random_file(random.Random(seed), path := tmp_path / f"{seed}.txt")
        try:
            plan = plan_input([str(path)], ReadOptions(wanted={"weights": "used"}))
        except InputError:
            continue
        for names in {plan.names, plan.names or seed % 4 == 0}:
            assert outcome(plan, names, counting) == outcome(plan, names, None), seed
    assert 0.5 < np.mean(scanned) < 0.95


def test_numbers_are_read_as_python_reads_them(tmp_path):
    ids = [0, 7, 99_999_999, 100_000_000, -1, 2**31, 2**63 - 1, 1 - 2**63, 1234567890123456] * 3
    weights = ["0.1", "-2.675", "12345678", "0.000000000000001", "900719925474099.1", "3", "007.50", "-0", "1.10"] * 3
    (path := tmp_path / "edges").write_text("".join(f"{i} {-i} {w}\n" for i, w in zip(ids, weights, strict=True)))
    plan = plan_input([str(path)], ReadOptions(columns=("1", "2", "3")))
    results = []
    edges, _ = outcome(plan, False, lambda *given: results.append(scan(*given)) or results[-1])
    assert edges == [(i, -i, float(w).hex()) for i, w in zip(ids, weights, strict=True)]
    assert results[0] is not None


@pytest.mark.parametrize("damage", [lambda data: data[:-900], lambda data: data[:-8] + bytes(8), lambda d: d + b"more"])
def test_damaged_gzip_is_told_as_zlib_tells_it(tmp_path, damage):
    text = "".join(f"{n * 7919 % 100_003}\t{n}\n" for n in range(20_000)).encode()
    (path := tmp_path / "edges.gz").write_bytes(damage(gzip.compress(text)))
    with pytest.raises((EOFError, OSError)) as expected, gzip.open(path) as file:
        file.read()
    told = outcome(plan_input([str(path)]), False, scan)
    assert "edges.gz, line " in told and str(expected.value)[:20] in told


def take_turns(splits, least, work):
    turns = Turns(splits, least, work)
    threads = [threading.Thread(target=turns.take, args=[index]) for index in range(3)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    turns.check()


def test_all_threads_work_on_one_split_in_runs_that_are_large_enough():
    together, runs = threading.Barrier(3, timeout=60), {}

    def work(first, run):
        together.wait()
        runs[first] = [read() for read in run]

    take_turns({1: (Portion(10, lambda n=n: n) for n in range(8))}, 25, work)
    assert runs == {1 << 32: [0, 1, 2], (1 << 32) + 3: [3, 4, 5], (1 << 32) + 6: [6, 7]}


def test_the_earliest_error_is_told_whichever_thread_is_first():
    later_has_failed = threading.Event()

    def portions():
        yield Portion(1, lambda: later_has_failed.wait(60) and 1 / 0)
        later_has_failed.set()
        raise InputError("later")

    with pytest.raises(ZeroDivisionError):
        take_turns({0: portions()}, 1, lambda first, run: [read() for read in run])


def test_a_name_goes_to_a_partition_about_once(tmp_path, monkeypatch):
    monkeypatch.setattr(chunks, "CHUNK_BYTES", 2000)
    edges = [(f"user-{n % 23}", f"user-{n * n % 31}") for n in range(3000)]
    (path := tmp_path / "edges").write_text("".join(f"{a}\t{b}\n" for a, b in edges))
    plan, model = plan_input([str(path)]), VertexModel(OutDegree(), Settings(1, 1, names=True))
    intake, sent = model.intake(1 << 24, True), []
    for portion in split_portions(plan, 0, True, "native", intake.scan):
        if "name_text" in (block := intake.route(portion.read())[0]):
            sent += listed(Spans.between(block["name_offsets"], block["name_text"]))
    assert sorted(sent) == sorted({name for edge in edges for name in edge})
