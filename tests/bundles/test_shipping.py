"""How a program and what it imports reach the tasks."""

import os
import shutil
import subprocess
import sys
import zipfile

import pytest

from giraphy import InputError
from giraphy.bundles.lookup import find_program
from tests.support import ROOT, run_giraphy

PROGRAM = """
import giraphy
import helpers

class Scale(giraphy.Computation):
    factor: int = 2

    def compute(self, vertex, messages):
        from deep.inner import OFFSET
        vertex.value = helpers.scale(vertex.id, self.factor) + OFFSET
        vertex.vote_to_halt()
"""
PACK = """
import pathlib, sys, tempfile
from giraphy.bundles.assembly import pack
from giraphy.bundles.lookup import find_program
program = {}
print(pack(program, pathlib.Path(sys.argv[1] if sys.argv[1:] else tempfile.mkdtemp(dir="."))))
"""


def write(directory, **files):
    for name, text in files.items():
        path = directory / f"{name.replace('__', '/')}.py"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)


def python(code, *arguments, **options):
    return subprocess.run([sys.executable, "-c", code, *arguments], capture_output=True, text=True, **options)


@pytest.fixture
def project(tmp_path):
    helpers = "def scale(id, factor):\n    return id * 12 // factor\n"
    write(tmp_path / "project", scale=PROGRAM, helpers=helpers, deep__inner="OFFSET = 100", unrelated="")
    (tmp_path / "graph.txt").write_text("1 2\n")
    return tmp_path / "project"


@pytest.mark.parametrize("spec", ["scale.py", "scale.py:Scale", "scale:Scale"])
def test_each_way_to_name_a_program(project, spec):
    done = run_giraphy("run", spec, "-i", "../graph.txt", "-p", "factor=3", "--mode", "interpreted", cwd=project)
    assert done.stdout == "1\t104\n2\t108\n", done.stderr
    assert not list(project.rglob("__pycache__"))


def test_a_bundle_stands_without_the_users_files_and_still_shows_their_paths_and_lines(project, tmp_path):
    (bundle := tmp_path / "bundle").mkdir()
    assert python(PACK.format(f"find_program('{project}/scale.py')(factor=0)"), bundle).returncode == 0
    shipped = sorted(file.relative_to(bundle).as_posix() for file in bundle.rglob("*.py"))
    assert shipped == ["python/deep/inner.py", "python/helpers.py", "python/scale.py"]
    shutil.rmtree(project)
    task = """
import pathlib, types
from giraphy.bundles.lookup import load_from_bundle, users_traceback
try:
    load_from_bundle(pathlib.Path("bundle")).compute(types.SimpleNamespace(id=1), [])
except ZeroDivisionError as error:
    print(users_traceback(error))
"""
    shown = python(task, cwd=tmp_path).stdout
    assert f'"{project}/helpers.py", line 2' in shown and "return id * 12 // factor" in shown


def test_the_digest_follows_code_and_parameters_only(project, tmp_path):
    def digest(parameters="", directory=project):
        return python(PACK.format(f"find_program('scale.py')({parameters})"), cwd=directory).stdout

    first = digest()
    shutil.copytree(project, tmp_path / "moved")
    write(tmp_path / "moved", scale=f"# a comment\n{PROGRAM}")
    assert len(first) == 65 and first == digest("factor='2'", tmp_path / "moved") != digest("factor=3")
    write(project, deep__inner="OFFSET = 101")
    assert digest() != first


def test_the_digest_of_a_class_in_main_is_the_same_in_every_process(tmp_path):
    script = """
import giraphy, numpy, typing
WORDS, TABLE = {"a", "b", "c", "d"}, numpy.arange(%d)
class Pair(typing.NamedTuple):
    left: int
    right: float = 0.5
class Mine(giraphy.Computation):
    value_type = Pair
    aggregators = {"sum": giraphy.Sum(Pair)}
    def compute(self, vertex, messages):
        vertex.value = Pair(len(WORDS), TABLE.sum())
""" + PACK.format("Mine()")
    cases = [(3, "1"), (3, "2"), (4, "1")]
    runs = [python(script % size, cwd=tmp_path, env=os.environ | {"PYTHONHASHSEED": seed}) for size, seed in cases]
    assert runs[0].stdout == runs[1].stdout != runs[2].stdout, runs[0].stderr


