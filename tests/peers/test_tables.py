import gzip
import random

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import scipy.io
import scipy.sparse

from hdfs_io import chunks
from hdfs_io.datasets import plan_table
from hdfs_io.datasets.shares import Share
from hdfs_io.errors import InputError
from hdfs_io.layout import ReadOptions

CLEAN = "name,size,weight\nZoë,1,0.5\nBo Li,-20,1250.25\nCy,3,2\n"
COLUMNS = {"name": ["Zoë", "Bo Li", "Cy"], "size": [1, -20, 3], "weight": [0.5, 1250.25, 2.0]}


def shares(path, count, **options):
    plan = plan_table([str(path)], ReadOptions(**options))
    return [Share(plan, index, count) for index in range(count)]


def read(path, count=3, **options):
    return Share.join([batch for share in shares(path, count, **options) for batch in share.batches()]).to_pydict()


def saved(tmp_path, content):
    (path := tmp_path / "table.csv").write_bytes(content.encode() if isinstance(content, str) else content)
    return path


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.rstrip(),
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        gzip.compress(CLEAN.encode()),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", ",,\n\n,,,,\n"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " , "),
        CLEAN.replace(",", "   ").replace("Bo Li", '"Bo Li"'),
        CLEAN.replace(",", ";").replace(".", ","),
        "sep=;\n" + CLEAN.replace(",", ";"),
        "Sizes of things\nExported,2024\n\n" + CLEAN,
        "# a remark\n# " + CLEAN,
        '"name","size","weight"\n"Zoë","1","0.5"\n"Bo Li","-20","1,250.25"\n"Cy","3","2"\n',
        ",name,size,weight\n0,Zoë,1,0.5\n1,Bo Li,-20,1250.25\n2,Cy,3,2\n",
        CLEAN.replace("Cy", "name,size,weight\nCy"),
    ],
)
@pytest.mark.parametrize("count", [1, 7])
def test_a_table_as_people_save_it_reads_like_the_clean_one(tmp_path, content, count):
    assert read(saved(tmp_path, content), count) == COLUMNS


@pytest.mark.parametrize(
    ("content", "options", "columns"),
    [
        ("1,2\n3,4\n", {}, {"1": [1, 3], "2": [2, 4]}),
        ("1,5 2,5\n3,5 4\n", {}, {"1": [1.5, 3.5], "2": [2.5, 4.0]}),
        ("x\n1\n2\n", {}, {"x": [1, 2]}),
        ("x\n1,5\n2,5\n", {"decimal": ","}, {"x": [1.5, 2.5]}),
        ("city\nNew York\nSan Jose\n", {}, {"city": ["New York", "San Jose"]}),
        ("a,b\n1,NA\n,2\n#N/A,3\n4,\n", {}, {"a": [1, None, None, 4], "b": [None, 2, 3, None]}),
        ("2019,2020\n1,2\n", {"header": True}, {"2019": [1], "2020": [2]}),
        ("a,b\nc,d\n", {"header": False}, {"1": ["a", "c"], "2": ["b", "d"]}),
        (",0,1\n0,0.5,2\n1,1.5,3\n", {}, {"0": [0.5, 1.5], "1": [2, 3]}),
        ("a,a\n1,2\n", {}, {"a": [1], "a (2)": [2]}),
        ("n\n" + "1\n" * 99 + "0.5\n", {}, {"n": [1.0] * 99 + [0.5]}),
        (CLEAN, {"columns": "WEIGHT,1"}, {"weight": COLUMNS["weight"], "name": COLUMNS["name"]}),
        (CLEAN.encode("cp1252"), {"encoding": "cp1252"}, COLUMNS),
        ("#python,3\n#java,4\n", {}, {"1": ["#python", "#java"], "2": [3, 4]}),
        ("#remark\n#,x\n1,2\n", {}, {"#": [1], "x": [2]}),
        ("a,b\n", {}, {"a": [], "b": []}),
        ("", {}, {}),
    ],
)
def test_columns_and_types(tmp_path, content, options, columns):
    assert read(saved(tmp_path, content), **options) == columns


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN + "Di,4,heavy\n", "line 5: the value 'heavy' is not a number, as the others in column 'weight' are"),
        (CLEAN + "Di,4,5,6\n", "line 5: expected 3 fields and found 4"),
        (CLEAN + '"Di,4,5\n', "line 5: a quote is not closed"),
        (CLEAN.encode("cp1252"), "line 2: the text is not UTF-8"),
        (gzip.compress(CLEAN.encode())[:-9], "truncated"),
        ("#DIV/0!,1\n2,3\n4,5\n", "line 1: the value '#DIV/0!' is not a number"),
        ("0,1,2\n0.5,1,2\n", "line 1: this may be a header or data"),
        ("x\n1,5\n2,5\n", "line 2: this may be one number or two"),
        ("a,b\nkg,m\n1,2\n3,4\n", "line 1: this is neither data nor the only header"),
        (b"PAR1\x15 and no more", "not Parquet"),
    ],
)
def test_a_bad_table_is_refused_with_its_line(tmp_path, content, message):
    with pytest.raises(InputError, match=f"table.csv.*{message}"):
        read(saved(tmp_path, content))


