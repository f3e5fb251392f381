"""Output appears whole or not at all: parts are written beside it, in a directory that is then renamed.

An object store cannot rename. There the output first gets a note of all its parts, then the parts, and then `_SUCCESS`.
A master that takes over finishes what the note describes, since taking it back could race with the one that began it.
"""

from __future__ import annotations

import contextlib
import json
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from giraphy.engine.coordination.records import write_error
from giraphy.errors import JobError
from giraphy.job import Job
from hdfs_io.listing import UNFINISHED
from hdfs_io.locations import locate
from hdfs_io.stores import MOVES_AT_ONCE


class Staging:
    """Beside the output, since a rename crosses no mount or encryption zone. Each try has its own directory."""

    def __init__(self, job: Job) -> None:
        self.target = locate(job.output["uri"], job.hdfs_client)
        self._prefix = f"_{self.target.name}.giraphy-"
        self._root = self.target.parent / f"{self._prefix}{job.id}"

    def clear(self, fence: Callable[[], None]) -> set[str]:
        """Take earlier tries away, so that no deposed master or worker can finish one, and give their tokens."""
        tries = self._root.list() if self._root.exists() else []
        fence()  # after listing: whatever was listed is older than any later master
        dropped, note = set(), self._own_note()
        if note and (self._root / note["token"] in tries or self.is_published()):
            self._move_in(note)
            tries = [attempt for attempt in tries if attempt.name != note["token"]]
        for attempt in tries:
            aside = self._root / f"{attempt.name}.dropped"
            with contextlib.suppress(OSError):  # in one step, for a half-deleted directory could still be published
                attempt.rename(aside)
                dropped.add(attempt.name)
                aside.delete()
        return dropped

    def begin(self, token: str) -> str:
        attempt = self._root / token
        try:
            attempt.mkdirs()
        except OSError as error:
            raise write_error(error, "the output", self.target.uri, "--output") from error
        return attempt.uri

    def publish(self, token: str, fence: Callable[[], None]) -> None:
        attempt = self._root / token
        try:
            if attempt.renames_at_once():
                fence()
                (attempt / "_SUCCESS").write_bytes(b"")
                attempt.rename(self.target)
                return
            note = {"job": self._root.name, "token": token, "parts": [part.name for part in attempt.list()]}
            fence()  # after listing: no later master had begun to take parts away
            if self.target.exists() and self.target.list():
                raise FileExistsError
            self.target.mkdirs()
            (self.target / UNFINISHED).write_bytes(json.dumps(note).encode())
            self._move_in(note)
        except FileExistsError:
            raise JobError(f"{self.target.uri} was created while the job ran, and is left as it is") from None
        except OSError as error:
            raise write_error(error, "the output", self.target.uri, "--output") from error

    def is_published(self) -> bool:
        return (self.target / "_SUCCESS").exists()

    def _own_note(self) -> dict[str, Any] | None:
        if self.target.renames_at_once():
            return None
        try:
            note = json.loads((self.target / UNFINISHED).read_bytes())
        except (FileNotFoundError, NotADirectoryError, ValueError):
            return None
        return note if note["job"] == self._root.name else None

    def _move_in(self, note: dict[str, Any]) -> None:
        """Two masters may do this at once."""
        attempt = self._root / note["token"]

        def move(name: str) -> None:
            with contextlib.suppress(FileExistsError, FileNotFoundError):
                (attempt / name).rename(self.target / name)

        with ThreadPoolExecutor(MOVES_AT_ONCE) as movers:
            list(movers.map(move, note["parts"]))
        if lost := set(note["parts"]) - {part.name for part in self.target.list()}:
            raise JobError(f"cannot write the output to {self.target.uri}: {attempt / min(lost)} has gone")
        with contextlib.suppress(FileExistsError):
            (self.target / "_SUCCESS").write_bytes(b"")
        attempt.delete()
        (self.target / UNFINISHED).delete()

    def remove(self) -> None:
        if self._own_note() and not self.is_published():
            self.target.delete()
        self._root.delete()

    def sweep(self) -> None:
        """Once the output is there no other job can publish it, so what killed ones left for it can go too."""
        for sibling in self.target.parent.list():
            if sibling.name.startswith(self._prefix):
                sibling.delete()
