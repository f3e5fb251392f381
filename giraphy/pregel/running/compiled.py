"""The compiled executor: a phase's machine code, with the interpreter for each vertex on which that gives up."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable

import numpy as np

from giraphy.compiler import abi
from giraphy.compiler.abi import OVERFLOW, UNFORESEEN
from giraphy.compiler.blueprint import Guesses, messages_channel
from giraphy.compiler.datatypes.codec import Codec
from giraphy.compiler.schema import Phase
from giraphy.errors import ProgramError
from giraphy.pregel.messaging.boxes import Combiner
from giraphy.pregel.running.gathering import Gathered
from giraphy.pregel.running.interpreted import Sweep
from giraphy.pregel.running.native import NativeSweep
from giraphy.pregel.running.sweeps import Stage, Swept, Workspace

_SAMPLE = 64  # vertices whose values are looked at when a guess has failed
_MOST_GUESSES = 12  # times that one phase is compiled again for new types
_WORTH_A_WARNING = 100  # vertices of one sweep, if they are also a tenth of it
LEAST_PROGRESS = 4  # vertices that machine code must finish for a change of executors to have been worth it
_SETTING = "`machine_integers = True` makes integers wrap at 64 bits instead"

handed_over: Counter[str] = Counter()  # vertices that this process has interpreted in compiled phases, by the reason


class Compiled:
    reason: str | None = None

    def __init__(
        self,
        native: NativeSweep,
        compile: Callable[[bool], NativeSweep],
        guesses: Guesses,
        combiner: Callable[[Phase, Workspace], Combiner | None],
    ) -> None:
        """`compile` builds the phase for the guesses as they then are, with machine integers or without."""
        self.native, self._compile, self._guesses, self.combiner = native, compile, guesses, combiner
        self._wrapping: NativeSweep | None = None
        self._guesses_left = _MOST_GUESSES

    def sweep(self, partition: Workspace, stage: Stage, lost: bool) -> Swept:
        mail, cells = partition.mail, partition.frame.cells
        cells[abi.COMBINED], cells[abi.LOST], cells[abi.MESSAGE_KIND] = mail.combined, lost, mail.kind
        cells[abi.POSITION] = cells[abi.STILL_AWAKE] = 0
        gathered, count = Gathered(partition, stage), mail.awake_count
        # Only Python can hold a combined message that is beyond 64 bits.
        stops = np.flatnonzero(np.isin(mail.awake[:count], list(mail.beyond))).tolist() if mail.beyond else []
        if stops or self.native.run(gathered, count):
            self._with_the_interpreter(gathered, lost, [*stops, count])
        mail.awake_count = cells[abi.STILL_AWAKE]
        return gathered.swept()

    def run_waves(self, gathered: Gathered) -> bool:
        """To the end of the superstep, which gives True, or else to that of a wave in which it gave up."""
        mail, cells = gathered.partition.mail, gathered.partition.frame.cells
        cells[abi.COMBINED], cells[abi.LOST], cells[abi.MESSAGE_KIND], cells[abi.CHAINING] = 1, 0, 0, 1
        site = self.native.run(gathered, 0)
        cells[abi.CHAINING], mail.awake_count = 0, cells[abi.WAVE_SIZE]
        if site:
            self._with_the_interpreter(gathered, False, [mail.awake_count])
        return not site

    def _with_the_interpreter(self, gathered: Gathered, lost: bool, stops: list[int]) -> None:
        cells, count = gathered.partition.frame.cells, stops[-1]
        sweep, batch, reasons = Sweep(gathered.partition, gathered.stage, lost), 1, Counter[str]()
        while (start := cells[abi.POSITION]) < count:
            stops = stops[np.searchsorted(stops, start) :] if stops[0] < start else stops
            native = self.native
            site = native.run(gathered, stops[0])
            if (position := cells[abi.POSITION]) == count:
                break
            if site and site[2] == UNFORESEEN and self._learn(native, gathered, position):
                continue
            # Changing executors is slow, so the interpreter takes more each time that machine code gets nowhere.
            batch = 2 * batch if position - start < LEAST_PROGRESS else 1
            numbers = gathered.partition.mail.awake[position : min(position + batch, count)].tolist()
            overflowed = bool(site and site[2] == OVERFLOW) or not site
            if site and site[2] == OVERFLOW:
                gathered.warnings.append(f"{native.code.explained(*site)}. Python's integers were used. {_SETTING}")
            elif site:
                reasons[native.code.explained(*site)] += len(numbers)
            handed_over[site[2] if site else OVERFLOW] += len(numbers)
            if overflowed and native.wrapped_in_release:
                self._interpret_or_wrap(sweep, gathered, numbers)
            else:
                gathered.interpret(sweep, numbers)
        for reason, vertices in reasons.items():
            if vertices >= max(_WORTH_A_WARNING, count // 10):
                gathered.warnings.append(f"{gathered.stage.schema.title} runs many vertices interpreted: {reason}")

    def _interpret_or_wrap(self, sweep: Sweep, gathered: Gathered, numbers: list[int]) -> None:
        """A program that counted on wrapping fails with Python's integers. Such a vertex gets the machine's."""
        try:
            gathered.interpret(sweep, numbers, singly=True)
        except ProgramError as error:
            self._wrapping = self._wrapping or self._compile(True)
            partition, position = gathered.partition, gathered.partition.frame.cells[abi.POSITION]
            partition.mail.wrap_beyond(partition.mail.awake.item(position))
            if self._wrapping.code.reason or self._wrapping.run(gathered, position + 1):
                raise
            failure = gathered.failure_at(error)
            gathered.warnings.append(f"{failure} with Python's integers, so they wrapped at 64 bits there. {_SETTING}")

    def _learn(self, native: NativeSweep, gathered: Gathered, position: int) -> bool:
        """Compile again for the types that have turned up. False if that would not help."""
        if self.native is not native:  # another thread has
            return True
        partition, stage = gathered.partition, gathered.stage
        graph, mail, schema, seen = partition.graph, partition.mail, stage.schema, Guesses(native.guesses)
        numbers = mail.awake[position : min(position + _SAMPLE, mail.awake_count)]

        def observe(name: str, layout: object, records: np.ndarray) -> None:
            seen.observe(name, layout, Codec(layout, "", partition.names, graph.arena).read_all(records))  # type: ignore[arg-type]

        observe("value", schema.value, graph.values[numbers])
        if graph.edge_values is not None:
            observe(
                "edge",
                schema.edge,
                graph.edge_values[graph.edges_of(numbers[0] * schema.lanes + np.arange(schema.lanes))],
            )
        read, receives = mail.reader(stage.phase.receives), stage.phase.receives
        for number in numbers.tolist() if receives.has_objects else ():
            seen.observe(messages_channel(receives), receives, read(number, mail.box.counts.item(number)))
        for name, aggregator in schema.aggregators.items():
            seen.observe(f"aggregator {name}", aggregator.reducer.layout, [stage.aggregated(name)])
        if seen.plain() == native.guesses or not self._guesses_left:
            return False
        self._guesses_left -= 1
        self._guesses.absorb(seen.plain())
        if (better := self._compile(False)).code.reason:
            self._guesses_left = 0
            return False
        self.native = better
        return True
