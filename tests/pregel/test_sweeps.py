"""The interpreter, a vertex at a time, as another executor would use it."""

import numpy as np
import pytest

from giraphy import Computation, FloatArray, JobError, Sum
from giraphy.compiler.abi import ACTIVE
from giraphy.compiler.datatypes import tags
from giraphy.pregel.running.interpreted import Interpreter, Sweep
from giraphy.pregel.running.sweeps import Swept
from giraphy.testing import Simulation


def test_vertices_one_at_a_time_with_the_log_absorbed_between(monkeypatch):
    sent = {1: 1, 2: 2**62, 3: 2**62, 4: 2**70, 5: 10}

    class Give(Computation):
        combiner, aggregators = sum, {"ids": Sum(int)}

        def compute(self, vertex, messages):
            vertex.value = messages
            for edge in vertex.edges if vertex.superstep == 0 else ():
                vertex.send(edge.target, sent[vertex.id])
                vertex.aggregate("ids", vertex.id)
                vertex.count("sends")
            if vertex.id or vertex.superstep:
                vertex.vote_to_halt()

    def piecemeal(executor, partition, stage, lost):
        mail, sweep, awake = partition.mail, Sweep(partition, stage, lost), []
        sweep.aggregates.values = {"ids": 100}
        for number in mail.awake[: mail.awake_count].tolist():
            awake += sweep.visit([number])
            logs, kind = sweep.take_logs(narrow=True)
            if logs:
                kinds.append(kind)
                partition.outbox.absorb(logs["direct"], kind)
        mail.awake_count = 0
        mail.add_awake(np.array(awake, np.int32))
        return Swept(sweep.sent, {}, sweep.aggregates.values, sweep.counters, warnings=("once", "once"))

    kinds = []
    monkeypatch.setattr(Interpreter, "sweep", piecemeal)
    simulation = Simulation(Give(), [(leaf, 0) for leaf in sent], partitions=1)
    simulation.step()
    assert kinds == [tags.INT, tags.INT, tags.INT, 0, tags.INT]
    assert (simulation.aggregators, simulation.counters) == ({"ids": 115}, {"sends": 5})
    assert simulation.run()[0] == [sum(sent.values())] and simulation.notes == ["warning: once"]


@pytest.mark.parametrize(
    ("declared", "make"),
    [(float, float), (None, lambda n: [n]), (tuple[float, int], lambda n: (n, n)), (FloatArray, np.ones)],
)
def test_a_vertex_that_raises_is_left_as_it_was(declared, make):
    class Fall(Computation):
        value_type = edge_type = declared

        def compute(self, vertex, messages):
            if declared is None and vertex.superstep:
                vertex.value.append(7)
            vertex.value = vertex.edges[0].value = make(1 + vertex.superstep)
            vertex.send(1, 0.5)
            if vertex.superstep:
                vertex.vote_to_halt()
                raise KeyError

    simulation = Simulation(Fall(), [(1, 1)], partitions=1)
    simulation.step()
    before = repr((simulation.values, simulation.edges))
    with pytest.raises(JobError, match="at vertex 1 in superstep 1"):
        simulation.step()
    part = simulation._parts[0]
    assert repr((simulation.values, simulation.edges)) == before
    assert (part.graph.status[0], part.mail.box.counts[0]) == (ACTIVE, 1)
