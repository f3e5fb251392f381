"""--where. SQLite is the judge of what a condition means."""

import datetime
import random
import sqlite3
from decimal import Decimal

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from hdfs_io.errors import InputError
from hdfs_io.inputs import ReadOptions, plan_input
from tests.hdfs_io.reading import read
from tests.tables.loading import parquet, text

WORDS = ["wire", "Wire", "card", "ca%d", "it's", "é.x", "w_re"]


def kept(path, where, **options):
    return [source for source, _, _ in read(path, where=where, **options).edges]


def random_rows(chance):
    def maybe(value):
        return None if chance.random() < 0.15 else value

    rows = [
        (chance.randint(-3, 9), chance.randint(-8, 8) / 4, chance.choice(WORDS), f"2026-03-0{chance.randint(1, 5)}")
        for _ in range(60)
    ]
    return [(index, 0, *map(maybe, row)) for index, row in enumerate(sorted(rows))]


def random_condition(chance, depth=2):
    if depth and chance.random() < 0.7:
        left, right = random_condition(chance, depth - 1), random_condition(chance, depth - 1)
        return chance.choice([f"({left} and {right})", f"({left} OR {right})", f"not ({left})"])
    number, word = chance.randint(-3, 9), chance.choice(WORDS).replace("'", "''")
    relation, negated = chance.choice(["=", "!=", "<>", "<", "<=", ">", ">="]), chance.choice(["", "not"])
    return chance.choice(
        [
            f"n {relation} {number}",
            f"{number / 4} {relation} X",
            f"n {relation} x * 4 - 1",
            f"n % 3 {relation} 1",
            f"x / n {relation} 0.25",
            f"-n + 2 {relation} abs(x)",
            f"n {relation} x",
            f"kind {relation} '{word}'",
            f"\"Day\" {relation} '2026-03-0{chance.randint(1, 5)}'",
            f"n {negated} in ({number}, 2, 5)",
            f"n {negated} in ({number}, null)",
            f"kind {negated} in ('{word}', 'card')",
            f"day {negated} in ('2026-03-01', '2026-03-04')",
            f"n {negated} between {number} and 6",
            f"day {negated} between '2026-03-02' and '2026-03-04'",
            f"kind {negated} like '{chance.choice(['w%', '_ire', '%.%', '%d', '_.x'])}'",
            f"kind {negated} like 'ca!%_' escape '!'",
            f"{chance.choice(['n', 'x', '`kind`', 'day'])} is {negated} null",
            f"coalesce(n, 0) {relation} length(kind)",
            f"lower(kind) {relation} 'wire'",
            f"n {relation} null",
        ]
    )


@pytest.mark.parametrize("form", ["parquet", "csv", "folders"])
def test_random_conditions_keep_what_sqlite_keeps(tmp_path, form):
    chance, titles = random.Random(form), ["src", "dst", "n", "x", "kind", "day"]
    rows = random_rows(chance)
    database = sqlite3.connect(":memory:")
    database.execute("pragma case_sensitive_like = true")
    database.execute("create table t (src, dst, n integer, x real, kind text, day text)")
    database.executemany("insert into t values (?, ?, ?, ?, ?, ?)", rows)
    table = pa.table(list(zip(*rows, strict=True)), titles)
    table = table.set_column(5, "day", table["day"].cast(pa.date32()))
    if form == "csv":
        lines = (",".join("" if cell is None else str(cell) for cell in row) for row in [titles, *rows])
        text(tmp_path / "t", "\n".join(lines))
    elif form == "folders":
        pq.write_to_dataset(table, tmp_path / "t", ["day"], row_group_size=3)
    else:
        pq.write_table(table, tmp_path / "t", row_group_size=4)
    for _ in range(40 if form == "folders" else 120):
        condition = random_condition(chance)
        expected = [source for (source,) in database.execute(f"select src from t where {condition}")]
        assert sorted(kept(tmp_path / "t", condition)) == expected, condition


