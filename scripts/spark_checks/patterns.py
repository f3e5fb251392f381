"""What GraphFrames finds in a small seeded graph with loops, repeated edges, a sink, a lone vertex and nulls."""

import hashlib
import json
import random
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

ANSWERS = Path(__file__).parents[2] / "tests/patterns/graphframes.json"
PATTERNS = """
    (a)
    (a); (b)
    (a)-[]->(b)
    (a)-[e]->(b);
    ( a ) - [ e ] -> ( b ) ; (b)
    (a)-[]->()
    ()-[e]->()
    ()-[e]->(b)
    (a)-[]->(a)
    (a)-[e]->(a); (a)-[f]->(b)
    (a)<-[e]-(b)
    (a)<-[e]->(b)
    (a)<-[]->(b)
    (a)<-[]->()
    (a)-[x]->(b); (a)-[y]->(b)
    (a)-[x]->(b); (b)-[y]->(c); (c)-[z]->(a)
    (a)-[]->(b); (b)-[]->(c); (c)-[]->(d); (d)-[]->(a)
    (a)-[]->(b); (a)-[]->(c); (b)-[]->(c); (b)-[]->(d); (c)-[]->(d)
    (a)-[]->(b); (c)-[e]->(d)
    (a)-[]->(b); (c)
    (a)-[]->(b); !(b)-[]->(a)
    (a)-[e]->(b); !(b)-[]->(a)
    (a)-[]->(b); (b)-[]->(c); !(a)-[]->(c)
    (a)-[]->(b); !(b)-[]->(a); (b)-[]->(c)
    (a)-[]->(b); !(b)-[]->(a); (b)-[e]->(c); !(c)-[]->(c)
    (a)-[]->(b); !(b)-[]->()
    (a)-[]->(); !(a)-[]->(a)
    (a)-[e]->(); !(a)-[]->(a)
    (a); !()-[]->(a)
    !(a)-[]->(b)
    !(a)-[]->()
    (a)-[]->(b); !(a)-[]->(c)
    (a)-[]->(b); !(a)<-[]-(b)
    (a)-[e]-(b)
    (a)-[]-(b)
    (a)-[]-()
    (a)-[e]-(a)
    ()-[e]-()
    (a)-[e]-(b); (b)-[]->(c)
    (a)-[]-(b); (b)-[f]-(c)
    (a)-[]-(b); (b)-[]-(c); !(a)-[]->(c)
    (a)-[e]-(b); (b)-[f]-(c); !(a)-[]->(c)
    (a)-[]-(); !(a)-[]->(a)
    (a)-[]-(b); !(a)-[]->(a); (b)-[]-(c)
    (a)-[e*1]->(b)
    (a)-[e*2]->(b)
    (a)-[*3]->(a)
    (a)<-[e*2]-(b)
    (a)<-[*2]->(b)
    ()-[*2]->(b)
    ()-[e*2]->()
    (a)-[*2]->(b); !(a)-[]->(b)
    (a)-[*2]->(b); (a)-[*3]->(b)
    (a)-[]->(b); !(a)-[*2]->(b)
    (a)-[e*1..3]->(b)
    (a)-[*2..3]->()
    (a)-[e*2]-(b)
    (a)-[*1..2]-(b)
    (a)-[*1..2]-(a)
    ()
    ()-[]->()
    ()-[]-()
    (a); !()-[]->()
    (a)-[]->(b); !(b)-[e]->(a)
    (a)-[]->(b); !(a)-[]-(b)
    (a)-[]->(b); !(a)<-[]->(b)
    !(a)-[*1..2]->(b)
    (a)-[a]->(b)
    (a)-[e]->(b); (b)-[e]->(c)
    (a)<-[e*2]->(b)
    (a)-[*0]->(b)
    (a)-[*0..2]->(b)
    (a)-[*3..2]->(b)
    (a)-[*..2]->(b)
    (a)-[*1..]->(b)
    (a)-[*1..2]->(b); (b)-[]->(c)
    (a)-[*2]-(b); (b)-[]->(c)
    (a)-[]->(b)-[]->(c)
    (a)->(b)
"""
FILTERED = {
    "(a)-[x]->(b); (b)-[y]->(c); (c)-[z]->(a)": "x.amount > 10 and y.day >= x.day and a.country != c.country",
    "(a)-[x]->(b); (b)-[y]->(c)": "a.id < c.id and not (x.amount = y.amount or b.country = 'DE')",
    "(a)-[x]->(b); (a)-[y]->(b)": "x != y",
    "(a)-[e]-(b)": "_direction = 'in' and e.src > e.dst or e.amount is null",
    "(a)-[e*1..3]->(b)": "_hop > 1 and (_e3.amount is null or _e3.amount > _e1.amount) and a.id = 'bob'",
    "(a)-[e]->(b); !(b)-[]->(a)": "e.amount >= 20 and b.country is not null",
}


