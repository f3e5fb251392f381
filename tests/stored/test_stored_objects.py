"""Checkpoints whose values, edges and messages are sets, dicts, dataclasses and enums. Never write an archive anew.

`PYTHONPATH=CHECKOUT python tests/stored/test_stored_objects.py` adds that checkout's. Release 0.1.0 wrote the first.
"""

import os
import shutil
import tempfile
from pathlib import Path

import pytest

import giraphy
from giraphy.engine.checkpoints.stored_form import FORMAT_VERSION

STORED = Path(__file__).absolute().parent
MODIFIED = 1_700_000_000  # an input's time is part of its fingerprint
SIZE, LAST = 9, 6

PROGRAM = f"""
import enum
from dataclasses import dataclass
from giraphy import Computation

class Mood(enum.Enum):
    CALM = "calm"
    CROSS = "cross"

@dataclass
class Diary:
    heard: set
    since: dict
    mood: Mood

@dataclass(frozen=True, slots=True)
class Letter:
    about: frozenset
    mood: Mood

class Gossip(Computation):
    def compute(self, vertex, messages):
        if vertex.superstep == 0:
            vertex.value = Diary({{vertex.id}}, {{}}, Mood.CALM)
            vertex.edges[0].value = []
        diary = vertex.value
        for letter in messages:
            diary.since.update(dict.fromkeys(letter.about - diary.heard, vertex.superstep))
            diary.heard |= letter.about
            diary.mood = Mood.CROSS if letter.mood is Mood.CALM else Mood.CALM
        vertex.edges[0].value.append(diary.mood)
        if vertex.superstep < {LAST}:
            vertex.send_to_neighbors(Letter(frozenset(diary.heard), diary.mood))
        else:
            since = {{str(id): superstep for id, superstep in diary.since.items()}}
            vertex.value = set(map(str, diary.heard)), since, [mood.value for mood in vertex.edges[0].value]
            vertex.vote_to_halt()

class Halves(Computation):
    combiner = sum

    def compute(self, vertex, messages):
        vertex.value = sum(messages) if vertex.superstep else 1.0
        if vertex.superstep < {LAST}:
            vertex.send_to_neighbors(vertex.value / 2)
        vertex.vote_to_halt()
"""


def name(number):
    return f"v{number % SIZE}"


def gossip(at):
    since = {name(at - hops): hops for hops in range(1, LAST + 1)}
    return {name(at), *since}, since, ["calm", "cross"] * 3 + ["calm"]


def run(program, directory, **options):
    os.utime(graph := directory / "ring.txt", (MODIFIED, MODIFIED))
    options |= {"partitions": 2, "checkpoint_dir": directory / program}
    return giraphy.run(f"{directory}/objects.py:{program}", graph, **options)


@pytest.mark.parametrize(("program", "expected"), [("Gossip", gossip), ("Halves", lambda at: 2.0**-LAST)])
@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_stored_objects_resume(version, program, expected, tmp_path):
    shutil.unpack_archive(STORED / f"objects-{version}.zip", tmp_path)
    result = run(program, tmp_path, resume=True)
    assert result.report["supersteps"][0]["superstep"] == 3
    assert result.to_dict() == {name(at): expected(at) for at in range(SIZE)}


if __name__ == "__main__":
    with tempfile.TemporaryDirectory(prefix="stored-") as temporary:
        place = Path(temporary)
        (place / "objects.py").write_text(PROGRAM)
        (place / "ring.txt").write_text("".join(f"{name(at)} {name(at + 1)}\n" for at in range(SIZE)))
        for each in ("Gossip", "Halves"):
            run(each, place, checkpoint_every=3, max_supersteps=5)
        shutil.rmtree(place / "__pycache__", ignore_errors=True)
        shutil.make_archive(str(STORED / f"objects-{FORMAT_VERSION}"), "zip", place)
