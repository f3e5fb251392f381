import re

import networkx as nx

from tests.support import ROOT, run_giraphy


def test_the_first_program_runs_as_shown(tmp_path):
    readme = (ROOT / "README.md").read_text()
    (tmp_path / "paths.py").write_text(re.findall(r"```python\n(.*?)```", readme, re.DOTALL)[0])
    done = run_giraphy(*re.findall(r"^giraphy (run paths.py .*)", readme, re.MULTILINE)[0].split(), cwd=tmp_path)
    assert done.returncode == 0 and "compiled" in done.stderr, done.stderr
    distances = nx.single_source_dijkstra_path_length(nx.karate_club_graph(), 33)  # which counts from 0
    assert done.stdout.splitlines() == [f"{member + 1}\t{distances[member]}.0" for member in range(34)]
