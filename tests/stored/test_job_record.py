"""job-1/ is the directory of a real job that lost a worker. Later versions must open it: never write it again."""

import json
import re
from pathlib import Path

import giraphy
from giraphy.page.report_file import report_of
from tests.support import ROOT, run_giraphy

JOB = Path(__file__).with_name("job-1")
STORED = report_of(json.loads((JOB / "record.json").read_text()))


def keys(report, lists):
    return {*report, *(key for name in lists for key in report[name][0])}


def test_a_record_of_format_1_still_opens():
    page = run_giraphy("report", JOB, "-o", "-").stdout
    text = " ".join(re.sub(r"<[^>]*>", " ", page.partition("<main>")[2]).split())
    for expected in (
        "Rings succeeded",
        "supersteps 5 vertices 34 edges 78",
        "nearest Infinity",
        "task-1 3 rollback 2 6",
    ):
        assert expected in text


def test_todays_report_has_all_its_keys_and_the_docs_list_them():
    report = giraphy.run("bfs", [(1, 2)], parameters={"source": 1}).report
    lists = ["supersteps", "workers"]
    assert keys(report, lists) >= keys(STORED, lists)
    documented = re.findall(r"`(\w+)`", (ROOT / "docs/monitoring.md").read_text())
    assert not keys(STORED, [*lists, "checkpoints", "recoveries"]) - set(documented)
