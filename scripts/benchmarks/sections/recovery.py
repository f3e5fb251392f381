"""The recovery methods, with a real ZooKeeper and a killed worker."""

import signal
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

from scripts.faults.gang import Gang
from scripts.faults.programs import PacedRank, write_graph
from scripts.faults.servers import ZooKeeper

from .. import graphs
from ..answers import agree, read_text, require
from ..report import Line, duration
from ..section import scaled, section

EVERY, FAILURE = 20, 30
METHODS: dict[str, dict[str, Any]] = {
    "none (`--checkpoint-every 0`)": {"checkpoint_every": 0},
    "`rollback`": {"recovery": "rollback", "checkpoint_every": EVERY},
    "`confined`": {"recovery": "confined", "checkpoint_every": EVERY},
    "`optimistic`": {"recovery": "optimistic"},
}


@section(long={"type": float, "default": 0, "metavar": "SECONDS", "help": "also a job this long, with no flags"})
def recovery(scale: int, scratch: Path, long: float) -> Iterator[Line]:
    """Each recovery method on 4 workers: undisturbed, and with one killed."""
    size = scaled(500_000, scale)
    graph = graphs.kept(f"nearby-{size}.tsv", partial(write_graph, vertices=size, degree=10, reach=max(4, size // 50)))
    with ZooKeeper(scratch / "zookeeper") as server:
        run, redone, plain = partial(_run, graph, scratch, server.address), {}, {}
        run()  # compiles
        for method, options in METHODS.items():
            calm, hurt = run(**options), run(fail=True, **options)
            [recovered], plain = hurt["recoveries"], plain or calm
            # Optimistic recovery converges to the same ranks by another way.
            require(agree(hurt["ranks"], plain["ranks"], 0, 1e-8 if "optimistic" in method else 0), method)
            redone[method] = recovered["partition_supersteps_redone"]
            yield {
                "Method": method,
                "Undisturbed": _beside(calm, plain),
                "With the failure": _beside(hurt, plain),
                "Noticed in": duration(recovered["noticed_at"] - hurt["killed_at"]),
                "Recovery": duration(recovered["seconds"]),
                "Supersteps": len(hurt["supersteps"]),
                "Redone": redone[method],
            }
        yield f"Confined recovery redoes {redone['`confined`'] / redone['`rollback`']:.0%} of what rollback does."
        if long:
            job = run(iterations=int(long / _after_loading(plain) * len(plain["supersteps"])))
            spent = sum(checkpoint["seconds"] for checkpoint in job["checkpoints"])
            yield (
                f"With no flags, a job of {job['seconds']:.0f} s took {len(job['checkpoints'])} checkpoints, "
                f"and one was being written for {spent / job['seconds']:.1%} of its time."
            )


def _run(
    graph: Path, scratch: Path, zookeeper: str, fail: bool = False, iterations: int | None = None, **options: Any
) -> dict[str, Any]:
    """The job's report, with its `ranks` and the time that a worker was `killed_at`."""
    with tempfile.TemporaryDirectory(dir=scratch) as place:
        bar, output, killed_at = Path(place, str(FAILURE)), Path(place, "out"), 0.0
        if fail:
            bar.touch()
        options |= {"workers": 4, "threads": 1, "partitions": 8, "zookeeper": zookeeper, "replace_after": None}
        with Gang(PacedRank(gate=place, iterations=iterations), graph, output, **options) as gang:
            if fail:
                gang.wait_for(bar.with_suffix(".reached").exists, "the moment of the failure")
                killed_at = time.time()
                gang.signal(gang.workers[0], signal.SIGKILL)
                bar.unlink()
            return gang.finish(600).report | {"killed_at": killed_at, "ranks": read_text(output)}


def _after_loading(job: dict[str, Any]) -> float:
    return job["seconds"] - job["load_seconds"]


def _beside(job: dict[str, Any], plain: dict[str, Any]) -> str:
    return f"{duration(_after_loading(job))} ({_after_loading(job) / _after_loading(plain):.2f}×)"
