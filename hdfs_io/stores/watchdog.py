"""Time limits for a client that has none. A call that overruns is left behind in its thread."""

from __future__ import annotations

import queue
import threading
import time
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeVar

T = TypeVar("T")


class Winner(NamedTuple):
    result: Any
    seconds: float  # that it took by itself


def race(calls: Sequence[Callable[[], Any]], stagger: float, seconds: float) -> Winner:
    """Start the calls one by one, `stagger` apart, until one ends. Raises what that one raises, or TimeoutError."""
    ends: queue.SimpleQueue[tuple[Any, BaseException | None, float]] = queue.SimpleQueue()

    def run(call: Callable[[], Any]) -> None:
        start = time.monotonic()
        try:
            ends.put((call(), None, time.monotonic() - start))
        except BaseException as error:
            ends.put((None, error, 0))

    for started, call in enumerate(calls, 1):
        threading.Thread(target=run, args=(call,), daemon=True).start()
        try:
            wait = stagger if started < len(calls) else max(stagger, seconds - stagger * (started - 1))
            result, error, took = ends.get(timeout=wait)
        except queue.Empty:
            continue
        if error:
            raise error if isinstance(error, Exception) else RuntimeError(str(error))  # a panic in Rust
        return Winner(result, took)
    raise TimeoutError(f"no answer within {seconds:.0f} s")


def within(seconds: float, call: Callable[[], T]) -> T:
    return race([call], seconds, seconds).result
