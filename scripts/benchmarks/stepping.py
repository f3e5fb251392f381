"""Times one program's supersteps in this process, with whichever Giraphy is on the path, and prints JSON.

Arguments: the program's file, the mode, the number of edges, and the most supersteps and seconds to spend.
"""

import importlib
import json
import runpy
import sys
import time
from typing import Any

import numpy as np

from giraphy import Computation
from giraphy.testing import Simulation

DEGREE = 5
SHOWN = 300  # vertices whose values are compared
PARAMETERS: dict[str, dict[str, Any]] = {
    **dict.fromkeys(("bfs", "sssp"), {"source": 1}),
    **dict.fromkeys(("betweenness", "harmonic"), {"sources": (1, 2, 3, 4)}),
    "maxflow": {"source": 1, "sink": 2},
}


def rounded(value: Any) -> Any:
    """Releases may add a vertex's messages in different orders."""
    if isinstance(value, (float, np.floating)):
        return f"{value:.6g}"
    if isinstance(value, (set, frozenset, dict)):
        return sorted(map(repr, map(rounded, value.items() if isinstance(value, dict) else value)))
    if isinstance(value, (list, tuple, np.ndarray)):
        return list(map(rounded, value))
    fields = getattr(value, "__dataclass_fields__", None)
    return rounded({name: getattr(value, name) for name in fields}) if fields else str(value)


def program_in(file: str) -> Computation:
    """A file's last program. A name with no ending is a built-in, and with `!` after it has machine integers."""
    if not file.endswith(".py"):
        module = importlib.import_module(f"giraphy.algorithms.{file.rstrip('!').replace('-', '_')}")
    else:
        module = sys.modules["timed"] = type(sys)("timed")
        vars(module).update(runpy.run_path(file, run_name="timed"))
    cls = [each for each in vars(module).values() if isinstance(each, type) and issubclass(each, Computation)][-1]
    if file.endswith("!"):
        cls.machine_integers = True
    return cls(**PARAMETERS.get(file.rstrip("!"), {}))


def main(file: str, mode: str, edges: str, most_supersteps: str, most_seconds: str) -> None:
    program = program_in(file)
    generator, vertices = np.random.default_rng(1), max(int(edges) // DEGREE, 64)
    sources, targets = 1 + np.arange(int(edges)) % vertices, generator.integers(1, vertices + 1, int(edges))
    weights = generator.integers(1, 20, int(edges)) / 2
    graph = list(zip(sources.tolist(), targets.tolist(), weights.tolist(), strict=True))
    started = time.process_time()
    simulation = Simulation(program, graph, mode=mode, partitions=2)
    preparing, seconds, advance = time.process_time() - started, 0.0, simulation._advance

    def timed_round() -> None:
        """The rounds that make the output are no supersteps."""
        nonlocal seconds
        counts, started = simulation._round.phase in ("compute", "settle"), time.process_time()
        advance()
        seconds += counts * (time.process_time() - started)

    simulation._advance = timed_round
    while simulation.superstep < int(most_supersteps) and simulation.step():
        if simulation.superstep > 1 and seconds > float(most_seconds):
            break
    values = [rounded(value) for value in list(simulation.values.values())[:SHOWN]]
    figures = {"preparing": preparing, "seconds": seconds, "supersteps": simulation.superstep}
    print(json.dumps(figures | {"values": values, "notes": simulation.notes}))


if __name__ == "__main__":
    main(*sys.argv[1:])