def test_the_files_of_a_directory_are_matched_by_title(tmp_path):
    for name, text in {
        "0": "a,b\n",
        "1": "a,b\n1,2\n",
        "2": "3,4\n",
        "3": "b;a\n6;5\n",
        "4": "",
        "_SUCCESS": "x",
    }.items():
        (tmp_path / name).write_text(text)
    assert read(tmp_path) == {"a": [1, 3, 5], "b": [2, 4, 6]}
    (tmp_path / "5").write_text("a,c\n7,8\n")
    with pytest.raises(InputError, match="5 has no column 'b'"):
        read(tmp_path)


@pytest.mark.parametrize("seed", range(15))
def test_shares_hold_each_record_once_and_know_its_line(tmp_path, seed, monkeypatch):
    monkeypatch.setattr(chunks, "CHUNK_BYTES", 40)
    rng = random.Random(seed)
    texts = ["w" + "".join(rng.choices('ab,;" \n#', k=rng.randrange(6))) + "z" for _ in range(30)]
    content, lines = "n,text\n", []
    for n, text in enumerate(texts):
        content += rng.choice(["", "\n", "# remark\n"])
        lines.append(content.count("\n") + 1)
        content += '{},"{}"\n'.format(n, text.replace('"', '""'))
    path, count = saved(tmp_path, content), rng.randint(1, 40)
    assert read(path, count) == {"n": list(range(30)), "text": texts}
    assert [line for share in shares(path, count) for line in share.lines()] == content.splitlines()
    places = [share.place(row) for share in shares(path, 3) for row in range(sum(map(len, share.batches())))]
    assert places == [f"{path}, line {line}" for line in lines]


@pytest.mark.parametrize("group", [7, 1000])
def test_parquet_is_dealt_evenly_whatever_its_row_groups(tmp_path, group):
    table = pa.table({"n": range(100), "kind": pa.array(["a", "b"] * 50).dictionary_encode()})
    pq.write_table(table, path := tmp_path / "table", row_group_size=group)
    assert read(path) == table.to_pydict()
    assert all(abs(sum(map(len, share.batches())) - 25) <= 1 for share in shares(path, 4))
    assert shares(path, 1)[0].place(41) == f"{path}, row 42"


@pytest.mark.parametrize("symmetry", ["general", "symmetric", "skew-symmetric"])
def test_matrix_market_reads_as_in_scipy(tmp_path, symmetry):
    matrix = scipy.sparse.random(9, 12 if symmetry == "general" else 9, 0.3, random_state=1)
    matrix = matrix if symmetry == "general" else matrix + matrix.T * (1 if symmetry == "symmetric" else -1)
    scipy.io.mmwrite(path := tmp_path / "matrix.mtx", matrix, symmetry=symmetry)
    found = read(path)
    rebuilt = scipy.sparse.coo_array((found["value"], (found["row"], found["column"])), matrix.shape)
    assert np.allclose(rebuilt.toarray(), matrix.toarray())


def test_the_plan_follows_the_files_and_options(tmp_path):
    path = saved(tmp_path, CLEAN)
    plan, [share] = plan_table([str(path)]), shares(path, 1)
    assert plan["description"] == "a table (separated by comma, columns 'name', 'size', 'weight')"
    assert plan["fingerprint"] != plan_table([str(path)], ReadOptions(header=False))["fingerprint"]
    path.write_text(CLEAN * 2)
    assert plan["fingerprint"] != plan_table([str(path)])["fingerprint"]
    with pytest.raises(InputError, match="changed while the job ran"):
        list(share.lines())
