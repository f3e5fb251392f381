"""Jobs on names that release 0.1.0 left half done must finish in its order, that of the keys."""

import json
import shutil
import tarfile
from pathlib import Path

import pytest

from tests.stored.test_released_jobs import nearly
from tests.stored.write_jobs import run

ARCHIVE = Path(__file__).with_name("name-jobs-1.tar.xz")  # write_name_jobs.py made it
with tarfile.open(ARCHIVE) as archive:
    CASES = json.load(archive.extractfile("cases.json"))["cases"]


@pytest.fixture(autouse=True)
def unpacked(tmp_path, monkeypatch):
    with tarfile.open(ARCHIVE) as archive:
        archive.extractall(tmp_path, filter="data")
    monkeypatch.chdir(tmp_path)


def resume(name, superstep, **options):
    for folder in Path(name).glob("superstep-*"):
        if not folder.name.startswith(f"superstep-{superstep:06}."):
            shutil.rmtree(folder)
    rows, report = run(CASES[name], checkpoint_dir=name, resume=True, workers=1, **options)
    assert report["supersteps"][0]["superstep"] == superstep
    assert any("ordered names by their hashes" in note for note in report["notes"])
    return rows


@pytest.mark.parametrize("name", CASES)
def test_a_job_ends_as_it_would_have(name):
    checkpoints = CASES[name]["checkpoints"]
    assert resume(name, checkpoints[len(checkpoints) // 2]) == nearly(CASES[name]["output"])


@pytest.mark.parametrize("name", ["wcc", "election"])
def test_the_order_lasts_through_new_checkpoints_and_in_the_interpreter(name):
    resume(name, 1, checkpoint_every=3, max_supersteps=5)
    assert resume(name, 3, mode="interpreted") == CASES[name]["output"]


def test_a_new_job_keeps_the_order_of_text_when_it_resumes():
    options = {"checkpoint_dir": "new", "workers": 1, "mode": "interpreted"}
    run(CASES["wcc"], checkpoint_every=3, max_supersteps=5, **options)
    rows, report = run(CASES["wcc"], resume=True, **options)
    assert {row["value"] for row in rows} == {"a0", "b0"} != {row["value"] for row in CASES["wcc"]["output"]}
    assert not any("hashes" in note for note in report["notes"])
