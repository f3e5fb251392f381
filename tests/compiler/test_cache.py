"""Machine code is built once, by one process, and never outlives the Python that it came from."""

import json
import os
import shutil
import subprocess
import sys

import numpy as np
import pytest

from giraphy import Computation
from giraphy.compiler.machine import cache
from giraphy.testing import Simulation

PROGRAM = """
import json, sys
import helpers
from giraphy import Computation
from giraphy.compiler.machine import cache
from giraphy.testing import Simulation

class Program(Computation):
    factor: float = 1.0
    value_type = message_type = float
    combiner = sum

    def compute(self, vertex, messages):
        vertex.value = self.factor * sum(helpers.worth(item) for item in [vertex.id, 1])
        vertex.vote_to_halt()

built, write = [], cache._write
cache._write = lambda path, code: built.append(path.name) or write(path, code)
value = Simulation(Program(factor=float(sys.argv[1])), [(2, 3)], mode="compiled").run()[2]
print(json.dumps({"value": value, "built": built, "numba": "numba" in sys.modules}))
"""


def start(directory, factor=1):
    environment = {**os.environ, "GIRAPHY_CACHE": str(directory / "cache"), "PYTHONDONTWRITEBYTECODE": "1"}
    command = [sys.executable, directory / "program.py", str(factor)]
    return subprocess.Popen(command, env=environment, stdout=subprocess.PIPE)


def outcome(process):
    try:
        return json.loads(process.communicate(timeout=170)[0])
    finally:
        process.kill()


@pytest.fixture(scope="module")
def first_runs(tmp_path_factory):
    directory = tmp_path_factory.mktemp("program")
    (directory / "program.py").write_text(PROGRAM)
    (directory / "helpers.py").write_text("BONUS = 10\ndef worth(x): return x + BONUS\n")
    processes = [start(directory) for _ in range(3)]
    try:
        return directory, list(map(outcome, processes))
    finally:
        for process in processes:
            process.kill()


@pytest.fixture
def warm(first_runs, tmp_path):
    return shutil.copytree(first_runs[0], tmp_path / "moved")


def test_processes_that_start_together_build_each_unit_once(first_runs):
    directory, runs = first_runs
    assert [run["value"] for run in runs] == [23] * 3
    assert sorted(name for run in runs for name in run["built"]) == sorted(os.listdir(directory / "cache"))


def test_another_directory_and_other_parameters_need_no_numba(warm):
    assert outcome(start(warm, 2)) == {"value": 46, "built": [], "numba": False}


@pytest.mark.parametrize(("old", "new", "value"), [("10", "20", 43), ("x + ", "x * ", 30)])
def test_an_edit_to_another_module_is_compiled(warm, old, new, value):
    (warm / "helpers.py").write_text((warm / "helpers.py").read_text().replace(old, new))
    run = outcome(start(warm))
    assert (run["value"], len(run["built"])) == (value, 1)


def test_a_damaged_entry_is_built_again(tmp_path, monkeypatch):
    monkeypatch.setenv("GIRAPHY_CACHE", str(tmp_path))
    monkeypatch.setattr(cache, "used", set())
    cache.cached("key", lambda: cache.Code(b"first", {}))
    assert cache.cached("key", None).machine_code == b"first"
    [entry] = cache.used
    entry.write_bytes(entry.read_bytes()[:-1])
    assert cache.cached("key", lambda: cache.Code(b"second", {})).machine_code == b"second"


def test_a_cache_that_others_can_write_to_is_not_used(tmp_path, monkeypatch):
    monkeypatch.delenv("GIRAPHY_CACHE", raising=False)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    monkeypatch.setattr(cache, "used", set())
    (tmp_path / "giraphy/code").mkdir(parents=True)
    (tmp_path / "giraphy/code").chmod(0o777)
    cache.cached("key", lambda: cache.Code(b"code", {}))
    assert [entry.parent.name for entry in cache.used] == [f"giraphy-code-{os.getuid()}"]


def test_whatever_the_code_reads_is_in_the_key():
    class Settings:
        offset = 0

    table, array = {1: 0}, np.zeros(2)

    def helper(extra=0):
        return extra

    class Reader(Computation):
        value_type = float

        def compute(self, vertex, messages):
            vertex.value = Settings.offset + table[1] + array[1] + helper() + self.method()
            vertex.vote_to_halt()

        def method(self):
            return 0

    def value():
        return Simulation(Reader(), [], [1], mode="compiled").run()[1]

    seen = [value()]
    for edit in (
        lambda: setattr(Settings, "offset", 1),
        lambda: table.update({1: 1}),
        lambda: array.fill(1),
        lambda: setattr(helper, "__defaults__", (1,)),
        lambda: setattr(Reader, "method", lambda self: 1),
    ):
        edit()
        seen.append(value())
    assert seen == [0, 1, 2, 3, 4, 5]
