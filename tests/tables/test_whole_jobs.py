"""The same through real jobs: several workers, compiled, resumed, and from memory."""

import json
from datetime import date
from typing import NamedTuple

import networkx as nx
import pandas as pd
import pytest
import scipy.sparse

import giraphy
from giraphy.job import Job
from giraphy.submit.needs import needs_of
from hdfs_io.inputs import InputPlan, ReadOptions, plan_input
from launcher.hadoop.container.staged import _planned_anew
from tests.hdfs_io.reading import read_plan
from tests.support import run_giraphy
from tests.tables.loading import parquet, text

LAST_DAY = """
from typing import NamedTuple
from giraphy import Computation

class Pay(NamedTuple):
    amount: float
    day: int

class LastDay(Computation):
    edge_type, value_type, message_type = Pay, int, int

    def compute(self, vertex, messages):
        if vertex.superstep == 2:
            for edge in vertex.edges:
                vertex.value = max(vertex.value, edge.value.day)
            vertex.vote_to_halt()
"""


class Pay(NamedTuple):
    amount: float
    day: date


class Person(NamedTuple):
    country: str
    spent: float


class Spending(giraphy.Computation):
    edge_type, value_type = Pay, Person

    def compute(self, vertex, messages):
        spent = sum(edge.value.amount for edge in vertex.edges if edge.value.day.month == 3)
        vertex.value = Person(vertex.value.country, spent)
        vertex.vote_to_halt()


def test_a_compiled_job_resumes_only_with_the_same_choices(tmp_path):
    text(tmp_path / "last_day.py", LAST_DAY)
    text(tmp_path / "e.csv", "src,dst,amount,day\n1,2,100,5\n1,5,9,8\n2,3,70,3\n2,4,40,9\n2,4,1,11\n4,NULL,7,2\n")
    text(tmp_path / "v.csv", "number,name,closed\n1,Ann,no\n2,Bob,no\n3,Cy,no\n4,,no\n5,Eve,yes\n")
    flags = ["run", "last_day.py", "-q", "--mode", "compiled", "-i", "e.csv", "--vertices", "v.csv", "--nulls", "skip"]
    flags += ["--vertex-id", "number", "--vertex-where", "not closed", "--keep", "name", "--output-format", "jsonl"]
    flags += ["--checkpoint-dir", "saved", "--checkpoint-every", "1"]
    first = run_giraphy(*flags, "--where", "amount > 5", "-w", "2", "--max-supersteps", "2", cwd=tmp_path)
    assert first.returncode == 0 and "warning: --nulls skip skipped 1 row with a null" in first.stderr, first.stderr
    other = run_giraphy(*flags, "--where", "amount > 50", "--resume", cwd=tmp_path)
    assert other.returncode == 2 and "another input" in other.stderr
    done = run_giraphy(*flags, "--where", "amount > 5", "--resume", cwd=tmp_path)
    rows = [tuple(json.loads(line).values()) for line in done.stdout.splitlines()]
    assert rows == [(1, 5, "Ann"), (2, 9, "Bob"), (3, 0, "Cy"), (4, 0, None)], done.stderr


def test_frames_of_edges_and_vertices():
    days = pd.to_datetime(["2026-03-01", "2026-04-01", "2026-03-09", "2026-03-09", "2026-03-09"])
    edges = pd.DataFrame(
        {"payer": [1, 1, 2, 2, 3], "payee": [2, 3, 1, 3, None], "Amount": [5, 6, 7, 8, 9], "day": days}
    )
    edges["anything"] = [object()] * 5
    people = pd.DataFrame({"country": ["DE", "NA", "FR"], "age": [30, 40, 50]}, pd.Index([1, 2, 3], name="who"))
    options = {"columns": ("payer", "payee"), "vertices": people, "vertex_id": "who", "keep": ["age"], "nulls": "skip"}
    frame = giraphy.run(Spending, edges, where="amount != 8 and payer < 9", **options).to_pandas()
    assert frame.values.tolist() == [[1, ("DE", 5), 30], [2, ("NA", 7), 40], [3, ("FR", 0), 50]]
    with pytest.raises(giraphy.InputError, match="^the edges in memory: .*Did you mean 'Amount'"):
        giraphy.run(Spending, edges, where="amout > 1", **options)


def test_the_attributes_of_networkx():
    graph = nx.DiGraph()
    graph.add_nodes_from([((0, 0), {"country": "DE", "age": 30}), ("b", {"country": "FR", "age": 9}), (7, {"age": 50})])
    graph.add_edges_from([((0, 0), "b"), ((0, 0), 7)], weight=2.5, day=date(2026, 3, 1))
    assert giraphy.run(Spending, graph, vertex_where="age > 18").to_dict() == {(0, 0): ("DE", 2.5), 7: ("", 0)}


def test_ids_of_several_columns_and_of_two_sides_are_given_as_they_print(tmp_path):
    frame = pd.DataFrame({"s": ["crm", "erp"], "i": [1, 1], "t": ["erp", "crm"], "j": [1, 2]})
    hops = giraphy.run("bfs", frame, columns="s+i,t+j", parameters={"source": "crm+1"}).to_dict()
    assert hops == {"crm+1": 0, "erp+1": 1, "crm+2": 2}
    matrix = scipy.sparse.csr_array([[1, 1, 0], [0, 1, 0]])
    degrees = giraphy.run("out-degree", matrix, bipartite=True, undirected=True).to_dict()
    assert degrees == {"source:0": 2, "source:1": 1, "target:0": 1, "target:1": 2, "target:2": 0}


@pytest.mark.parametrize(
    ("program", "options", "message"),
    [
        ("wcc", {"merge": "sum"}, "give both"),
        ("wcc", {"keep": "a"}, "give --vertices"),
        ("wcc", {"keep": "a", "output_edges": True}, "--output-edges writes none"),
        ("wcc", {"where": lambda row: True}, "a condition in SQL"),
        ("kmeans", {"where": "src > 1"}, "--where is for vertex programs"),
    ],
)
def test_choices_that_do_not_go_together(tmp_path, program, options, message):
    with pytest.raises(giraphy.InputError, match=message):
        giraphy.run(program, parquet(tmp_path / "e", src=[1], dst=[2]), **options)


def test_a_staged_job_makes_the_same_choices_each_time_it_plans(tmp_path):
    parquet(tmp_path / "t/n=1/p", src=[1], dst=[2], amount=[5.0])
    reading = {"where": "n > 0", "simple": True, "wanted": needs_of(Spending(), False)}
    planned = plan_input([str(tmp_path / "t")], ReadOptions(**reading)).to_json()
    request = {"request": {"uris": [str(tmp_path / "t")], "reading": reading}}
    Job("id", "name", "", planned | request, {}, "").save(tmp_path)
    parquet(tmp_path / "t/n=0/p", src=[1], dst=[3], amount=[5.0])
    parquet(tmp_path / "t/n=2/p", src=[1], dst=[4], amount=[5.0])
    plan = InputPlan.from_json(_planned_anew(Job.load(tmp_path)))
    assert read_plan(plan).edges == [(1, 2, None), (1, 4, None)]
    assert plan.selection.simple and [field.name for field in plan.selection.edge_fields] == ["amount", "day"]
