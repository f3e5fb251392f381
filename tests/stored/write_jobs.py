"""Has a release write mid-run checkpoints of every built-in and of two users' programs, with the outputs that follow.

    PYTHONPATH=CHECKOUT_OF_THE_RELEASE python tests/stored/write_jobs.py tests/stored/jobs-VERSION.tar.xz

The archive holds the inputs, a checkpoint directory for each case, and `cases.json`. Never write an archive anew.
"""

import json
import os
import pickle
import random
import shutil
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

import giraphy

MODIFIED = 1_700_000_000  # an input's time is part of its fingerprint
SIDE_FILES = ["right.csv", "vector.csv"]
PARTS = ("state", "topology")

USERS_PROGRAM = """
import giraphy.aggregators
from dataclasses import dataclass
from giraphy.computation import Computation
from giraphy.partitioners import RangePartitioner
from giraphy.program import VertexId

@dataclass
class Diary:
    heard: list

class Rumour(Computation):
    value_type = message_type = object
    aggregators = {"told": giraphy.aggregators.Sum(int), "most": giraphy.Max(int, persistent=True)}
    source: VertexId
    rounds: int = 6
    history = []

    def master_compute(self, master):
        self.history = [*self.history, (self.source, master.aggregated("told"))]
        self.spare = RangePartitioner

    def compute(self, vertex, messages):
        if vertex.superstep == 0:
            vertex.value = Diary([vertex.id] * (vertex.id == self.source))
        vertex.value = Diary(sorted({*vertex.value.heard, *(id for diary in messages for id in diary.heard)}))
        vertex.aggregate("told", len(vertex.value.heard))
        vertex.aggregate("most", len(vertex.value.heard))
        if vertex.superstep == self.rounds:
            vertex.value = repr([*map(str, vertex.value.heard), [told for _, told in self.history]])
            vertex.vote_to_halt()
        elif vertex.value.heard:
            vertex.send_to_neighbors(Diary([vertex.id, *vertex.value.heard]))
"""
# A class of `__main__` is known by its code, and so by the names of all that it uses.
USERS_SCRIPT = f"""{USERS_PROGRAM}
if __name__ == "__main__":
    import json, sys
    result = giraphy.run(Rumour(source="v0"), "names.txt", **json.loads(sys.argv[1]))
    print(json.dumps([result.to_arrow().to_pylist(), result.report]))
"""

PLAIN = "bipartite-matching cdlp coloring hits in-degree k-core lcc louvain max-value mis out-degree pagerank scc"
PLAIN += " semi-clustering triangles wcc"
CASES = {name: (name, "numbers.txt", {}) for name in PLAIN.split()} | {
    "bipartite-matching": ("bipartite-matching", "sides.txt", {}),
    "betweenness": ("betweenness", "numbers.txt", {}),
    "betweenness-sampled": ("betweenness", "names.txt", {"k": 5, "normalized": False}),
    "bfs": ("bfs", "numbers.txt", {"source": 0}),
    "cdlp-names": ("cdlp", "names.txt", {"iterations": 4}),
    "harmonic": ("harmonic", "numbers.txt", {}),
    "harmonic-sources": ("harmonic", "names.txt", {"sources": ["v0", "v3"]}),
    "hits-weighted": ("hits", "numbers.txt", {"weighted": True}),
    "in-degree-weighted": ("in-degree", "numbers.txt", {"weighted": True}),
    "landmarks": ("landmarks", "numbers.txt", {"landmarks": [0, 5]}),
    "landmarks-reverse": ("landmarks", "names.txt", {"landmarks": ["v0", "v5"], "reverse": True, "weighted": False}),
    "louvain-names": ("louvain", "names.txt", {"weighted": False}),
    "maxflow": ("maxflow", "numbers.txt", {"source": 0, "sink": 17}),
    "mst": ("mst", "numbers.txt", {}, {"output_edges": True}),
    "pagerank-iterations": ("pagerank", "names.txt", {"iterations": 8}),
    "pagerank-personal": ("pagerank", "numbers.txt", {"weighted": True, "personalization": [0, 5]}),
    "scc-names": ("scc", "names.txt", {}),
    "sssp": ("sssp", "numbers.txt", {"source": 0}),
    "sssp-predecessors": ("sssp", "numbers.txt", {"source": 0, "predecessors": True}),
    "sssp-predecessors-names": ("sssp", "names.txt", {"source": "v0", "predecessors": True}),
    "wcc-names": ("wcc", "names.txt", {}),
    "decision-tree": ("decision-tree", "samples.csv", {"max_depth": 4}),
    "decision-tree-regression": ("decision-tree", "samples.csv", {"max_depth": 4, "task": "regression"}),
    "kmeans": ("kmeans", "samples.csv", {"k": 3, "max_iterations": 6}),
    "linear-regression": ("linear-regression", "samples.csv", {"max_iterations": 10}),
    "logistic-regression": ("logistic-regression", "samples.csv", {"max_iterations": 10}),
    "matrix-product": ("matrix-product", "samples.csv", {"right": "right.csv"}),
    "mlp": ("mlp", "samples.csv", {"hidden": [5], "epochs": 4, "batch_size": 20}),
    "pi": ("pi", None, {"samples": 100_000}),
    "spmv": ("spmv", "entries.csv", {"vector": "vector.csv"}),
    "users-file": ("rumour.py", "names.txt", {"source": "v0"}),
    "users-script": ("script.py", None, {}),
}

