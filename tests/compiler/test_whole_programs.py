"""Programs as new users write them compile unchanged, and do what Python does."""

import importlib.util
import random
import re
import sys

import pytest

from giraphy import Computation
from giraphy.testing import Simulation
from tests.compiler.probing import check, outcome
from tests.support import ROOT, shared_file

_chance = random.Random(4)
GRAPH = [(_chance.randint(1, 40), _chance.randint(1, 44), _chance.randint(1, 20) / 2) for _ in range(160)]


def program_in(path):
    spec = importlib.util.spec_from_file_location(f"case_{path.stem}", path)
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return [each for each in vars(module).values() if isinstance(each, type) and issubclass(each, Computation)][-1]()


def edges_in(path):
    rows = (line.split() for line in path.read_text().splitlines() if line.strip())
    return [(*(int(id) if id.isdigit() else id for id in row[:2]), *map(float, row[2:])) for row in rows]


@pytest.mark.parametrize("path", sorted(ROOT.glob("examples/everyday/*.py")), ids=lambda path: path.stem)
def test_an_everyday_example(path):
    check(program_in(path), GRAPH)


def test_the_shared_programs():
    folder = shared_file("cases/programs")
    for path in sorted(folder.glob("*.py")):
        # That one stores an int of over 64 bits, which is an error.
        check(program_in(path), edges_in(folder / "small.txt"), hands_over=path.stem == "recursion_paths")


def test_the_shared_differences():
    """Each file's docstring has its input, and Python's answer."""
    folder = shared_file("cases/differences")
    for path in sorted(folder.glob("*.py")):
        graph, right = re.search(r"Input \((.*?)\).*\nPython-right: (.*)", path.read_text()).groups()
        program, edges = program_in(path), edges_in(folder / graph)
        if right.startswith("raises "):
            assert right.removeprefix("raises ") in outcome(program, edges, "auto"), path.name
        else:
            values = Simulation(program, edges, mode="auto").run()
            assert ", ".join(f"{id}: {value}" for id, value in values.items()) == right, path.name
