"""The tutorial, word for word, and the examples."""

import os
import re
import subprocess
import sys
from pathlib import Path

import networkx as nx

from tests.docs.pages import commands_of
from tests.support import ROOT, run_giraphy


def test_the_tutorial_prints_what_it_says(tmp_path):
    text = (ROOT / "docs/tutorial.md").read_text()
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    jobs = 0
    for command, expected in commands_of(text, tmp_path):
        done = subprocess.run(command, shell=True, cwd=tmp_path, env=environment, capture_output=True, text=True)
        assert (done.returncode, done.stdout) == (0, expected), f"{command}\n{done.stderr}"
        if command.startswith("giraphy run"):
            assert ", compiled" in done.stderr
            jobs += 1
    assert jobs == 3
    assert " ".join(str(node + 1) for node in sorted(nx.k_core(nx.karate_club_graph(), 4))) in text


def test_the_shortest_paths_example():
    done = run_giraphy("run", ROOT / "examples/shortest_paths.py", "-i", "sample:karate", "-p", "source=34")
    assert ", compiled" in done.stderr
    club = nx.relabel_nodes(nx.karate_club_graph(), lambda node: node + 1)
    routes = {
        int(id): (float(length), int(via)) for id, length, via in re.findall(r"(\d+)\t\((.*), (\d+)\)", done.stdout)
    }
    distances = nx.single_source_dijkstra_path_length(club, 34)
    assert {id: length for id, (length, _) in routes.items()} == distances
    assert all(distances[via] + club[via][id]["weight"] == length for id, (length, via) in routes.items() if id != 34)


def test_the_suggestions_example():
    printed = subprocess.check_output([sys.executable, ROOT / "examples/suggest_friends.py"], text=True)
    families = nx.florentine_families_graph()
    suggested = dict(line.split(" might like ") for line in printed.splitlines())
    assert suggested.keys() == set(families)
    for family, stranger in suggested.items():
        shared = {
            other: len(nx.common_neighbors(families, family, other)) for other in nx.non_neighbors(families, family)
        }
        assert shared[stranger] == max(shared.values())
