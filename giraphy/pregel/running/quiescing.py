"""A superstep in waves: the same phase again and again, until the partition has no message that it may read yet."""

from __future__ import annotations

from giraphy.compiler import abi
from giraphy.pregel.messaging.waves import Waves
from giraphy.pregel.running.compiled import Compiled
from giraphy.pregel.running.gathering import Gathered
from giraphy.pregel.running.interpreted import Sweep
from giraphy.pregel.running.sweeps import Stage, Swept, Workspace


def sweep_in_waves(partition: Workspace, stage: Stage, waves: Waves) -> Swept:
    """Machine code goes from one wave to the next by itself, and returns only once it has needed the interpreter."""
    gathered, executor, mail = Gathered(partition, stage), stage.executor, partition.mail
    sweep = None if isinstance(executor, Compiled) else Sweep(partition, stage, False)
    while True:
        if sweep:
            gathered.interpret(sweep, mail.awake[: partition.frame.cells[abi.WAVE_SIZE]].tolist())
        elif isinstance(executor, Compiled) and executor.run_waves(gathered):
            break
        if not waves.next():
            break
    return gathered.swept()
