"""The one lock of a peer, shared by its own thread, the engine's and the network's."""

from __future__ import annotations

import threading
from collections.abc import Callable


class Interrupted(BaseException):
    """Unwinds a peer whose job is over. Not an Exception, so that the user's `except Exception` lets it pass."""


class Mismatch(Interrupted):
    """The peers' syncs do not fit together."""


class Monitor(threading.Condition):
    """Nothing is sent while this is held: the receiver's handler may run in the sender's thread, and take its own."""

    interruption: Interrupted | None = None

    def interrupt(self, cause: Interrupted) -> None:
        """End the peer's present wait and all later ones. The first cause stands."""
        with self:
            self.interruption = self.interruption or cause
            self.notify_all()

    def check(self) -> None:
        if self.interruption:
            raise self.interruption

    def wait_until(self, ready: Callable[[], object], timeout: float | None = None) -> bool:
        with self:
            self.wait_for(lambda: self.interruption or ready(), timeout)
            self.check()
            return bool(ready())
