"""Modules are imported, and unpickled, by the names under which they were released."""

import pickle
import subprocess
import sys
from importlib import import_module

import pytest

import giraphy
from giraphy.renamed import MOVED

RELEASED = """
    aggregators.Sum algorithms.pagerank.PageRank api.run arrays.FloatArray computation.Computation computation.phase
    control.Master errors.InputError job.Job job.Runner options.Options partitioners.RangePartitioner peers.api.BSP
    peers.testing.run_peers pregel.names.Name program.VertexId programs.find_builtin result.Result rounds.Round
    testing.Simulation testing.run_peers vertex.Vertex
"""


@pytest.mark.parametrize("name", RELEASED.split())
def test_a_pickle_finds_a_released_name(name):
    module, _, member = name.rpartition(".")
    found = pickle.loads(f"cgiraphy.{module}\n{member}\n.".encode())
    assert found is getattr(giraphy, member) if member in giraphy.__all__ else found.__name__ == member


@pytest.mark.parametrize(("old", "new"), MOVED.items())
def test_an_old_name_is_the_same_module(old, new):
    module = import_module(old)
    assert module is import_module(new) and module.__name__ == module.__spec__.name == new


@pytest.mark.parametrize(
    "code",
    [
        "import giraphy.vertex; found = giraphy.vertex.Vertex",
        "import giraphy.vertex as module; found = module.Vertex",
        "from giraphy import vertex; found = vertex.Vertex",
        "from giraphy.vertex import Vertex as found",
        "import giraphy; found = giraphy.vertex.Vertex",
    ],
)
def test_each_form_of_import_in_a_new_process(code):
    subprocess.run([sys.executable, "-c", f"{code}; import giraphy; assert found is giraphy.Vertex"], check=True)


def test_a_name_that_never_was_is_not_found():
    with pytest.raises(ModuleNotFoundError):
        import_module("giraphy.vertices")
