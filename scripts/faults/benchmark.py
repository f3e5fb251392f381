"""Each recovery method on 4 workers: undisturbed, and with one killed 10 supersteps after a checkpoint."""

import argparse
import signal
import tempfile
import time
from pathlib import Path
from typing import Any

from .gang import Gang
from .programs import PacedRank, write_graph
from .servers import ZooKeeper

EVERY, FAILURE = 20, 30
METHODS: dict[str, dict[str, Any]] = {
    "none (`--checkpoint-every 0`)": {"checkpoint_every": 0},
    "`rollback`": {"recovery": "rollback", "checkpoint_every": EVERY},
    "`confined`": {"recovery": "confined", "checkpoint_every": EVERY},
    "`optimistic`": {"recovery": "optimistic"},
}


def run(directory: Path, zookeeper: str, fail: bool, **options: Any) -> tuple[dict[str, Any], float]:
    """The report, and when the worker was killed."""
    with tempfile.TemporaryDirectory(dir=directory) as place:
        bar, killed_at = Path(place, str(FAILURE)), 0.0
        if fail:
            bar.touch()
        program = options.pop("program", PacedRank(gate=place))
        options |= {"workers": 4, "threads": 1, "partitions": 8, "zookeeper": zookeeper, "replace_after": None}
        with Gang(program, directory / "edges.txt", Path(place, "out"), **options) as gang:
            if fail:
                gang.wait_for(bar.with_suffix(".reached").exists, "the moment of the failure")
                killed_at = time.time()
                gang.signal(gang.workers[0], signal.SIGKILL)
                bar.unlink()
            return gang.finish(600).report, killed_at


def after_loading(report: dict[str, Any]) -> float:
    return float(report["seconds"] - report["load_seconds"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--vertices", type=int, default=500_000, help="each has 10 edges")
    parser.add_argument("--long", type=float, default=0, metavar="SECONDS", help="also a job this long, with no flags")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as name, ZooKeeper((directory := Path(name)) / "zookeeper") as server:
        write_graph(directory / "edges.txt", arguments.vertices, degree=10, reach=arguments.vertices // 50)
        run(directory, server.address, False)  # compiles
        print("| Method | Undisturbed | With the failure | Noticed in | Recovery | Supersteps | Redone |")
        print("|---|---|---|---|---|---|---|")
        redone, plain = {}, {}
        for label, options in METHODS.items():
            calm, _ = run(directory, server.address, False, **options)
            hurt, killed_at = run(directory, server.address, True, **options)
            [recovery], plain = hurt["recoveries"], plain or calm
            redone[label] = recovery["partition_supersteps_redone"]
            times = [f"{after_loading(r):.1f} s ({after_loading(r) / after_loading(plain):.2f}x)" for r in (calm, hurt)]
            cells = [*times, f"{recovery['noticed_at'] - killed_at:.3f} s", f"{recovery['seconds']:.2f} s"]
            print(f"| {label} | {' | '.join(cells)} | {len(hurt['supersteps'])} | {redone[label]} |", flush=True)
        print(f"\nConfined recovery redoes {redone['`confined`'] / redone['`rollback`']:.0%} of what rollback does.")
        if arguments.long:
            iterations = int(arguments.long / after_loading(plain) * len(plain["supersteps"]))
            report, _ = run(directory, server.address, False, program=PacedRank(iterations=iterations))
            spent = sum(checkpoint["seconds"] for checkpoint in report["checkpoints"])
            print(
                f"With no flags, a job of {report['seconds']:.0f} s took {len(report['checkpoints'])} checkpoints, "
                f"and one was being written for {spent / report['seconds']:.1%} of its time."
            )
