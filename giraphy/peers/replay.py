"""What it takes to bring a new thread to the sync at which an old one stood.

A thread's stack cannot be saved, so the program is run again, and all that it once received is handed to it from here.
`Peer.loop` keeps that short: at the top of each pass, one event with the declared state replaces the earlier passes.
"""

from __future__ import annotations

from typing import NamedTuple

from giraphy.peers.freezing import Frozen


class Diverged(Exception):
    def __init__(self, call: str, recorded: str) -> None:
        super().__init__(
            f"restored from a checkpoint, the program called {call} where it first called {recorded}. Name in `state` "
            "all that one pass of peer.loop() hands to the next, and take random numbers from peer.random."
        )


class Event(NamedTuple):
    call: str
    values: list[Frozen]


class Journal:
    def __init__(self, keeps: bool) -> None:
        self._keeps = keeps
        self.events: list[Event] = []
        self.position = 0
        self.replaying = False  # until the program is back at the sync that followed the last event

    def record(self, event: Event) -> None:
        if self._keeps:
            self.events.append(event)
            self.position += 1

    def forget_from(self, position: int) -> None:
        del self.events[position:]
        self.position = position

    @property
    def exhausted(self) -> bool:
        return self.position == len(self.events)

    def replay(self, call: str) -> Event:
        recorded = "sync()" if self.exhausted else self.events[self.position].call
        if self.exhausted or recorded != call:
            raise Diverged(call, recorded)
        self.position += 1
        return self.events[self.position - 1]

    def save(self) -> dict[str, list[Frozen]]:
        return {
            "events": [(event.call, len(event.values)) for event in self.events],
            "event_values": [value for event in self.events for value in event.values],
        }

    def load(self, parts: dict[str, list[Frozen]]) -> None:
        offset = 0
        for call, count in parts["events"]:
            self.events.append(Event(call, parts["event_values"][offset : offset + count]))
            offset += count
        self.replaying = True
