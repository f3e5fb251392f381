"""A worker's threads. The main thread hands them work, and serves the sockets until they are done."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

from giraphy.engine.network.post import Post, Superseded

Item = TypeVar("Item")
Result = TypeVar("Result")

MAX_PEER_THREADS = 4096


class Pool:
    def __init__(self, post: Post, threads: int) -> None:
        self._post = post
        self._threads = ThreadPoolExecutor(threads, "compute")
        self._unlimited = ThreadPoolExecutor(MAX_PEER_THREADS, "peer")
        self._thread_count = threads
        self._futures: list[Future[Any]] = []
        self._queue: deque[Any] = deque()

    def map(self, work: Callable[[Item], Result], items: Iterable[Item], all_at_once: bool = False) -> list[Result]:
        """Raises the first error at once, and Superseded where a new order makes the work worthless."""
        queue = self._queue = deque(enumerate(items))
        results: list[Any] = [None] * len(queue)

        def take_turns() -> None:  # one future a thread: each that ends wakes the main thread, which wants the GIL
            while True:
                try:
                    place, item = queue.popleft()
                except IndexError:
                    return
                results[place] = work(item)

        lanes = len(queue) if all_at_once else min(len(queue), self._thread_count)
        futures = self._futures = [self.submit(take_turns, all_at_once=all_at_once) for _ in range(lanes)]
        timeline = self._post.layout and self._post.layout.timeline

        def is_void() -> bool:
            return any(order.layout and order.layout.timeline != timeline for order in self._post.orders)

        def failed() -> list[Future[Any]]:
            return [future for future in futures if future.done() and future.exception()]

        self._post.serve_until(lambda: is_void() or failed() or all(future.done() for future in futures))
        if is_void():
            raise Superseded
        for future in failed():
            queue.clear()
            future.result()
        self._futures = []
        return results

    def submit(self, work: Callable[..., Result], *arguments: Any, all_at_once: bool = False) -> Future[Result]:
        future = (self._unlimited if all_at_once else self._threads).submit(work, *arguments)
        future.add_done_callback(lambda _: self._post.endpoint.wake())
        return future

    def cancel(self) -> None:
        self._queue.clear()

    def drain(self) -> None:
        """Wait for what an interrupted `map` left running."""
        if self._futures:
            self.cancel()
            self._post.serve_until(lambda: all(future.done() for future in self._futures))
            self._futures = []