UTC_NOON = datetime.datetime(2026, 3, 1, 12, tzinfo=datetime.UTC)
TYPED = [
    (pa.array([0.9, 0.8], pa.float32()), "c >= 0.9"),
    ([Decimal("19.99"), Decimal("20.00")], "c = 19.99"),
    ([2**62 + 1, 2**62], f"c = {2**62 + 1}"),
    ([float("nan"), 1.0], "c is null"),
    ([True, False], "c"),
    ([False, True], "c is not true"),
    (["10", "9"], "c > 9.5"),
    ([UTC_NOON, UTC_NOON.replace(hour=9)], "c > '2026-03-01 12:30:00+01:00'"),
    ([UTC_NOON, UTC_NOON.replace(day=2)], "date(c) = '2026-03-01' and year(c) = 2026"),
    ([UTC_NOON.date(), UTC_NOON.date().replace(day=5)], "c < date '2026-03-05' - interval 2 day"),
    ([datetime.time(9), datetime.time(10)], "c < '9:30'"),
    (pa.array(["a", "b"]).dictionary_encode(), "c ilike 'A'"),
    ([None, 3], "c is distinct from 3"),
]


@pytest.mark.parametrize(("column", "condition"), TYPED, ids=[condition for _, condition in TYPED])
def test_typed_columns_and_their_statistics(tmp_path, column, condition):
    assert kept(parquet(tmp_path / "t", 1, src=[1, 2], dst=[0, 0], c=column), condition) == [1]


CELLS = [
    ("10", "9", "c > 9"),
    ("10", "9", "c > '9'"),
    ("007", "7", "c = '007'"),
    ("2026-03-01T00:00:00Z", "2026-03-01 00:00:01", "c = '2026-03-01'"),
    ("\\N", "x", "c is null"),
    ("NULL", "3", "c is null"),
    ("5", "unknown", "c != 'unknown' and c > 4"),
    ("1234567890123456789", "1234567890123456788", "c > '1234567890123456788'"),
    ("yes", "no", "c = true"),
]


@pytest.mark.parametrize(("first", "second", "condition"), CELLS, ids=[condition for *_, condition in CELLS])
def test_cells_of_text_take_the_type_of_what_they_meet(tmp_path, first, second, condition):
    assert kept(text(tmp_path / "t.csv", f"src,dst,c\n1,0,{first}\n2,0,{second}\n"), condition) == [1]


def test_columns_by_role_position_and_awkward_title(tmp_path):
    assert kept(text(tmp_path / "a", "1 2 0.5 x\n2 3 4 y\n"), "weight < 1 and column4 = 'x' and source != target") == [
        1
    ]
    assert kept(text(tmp_path / "b.csv", "from,to,Pay day\n1,2,5\n2,3,6\n"), 'from < 9 and "pay day" = 5') == [1]
    assert kept(text(tmp_path / "c.adj", "1 2 3\n2 3 4\n"), "target = 2") == [1]
    hive = text(tmp_path / "000000_0", "x\x011\x012\ny\x012\x013\n")
    assert kept(hive, "kind = 'x'", column_names="kind,src,dst") == [1]


REFUSED = [
    ("amout > 1", "no column 'amout'. Did you mean 'amount'"),
    ('kind = "wire"', "no column 'wire'"),
    ("amount >", "is not SQL"),
    ("kind = 'wire", "quote left open"),
    ("__import__('os').system('true')", "cannot evaluate"),
    ("amount > 1; select 1", "one condition"),
    ("amount in (select 1)", "cannot evaluate"),
    ("amount + 1", "no condition"),
    ("amount > 'much'", "'much' is not a number"),
    ("day > '2026-13-01'", "'2026-13-01' is not a date"),
    ("day > 5", "cannot compare"),
    ("kind > 5", "row 2: --where: .*'wire' is not a number"),
    ("amount * 9223372036854775807 > 0", "row 2: .*overflows"),
    ("(" * 2000 + "amount" + ")" * 2000, "is not SQL|nested too deeply"),
]


