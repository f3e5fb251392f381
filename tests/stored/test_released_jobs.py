"""Jobs that release 0.1.0 left half done, which every later one must finish. write_jobs.py made the archive."""

import json
import shutil
import subprocess
import sys
import tarfile
from pathlib import Path

import numpy as np
import pytest

from giraphy import InputError
from giraphy.bundles.lookup import builtin_names
from tests.stored.write_jobs import run

ARCHIVE = Path(__file__).with_name("jobs-1.tar.xz")
with tarfile.open(ARCHIVE) as archive:
    INDEX = json.load(archive.extractfile("cases.json"))
CASES = INDEX["cases"]


@pytest.fixture
def resume(tmp_path, monkeypatch):
    def resume(name, superstep, edit=None, **parameters):
        case = CASES[name]
        if name == "users-script" and list(sys.version_info[:2]) != INDEX["python"]:
            pytest.skip("a class of __main__ is known by its bytecode, which differs between versions of Python")
        with tarfile.open(ARCHIVE) as archive:
            members = [each for each in archive if each.name.startswith(f"{name}/") or each.name.count("/") == 0]
            archive.extractall(tmp_path, members, filter="data")
        monkeypatch.chdir(tmp_path)
        for folder in Path(name).glob("superstep-*"):
            if not folder.name.startswith(f"superstep-{superstep:06}."):
                shutil.rmtree(folder)
        if edit:
            program = Path(case["program"])
            program.write_text(program.read_text().replace(*edit))
        return run(case | {"parameters": case["parameters"] | parameters}, checkpoint_dir=name, resume=True)

    return resume


def nearly(value):
    """Another processor may round the last bits of a sum differently."""
    if isinstance(value, dict):
        return {key: nearly(item) for key, item in value.items()}
    if isinstance(value, list):
        return [nearly(item) for item in value]
    return pytest.approx(value, rel=1e-9, abs=1e-12, nan_ok=True) if isinstance(value, float) else value


@pytest.mark.parametrize(("name", "superstep"), [(name, at) for name in CASES for at in CASES[name]["checkpoints"]])
def test_a_released_checkpoint_gives_the_released_output(resume, name, superstep):
    rows, report = resume(name, superstep)
    assert f"resuming from superstep {superstep}" in report["notes"]
    assert report["supersteps"][0]["superstep"] == superstep
    assert rows and rows == nearly(CASES[name]["output"])


@pytest.mark.parametrize("superstep", [CASES["maxflow"]["checkpoints"][at] for at in (2, -1)])
def test_a_released_maxflow_ends_with_a_real_flow(resume, superstep, monkeypatch):
    monkeypatch.setitem(CASES["maxflow"], "options", CASES["maxflow"]["options"] | {"output_edges": True})
    rows, report = resume("maxflow", superstep)
    rooms = [(row["source"], row["target"], -row["value"]) for row in rows]
    gains = np.zeros(50)
    for source, target, amount in [*np.loadtxt("numbers.txt"), *rooms]:
        gains[int(source)] -= amount
        gains[int(target)] += amount
    flow = report["aggregators"]["flow"]
    assert {vertex: gain for vertex, gain in enumerate(gains) if gain} == {0: -flow, 17: flow}


def test_all_31_released_built_ins_have_a_case():
    assert len({case["program"] for case in CASES.values()} & set(builtin_names())) == 31


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("sssp", {"source": 1}),
        ("sssp", {"predecessors": True}),
        ("users-file", {"rounds": 7}),
        ("users-file", {"edit": ("== self.source", "!= self.source")}),
    ],
)
def test_another_program_or_other_parameters_are_refused(resume, name, change):
    with pytest.raises(InputError, match="another program or parameters"):
        resume(name, 1, **change)


def test_a_changed_script_is_refused(resume, capfd):
    with pytest.raises(subprocess.CalledProcessError):
        resume("users-script", 1, edit=("== self.source", "!= self.source"))
    assert "another program or parameters" in capfd.readouterr().err
