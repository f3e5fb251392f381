"""What `giraphy run` prints and returns when things go well and when they do not."""

import json
import os
import pty
import subprocess
import sys
import textwrap
from contextlib import suppress

import pytest

from tests.support import GIRAPHY, run_giraphy, start_giraphy


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    (tmp_path / "work").mkdir()
    (tmp_path / "temporary").mkdir()
    monkeypatch.chdir(tmp_path / "work")
    monkeypatch.setenv("TMPDIR", str(tmp_path / "temporary"))
    write("graph.txt", "1 2\n2 3\n10 3\n")
    yield
    assert not [file for file in (tmp_path / "temporary").rglob("*") if file.is_file()]


def write(name, text):
    with open(name, "w") as file:
        file.write(text)


def program(body, declarations=""):
    head = f"import os, time, giraphy\nclass Mine(giraphy.Computation):\n    {declarations}\n"
    write("mine.py", f"{head}    def compute(self, vertex, messages):\n{textwrap.indent(body, ' ' * 8)}\n")
    return "run", "mine.py", "-i", "graph.txt", "--mode", "interpreted"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("pagerank -i missing.txt", "missing.txt"),
        ("pagerank -i graph.txt -o graph.txt", "already exists"),
        ("pagerank -i graph.txt -o graph.txt/out", "is not a directory"),
        ("pagerank", "needs a graph"),
        ("pi --mode compiled", "is a peer program"),
        ("pagerank graph.txt", "needs its own -i"),
        ("sssp -i graph.txt --source 1", "-p source=VALUE"),
        ("mine -i graph.txt", "Did you mean 'mine.py'"),
        ("pagrank -i graph.txt", "Did you mean 'pagerank'"),
        ("missing.py -i graph.txt", "missing.py does not exist"),
        ("missing:Class -i graph.txt", "no module 'missing'"),
        ("pagerank -i sample:karat", "sample:karate"),
        ("pagerank -i graph.txt -p damping", "NAME=VALUE"),
        ("pagerank -i graph.txt -p damping=2", "damping must be"),
        ("sssp -i graph.txt", "-p source="),
        ("pagerank -i graph.txt -w 0", "--workers must be"),
        ("pagerank -i graph.txt --partitions 1000000000", "at most 32,768"),
        ("pagerank -i graph.txt --memory lots", "such as 512m"),
        ("pagerank -i graph.txt -r spark", "choose from hadoop, local"),
        ("pagerank -i graph.txt --resume", "--resume needs"),
        ("pagerank -i graph.txt -o out --checkpoint-dir out/c", "inside the output"),
        ("pagerank -i graph.txt --files absent", "does not exist"),
        ("pagerank -i graph.txt --report graph.txt", "overwrite the input"),
        ("pagerank -i graph.txt --report absent/report.json", "cannot be written"),
        ("pagerank -i graph.txt --output-format parquet", "give -o"),
        ("mine.py -i graph.txt --recovery optimistic", "has no compensate()"),
    ],
)
def test_refused_before_anything_starts(arguments, message):
    program("pass")
    done = run_giraphy("run", *arguments.split())
    assert (done.returncode, done.stdout) == (2, "")
    assert message in done.stderr and "Traceback" not in done.stderr and "starting" not in done.stderr
    assert sorted(os.listdir()) == ["graph.txt", "mine.py"]


def test_a_bad_line_is_named_by_file_and_line():
    write("bad.txt", "1 2 0.5\n" * 50_000 + "3 4 heavy\n")
    done = run_giraphy(*program("vertex.vote_to_halt()"), "-i", "bad.txt", "-o", "out", "-w", 2)
    assert done.returncode == 2 and "Traceback" not in done.stderr
    assert "bad.txt" in done.stderr and "50001" in done.stderr.replace(",", "") and "heavy" in done.stderr
    assert sorted(os.listdir()) == ["bad.txt", "graph.txt", "mine.py"]


def test_an_exception_shows_the_users_traceback_the_vertex_and_the_superstep():
    arguments = program("if vertex.id == 10 and vertex.superstep == 2:\n    vertex.value = 1 / 0")
    done = run_giraphy(*arguments, "-o", "out", "-w", 2, "--report", "report.json")
    assert done.returncode == 1
    for expected in (f'"{os.getcwd()}/mine.py", line 6', "vertex.value = 1 / 0", "vertex 10", "superstep 2"):
        assert expected in done.stderr
    assert done.stderr.count("File ") == done.stderr.count("ZeroDivisionError") == 1
    assert sorted(os.listdir()) == ["graph.txt", "mine.py", "report.json"]
    assert "ZeroDivisionError" in run_giraphy("report", "report.json", "-o", "-").stdout


def test_a_program_that_cannot_be_imported_shows_only_its_own_frames():
    write("mine.py", "import giraphy\nraise KeyError('oops')\n")
    done = run_giraphy("run", "mine.py", "-i", "graph.txt")
    assert done.returncode == 2 and done.stderr.count("File ") == 1 and "raise KeyError('oops')" in done.stderr


def test_a_worker_that_keeps_dying_fails_the_job():
    done = run_giraphy(*program("os._exit(0)"), "-o", "out", "--max-restarts", 1)
    assert done.returncode == 1 and "--max-restarts" in done.stderr and "Traceback" not in done.stderr
    assert sorted(os.listdir()) == ["graph.txt", "mine.py"]