@pytest.mark.parametrize(("condition", "message"), REFUSED, ids=[message for _, message in REFUSED])
def test_refusals(tmp_path, condition, message):
    path = parquet(tmp_path / "t", src=[1, 2], dst=[2, 3], amount=[1, 5], kind=["7", "wire"], day=[UTC_NOON.date()] * 2)
    with pytest.raises(InputError, match=message):
        kept(path, condition)


def test_a_date_in_another_spelling_is_not_compared_as_text(tmp_path):
    with pytest.raises(InputError, match="line 3: --where: '3/1/2026' is not a date"):
        kept(text(tmp_path / "t.csv", "src,dst,day\n1,2,2026-03-01\n2,3,3/1/2026\n"), "day >= '2026-03-01'")


def test_folders_are_columns_and_those_that_cannot_match_are_not_opened(tmp_path):
    parquet(tmp_path / "t/month=10/kind=a%2Fb/p", src=[1], dst=[2])
    parquet(tmp_path / "t/month=11/kind=__HIVE_DEFAULT_PARTITION__/p", src=[2], dst=[3])
    text(tmp_path / "t/month=09/kind=x/p.parquet", "PAR1\x15 and no more")
    text(tmp_path / "t/month=1/kind=x/p.parquet", "PAR1\x15 and no more")
    assert kept(tmp_path / "t", "MONTH > 9") == [1, 2]
    assert kept(tmp_path / "t", "kind = 'a/b' and src < 5") == [1]
    assert kept(tmp_path / "t", "kind is null") == [2]
    assert kept(tmp_path / "t", "month > 11") == []
    assert "rules out 2 files" in read(tmp_path / "t", where="month >= 10").plan.description


def test_a_column_hides_a_folder_above_the_table(tmp_path):
    path = parquet(tmp_path / "kind=raw/t/p", src=[1, 2], dst=[2, 3], kind=["wire", "card"])
    parquet(tmp_path / "kind=raw/t/q", src=[3], dst=[4], kind=["wire"])
    assert kept(path.parent, "kind = 'wire'") == [1, 3]


def test_row_groups_that_cannot_match_and_unused_columns_are_not_read(tmp_path):
    path = parquet(tmp_path / "t", 2, src=[1, 2, 3, 4], dst=[0] * 4, day=[1, 1, 2, 2], note=["n"] * 4)
    data, groups = bytearray(path.read_bytes()), pq.read_metadata(path)
    for chunk in (groups.row_group(0).column(1), groups.row_group(1).column(3)):
        start = chunk.dictionary_page_offset or chunk.data_page_offset
        data[start : start + chunk.total_compressed_size] = b"\xff" * chunk.total_compressed_size
    path.write_bytes(data)
    assert kept(path, "day >= 2") == [3, 4]
    with pytest.raises(InputError, match="corrupt"):
        kept(path, "day >= 1")


def test_each_choice_is_part_of_the_fingerprint(tmp_path):
    edges, vertices = parquet(tmp_path / "e", src=[1], dst=[2]), str(parquet(tmp_path / "v", id=[1], a=["x"]))
    choices = [{}, {"where": "src > 0"}, {"where": "src > 1"}, {"vertex_where": "id > 0"}, {"simple": True}]
    choices += [{"simple": True, "merge": "sum"}, {"nulls": "skip"}, {"null": "-"}, {"keep": "a"}, {"bipartite": True}]
    choices += [{"columns": "src+dst,dst+src"}, {"columns": "src+src,dst+dst"}, {"vertex_id": "a"}]
    prints = {plan_input([str(edges)], ReadOptions(vertices=vertices, **each)).fingerprint for each in choices}
    assert len(prints) == len(choices)