# The master would prune all but the last two checkpoints.
KEEP_CHECKPOINTS = """
from hdfs_io.locations import Location
delete = Location.delete
Location.delete = lambda self: self.name.startswith(("superstep-", "topology.")) or delete(self)
"""


def run(case, **options):
    """The rows and the report of a case, in the current directory."""
    options |= case["options"]
    if case["program"] == "script.py":
        command = [sys.executable, "script.py", json.dumps(options)]
        return json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE, timeout=150).stdout)
    result = giraphy.run(case["program"], case["input"], parameters=case["parameters"], **options)
    return json.loads(json.dumps(result.to_arrow().to_pylist())), result.report


def write_inputs():
    rng = random.Random(1)
    pairs = [(v, v + 1) for v in range(23)] + [(v, rng.randrange(max(0, v - 5), v + 4)) for v in [*range(21)] * 2]
    edges = [(*pair, rng.randrange(1, 40) / 4) for pair in [*pairs, (40, 41), (41, 42), (42, 40)]]
    tables = {
        "numbers.txt": edges,
        "names.txt": [(f"v{source}", f"v{target}", weight) for source, target, weight in edges],
        "sides.txt": [(rng.randrange(12), 20 + rng.randrange(12)) for _ in range(50)],
        "samples.csv": [[*(round(rng.gauss(n % 3, 1), 3) for _ in range(3)), n % 3] for n in range(60)],
        "entries.csv": [(rng.randrange(9), rng.randrange(9), rng.randrange(99) / 8) for _ in range(40)],
        "right.csv": [(n, n * n / 2) for n in range(4)],
        "vector.csv": [[n / 4] for n in range(9)],
    }
    for name, rows in tables.items():
        separator = "," if name.endswith(".csv") else " "
        Path(name).write_text("".join(separator.join(map(str, row)) + "\n" for row in rows))
        os.utime(name, (MODIFIED, MODIFIED))
    Path("rumour.py").write_text(USERS_PROGRAM)
    Path("script.py").write_text(USERS_SCRIPT)


def thin_out(directory):
    """Keeps the middle checkpoint, and one for each pair of a phase and the phase whose messages wait for it."""
    folders = sorted(directory.glob("superstep-*"))
    kept = {"middle": folders[len(folders) // 2]}
    for folder in folders[1:]:
        context = pickle.loads((folder / "master.pickle").read_bytes())["context"]
        kept.setdefault((context.get("sent_by"), context.get("phase")), folder)
    manifests = [json.loads((folder / "manifest.json").read_text()) for folder in set(kept.values())]
    needed = {entry[part]["folder"] for m in manifests for entry in m["entries"] for part in PARTS if entry[part]}
    for folder in directory.iterdir():
        if folder.name not in needed:
            shutil.rmtree(folder)
    return sorted(manifest["superstep"] for manifest in manifests)


def write_case(name, program, input, parameters, options=None):
    options = {"partitions": 3, **(options or {})}
    if files := [file for file in SIDE_FILES if file in parameters.values()]:
        options["files"] = files
    case = {"program": program, "input": input, "parameters": parameters, "options": options}
    rows, report = run(case, checkpoint_every=1, checkpoint_dir=name)
    case |= {"checkpoints": thin_out(Path(name)), "supersteps": len(report["supersteps"]), "output": rows}
    print(name, case["checkpoints"], "of", case["supersteps"], flush=True)
    return case


def anonymous(member):
    return member.replace(uid=0, gid=0, uname="", gname="", mtime=MODIFIED, deep=False)


def write_archive(archive, write_inputs, cases):
    with tempfile.TemporaryDirectory() as hooks, tempfile.TemporaryDirectory() as place:
        Path(hooks, "sitecustomize.py").write_text(KEEP_CHECKPOINTS)
        os.environ["PYTHONPATH"] += os.pathsep + hooks
        os.chdir(place)
        write_inputs()
        cases = {name: write_case(name, *case) for name, case in sorted(cases.items())}
        Path("cases.json").write_text(json.dumps({"python": sys.version_info[:2], "cases": cases}))
        with tarfile.open(archive, "x:xz") as tar:
            for name in sorted(set(os.listdir()) - {"__pycache__"}):
                tar.add(name, filter=anonymous)


if __name__ == "__main__":
    write_archive(Path(sys.argv[1]).absolute(), write_inputs, CASES)
