"""Release 0.1.0 wrote description-1/. Later versions must open it: never write it again."""

import dataclasses
import json
from pathlib import Path

from giraphy.job import Job

STORED = Path(__file__).with_name("description-1")


def test_a_description_of_format_1_opens_whole():
    fields = json.loads((STORED / "job.json").read_text())
    assert fields.pop("version") == 1
    assert dataclasses.asdict(Job.load(STORED)) == fields | {"ports": None}
