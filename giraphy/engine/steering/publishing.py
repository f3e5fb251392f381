"""Output appears whole or not at all: parts are written beside it, in a directory that is then renamed."""

from __future__ import annotations

import contextlib
from collections.abc import Callable

from giraphy.engine.coordination.records import write_error
from giraphy.errors import JobError
from giraphy.job import Job
from hdfs_io.locations import locate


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
        dropped = set()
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

    def publish(self, token: str) -> None:
        attempt = self._root / token
        try:
            (attempt / "_SUCCESS").write_bytes(b"")
            attempt.rename(self.target)
        except FileExistsError:
            raise JobError(f"{self.target.uri} was created while the job ran, and is left as it is") from None
        except OSError as error:
            raise write_error(error, "the output", self.target.uri, "--output") from error

    def remove(self) -> None:
        self._root.delete()

    def sweep(self) -> None:
        """Once the output is there no other job can publish it, so what killed ones left for it can go too."""
        for sibling in self.target.parent.list():
            if sibling.name.startswith(self._prefix):
                sibling.delete()