def graph() -> tuple[list[tuple[Any, ...]], list[tuple[Any, ...]]]:
    """(id, country) and (src, dst, amount, day)."""
    chance, names = random.Random(5), ["ann", "bob", "cy", "di", "ed"]
    edges = [
        (chance.choice(names), chance.choice(names), chance.choice([10, 20, 30, None]), chance.randint(1, 3))
        for _ in range(11)
    ]
    edges += [("ann", "flo", 20, 1), ("ann", "flo", 20, 1), ("ann", "flo", 30, 1), ("bob", "bob", 10, 2), *edges[:2]]
    countries = ["DE", "FR", "DE", None, "US", "FR", "US"]
    return list(zip([*names, "flo", "gus"], countries, strict=True)), [*edges, ("bob", "bob", 10, 2)]


def answer_of(columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> dict[str, Any]:
    lines = sorted(json.dumps(list(row)) for row in rows)
    digest = hashlib.sha256("\n".join(lines).encode()).hexdigest()[:16]
    return {"columns": " ".join(columns), "rows": len(lines), "digest": digest}


def _flattened(found: Any) -> dict[str, Any]:
    """A vertex as its id, and an edge as its columns."""
    paths = {}
    for column in found.schema:
        fields = getattr(column.dataType, "names", ())
        if "src" in fields:
            paths |= {f"{column.name}.{field}": f"`{column.name}`.{field}" for field in fields}
        else:
            paths[column.name] = f"`{column.name}`" + ".id" * bool(fields)
    return answer_of(list(paths), found.selectExpr(*paths.values()).collect())


def main() -> None:
    from benchmarks.rivals.from_file import graphframes_session
    from graphframes import GraphFrame

    quick = {"spark.sql.codegen.wholeStage": "false", "spark.sql.adaptive.enabled": "false"}
    spark = graphframes_session(1, quick | {"spark.driver.extraJavaOptions": "-XX:TieredStopAtLevel=1"})

    def table(rows: list[tuple[Any, ...]], titles: str) -> Any:
        values = ", ".join(repr(row).replace("None", "null") for row in rows)
        return spark.sql(f"select * from values {values} as rows({titles})")

    vertices, edges = graph()
    frame = GraphFrame(table(vertices, "id, country"), table(edges, "src, dst, amount, day"))
    lines = []
    for pattern, having in [*((line.strip(), None) for line in PATTERNS.strip().splitlines()), *FILTERED.items()]:
        try:
            answer = _flattened(frame.find(pattern).filter(having or "true"))
        except Exception as error:
            java = getattr(error, "java_exception", None)
            answer = {"refused": java.getClass().getSimpleName() if java else type(error).__name__}
        lines.append(json.dumps({"pattern": pattern, **({"having": having} if having else {}), **answer}))
    ANSWERS.write_text("[\n" + ",\n".join(lines) + "\n]\n")