def test_print_goes_to_the_log_and_values_come_in_order_of_id():
    arguments = program(
        "print('at', vertex.id)\nvertex.value = vertex.id\nvertex.vote_to_halt()", "print('loaded'); combine = min"
    )
    done = run_giraphy(*arguments)
    assert done.stdout == "1\t1\n2\t2\n3\t3\n10\t10\n"
    assert "at 10\n" in done.stderr and "loaded\n" in done.stderr and "Did you mean 'combiner'" in done.stderr
    assert "done in" in done.stderr and "\x1b" not in done.stderr and "\r" not in done.stderr


def test_auto_names_the_line_that_stopped_the_compiler_and_compiled_makes_it_an_error():
    arguments = program("vertex.value = len(os.listdir('/')) * 0\nvertex.vote_to_halt()", "value_type = int")[:4]
    done = run_giraphy(*arguments, "--quiet", "--report", "report.json")
    assert done.stdout == "1\t0\n2\t0\n3\t0\n10\t0\n"
    [line] = done.stderr.splitlines()
    assert "mine.py" in line and "5" in line and "interpreted" in line
    with open("report.json") as file:
        assert json.load(file)["compiled"] is False
    done = run_giraphy(*arguments, "--mode", "compiled")
    assert done.returncode != 0 and "mine.py" in done.stderr and done.stdout == ""


def test_top_beside_an_output_directory():
    arguments = program("vertex.value = {1: 2.5, 2: float('nan'), 3: 2.5, 10: 7}[vertex.id]", "value_type = float")
    done = run_giraphy(*arguments, "--max-supersteps", 1, "--top", 3, "-o", "out", "--output-format", "csv")
    assert done.stdout == "10\t7.0\n1\t2.5\n3\t2.5\n" and os.path.exists("out/_SUCCESS")


def test_edges_as_csv_on_standard_output():
    done = run_giraphy(*program("vertex.vote_to_halt()"), "--output-edges", "--output-format", "csv", "-o", "-")
    assert done.stdout == "source,target,value\n1,2,1.0\n2,3,1.0\n10,3,1.0\n"


def test_input_from_a_pipe_and_an_init_that_reads_parameters():
    setup = "step: int = 1\n    def __init__(self, **given): super().__init__(**given); self.twice = 2 * self.step"
    arguments = program("vertex.value = self.twice\nvertex.vote_to_halt()", setup)
    assert run_giraphy(*arguments, "-i", "-", "-p", "step=4", input="3 77\n").stdout.endswith("10\t8\n77\t8\n")


@pytest.mark.parametrize(
    ("declaration", "flags", "message"),
    [
        ("direction = 'sideways'", [], "sideways"),
        ("value_type: float", [], "write `value_type = ...`"),
        ("def master_compute(self): pass", [], "must take (self, master)"),
        ("k = 3", ["-p", "k=4"], "`k: int = 3`"),
    ],
)
def test_a_wrong_declaration_is_wrong_input(declaration, flags, message):
    done = run_giraphy(*program("pass", declaration), *flags)
    assert done.returncode == 2 and message in done.stderr and "Traceback" not in done.stderr


def test_python_m_is_the_command_and_a_forgotten_run_is_pointed_out():
    done = subprocess.run([sys.executable, "-m", "giraphy", "pagerank"], capture_output=True, text=True)
    assert done.returncode == 2 and "Did you mean 'giraphy run pagerank'" in done.stderr


def test_a_job_that_never_halts_says_why():
    with start_giraphy(*program("pass"), "--partitions", 1, stderr=subprocess.PIPE) as client:
        try:
            assert any("vote_to_halt()" in line for line in client.stderr)
        finally:
            client.terminate()


def test_a_closed_pipe_is_no_error():
    command = [GIRAPHY, *program("vertex.vote_to_halt()"), "-q"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 0)


def test_a_terminal_gets_one_live_line():
    arguments = program("time.sleep(0.05)\nvertex.send_to_neighbors(1)")
    ours, theirs = pty.openpty()
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "100"}
    command = [GIRAPHY, *arguments, "--max-supersteps", "8", "-o", "out"]
    with subprocess.Popen(command, stderr=theirs, env=environment) as process, suppress(OSError):
        os.close(theirs)
        shown = b""
        while chunk := os.read(ours, 4096):
            shown += chunk
    os.close(ours)
    assert process.returncode == 0
    assert b"4 active, 3 messages\r" in shown and b"\x1b[2K" in shown
    assert shown.rindex(b"\x1b[?25h") > shown.rindex(b"\x1b[?25l")  # the cursor is back


def test_algorithms_lists_and_describes():
    listed = [line.split()[0] for line in run_giraphy("algorithms").stdout.splitlines() if line[:1].isalpha()]
    assert {"pagerank", "sssp", "bfs", "wcc", "max-value"} <= set(listed)
    write(
        "mine.py",
        "import giraphy\nclass A(giraphy.Computation):\n    'Counts.'\n    k: int = 3  # how many\n    compute = 1",
    )
    shown = " ".join(run_giraphy("algorithms", "mine.py").stdout.split())
    assert shown == "Counts. Parameters: -p k=3 how many (an integer)"


def test_the_command_line_starts_without_heavy_libraries():
    code = "import sys, giraphy.job, launcher.cli, launcher.run_command, launcher.console; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"numpy", "numba", "pyarrow", "rich", "kazoo", "mrjob"} & set(loaded)
