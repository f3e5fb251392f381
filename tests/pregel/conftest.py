import pytest

from giraphy.rounds import Snapshot
from giraphy.testing import Simulation


class Restored(Simulation):
    """Goes on from copies of its snapshots and blocks before every round, as a job does that moves or resumes."""

    def _advance(self):
        def copied(block):
            return {name: array.copy() for name, array in block.items()}

        for index, part in enumerate(self._parts):
            snapshot = part.snapshot()
            snapshot = Snapshot(copied(snapshot.state), copied(snapshot.topology), snapshot.topology_version)
            self._parts[index] = self._model.restore(index, snapshot)
        self._inboxes = {to: [(by, copied(block)) for by, block in inbox] for to, inbox in self._inboxes.items()}
        super()._advance()


@pytest.fixture(params=["compiled", "interpreted", "restored"])
def simulate(request):
    """Makes a Simulation for each executor. With `objects`, the program is one that cannot be compiled."""

    def make(program, *graph, objects=False, **options):
        mode = "interpreted" if request.param == "interpreted" else "auto" if objects else "compiled"
        return (Restored if request.param == "restored" else Simulation)(program, *graph, mode=mode, **options)

    return make
