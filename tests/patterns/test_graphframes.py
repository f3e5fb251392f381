"""The answers that scripts/graphframes-patterns got from GraphFrames 0.11."""

import json

import pytest
from spark_checks.patterns import ANSWERS, answer_of, graph

from giraphy import InputError
from giraphy.patterns.language import parse
from tests.patterns.searching import FETCHING, ROOMY, Searched, write_csv

CASES = json.loads(ANSWERS.read_text())


@pytest.fixture(scope="module")
def tables(tmp_path_factory):
    folder, (vertices, edges) = tmp_path_factory.mktemp("tables"), graph()
    return {
        "edges": write_csv(folder / "edges.csv", "src,dst,amount,day", edges),
        "vertices": write_csv(folder / "vertices.csv", "id,country", vertices),
    }


@pytest.mark.parametrize("case", [case for case in CASES if "digest" in case], ids=lambda case: case["pattern"])
def test_the_same_columns_and_rows(tables, case):
    expected = {name: case[name] for name in ("columns", "rows", "digest")}
    for budget in ROOMY, FETCHING._replace(working=40_000):
        found = Searched(case["pattern"], budget=budget, having=case.get("having"), **tables)
        assert answer_of(found.table.column_names, found.rows) == expected
    assert Searched(case["pattern"], count=True, having=case.get("having"), **tables).count == case["rows"]


@pytest.mark.parametrize("pattern", [case["pattern"] for case in CASES if "refused" in case])
def test_the_same_refusals(pattern):
    with pytest.raises(InputError, match=r"wrong at character \d+"):
        parse(pattern)