def test_a_class_from_a_notebook_cell_compiles_and_shows_its_lines(tmp_path):
    cell = """
import giraphy
LIMIT = 2
class Mine(giraphy.Computation):
    extra: int = 0
    value_type = int
    def compute(self, vertex, messages):
        assert len(vertex.edges) + self.extra <= LIMIT, "too many"
        vertex.value = len(vertex.edges)
        vertex.vote_to_halt()
"""
    # A kernel keeps a cell's text in linecache, under the name of a file that does not exist.
    kernel = f"""
import linecache
cell, name = {cell!r}, "/ipykernel_1/123.py"
linecache.cache[name] = (len(cell), None, cell.splitlines(True), name)
exec(compile(cell, name, "exec"))
print(giraphy.run(Mine(), [(1, 2), (1, 3)], mode="compiled").to_dict())
try:
    giraphy.run(Mine(extra=1), [(1, 2), (1, 3)], mode="compiled")
except giraphy.ProgramError as error:
    print(error)
"""
    done = python(kernel, cwd=tmp_path)
    assert done.stdout.startswith("{1: 2, 2: 0, 3: 0}\n"), done.stderr
    assert '"/ipykernel_1/123.py", line 8' in done.stdout and "assert len(vertex.edges)" in done.stdout


def test_py_files_and_a_file_named_like_a_standard_module(project, tmp_path):
    write(tmp_path / "elsewhere", random=PROGRAM)
    with zipfile.ZipFile(tmp_path / "library.zip", "w") as archive:
        archive.write(project / "helpers.py", "helpers.py")
    flags = "--py-files", "library.zip,project/deep", "--mode", "interpreted"
    done = run_giraphy("run", "elsewhere/random.py", "-i", "graph.txt", *flags, cwd=tmp_path)
    assert done.stdout == "1\t106\n2\t112\n", done.stderr


def test_choosing_the_class(project):
    write(project, more="from scale import Scale\nclass A(Scale): pass\nclass B(A): pass\nclass Other: pass")
    assert find_program(f"{project}/more.py").__name__ == "B"
    write(project, more="from scale import Scale\nclass A(Scale): pass\nclass B(Scale): pass\nclass Other: pass")
    for spec, message in [("more.py", r"several programs \(A, B\)"), ("more.py:Other", "not a Computation")]:
        with pytest.raises(InputError, match=message):
            find_program(f"{project}/{spec}")
    write(project, unguarded=PROGRAM + "giraphy.run(Scale, [(1, 2)])")
    for spec, message in [("helpers.py", "defines no program"), ("unguarded.py", "if __name__")]:
        with pytest.raises(InputError, match=message):
            find_program(f"{project}/{spec}")


def test_a_wheel_runs_outside_the_checkout(tmp_path):
    source, environment = tmp_path / "source", tmp_path / "environment"
    shutil.copytree(ROOT, source, ignore=shutil.ignore_patterns(".*", "*.egg-info", "__pycache__", "tests", "build"))
    build = python("from setuptools.build_meta import build_wheel; build_wheel('..')", cwd=source)
    assert build.returncode == 0, build.stderr
    shutil.rmtree(source)
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", environment], check=True)
    [packages] = environment.glob("lib/*/site-packages")
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(packages)
    # The dependencies are borrowed. A directory named in a .pth file does not bring its own, so neither the checkout.
    (packages / "borrowed.pth").write_text(os.path.dirname(os.path.dirname(pytest.__file__)))

    def giraphy(*arguments):
        main = f"import launcher.cli as cli; assert cli.__file__.startswith('{packages}'); cli.main()"
        return subprocess.check_output([environment / "bin/python", "-c", main, *arguments], cwd=tmp_path, text=True)

    top = giraphy("run", "pagerank", "-i", "sample:karate", "--top", "2", "--report", "r.json", "--mode", "interpreted")
    assert top.split()[::2] == ["34", "1"]
    assert ".giraphy main" in giraphy("report", "r.json", "-o", "-")
