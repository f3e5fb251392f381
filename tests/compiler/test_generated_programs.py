"""The quick form of `scripts/compare-executors`."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

SCRIPT = Path(__file__).parents[2] / "scripts" / "compare-executors"
pytestmark = pytest.mark.timeout(900)  # half a minute of work, which a busy machine stretches


def compare(*arguments):
    command = [sys.executable, SCRIPT, "--jobs", "1", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=600)


def test_generated_programs_do_what_python_does():
    result = compare("--programs", 20)
    assert result.returncode == 0, result.stdout + result.stderr
    assert int(re.search(r"(\d+) compiled and agreed", result.stdout)[1]) >= 17, result.stdout
    native, calls = map(int, re.search(r"machine code ran (\d+) of (\d+)", result.stdout).groups())
    assert native > 0.8 * calls > 1500, result.stdout


def test_a_planted_fault_is_found_and_written_as_a_program(tmp_path):
    result = compare("--programs", 100, "--topics", "language", "--plant", "wrapping", "--keep", tmp_path)
    assert result.returncode == 1 and "# compiled: " in result.stdout, result.stdout + result.stderr
    (program,) = tmp_path.iterdir()
    alone = subprocess.run([sys.executable, program], capture_output=True, text=True, timeout=600)
    assert "\ncompiled\n" in alone.stdout, alone.stderr


def test_a_crash_is_one_more_result():
    result = compare("--programs", 1, "--plant", "crash")
    assert result.returncode == 1 and "The process died" in result.stdout, result.stdout + result.stderr
