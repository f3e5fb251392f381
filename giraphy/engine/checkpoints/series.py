"""The master's part in checkpoints: when to take one, committing it, pruning, and finding one to go back to.

    superstep-000010.<lineage>.<token>/   a checkpoint: manifest, master's state, and each partition's state and inbox
    topology.<lineage>.<token>/           edges, shared by later checkpoints for as long as they do not change
    pending.<lineage>.<token>/            a checkpoint being written; one rename commits it

The lineage is the id of the job that began the series. Nothing without it in its name is ever deleted.
"""

from __future__ import annotations

import contextlib
import dataclasses
import re
import time
from collections.abc import Iterator
from dataclasses import dataclass, field

from giraphy.engine.checkpoints.stored_form import Damaged, Manifest, cannot_write, read_manifest, write_manifest
from giraphy.engine.coordination.journal import Journal
from giraphy.engine.protocol import Entry, Save, Saved, Serial, Step
from giraphy.errors import InputError, JobError
from giraphy.job import Job
from giraphy.rounds import Settings
from hdfs_io.locations import Location, locate

FOLDER = re.compile(r"(?P<kind>superstep-(?P<superstep>\d+)|topology|pending)\.(?P<lineage>.+)\.[^.]+")
INHERITED_SETTINGS = ("partitions", "workers", "names", "key_order", "ranges")
MIN_INTERVAL_SECONDS = 30.0
INTERVAL_PER_COST = 25  # so that checkpoints by elapsed time take at most 4% of a run
FIRST_RETRY_SECONDS, LAST_RETRY_SECONDS = 1.0, 120.0  # the wait doubles with each checkpoint that cannot be written


@dataclass
class Pending:
    save: Save
    token: str
    step: Step
    settings: Settings
    units: int
    started: float = field(default_factory=time.monotonic)
    entries: dict[int, Entry] = field(default_factory=dict)


class Checkpoints:
    def __init__(self, job: Job, journal: Journal) -> None:
        own_directory = locate(job.directory, job.hdfs_client) / "checkpoints"
        self.directory = locate(job.checkpoint_dir, job.hdfs_client) if job.checkpoint_dir else own_directory
        self.base: Manifest | None = None  # the one that the partitions' present state descends from
        self.pending: Pending | None = None
        self.cost_seconds = 0.0  # of the last one; until there is one, loading stands in for it
        self.trouble: str | None = None  # why the last one could not be written
        self._retry_seconds = 0.0
        self._job, self._journal = job, journal
        self._last_time = time.monotonic()
        self._damaged: set[str] = set()
        self._identity = {
            "program": job.program,
            "input": job.input and job.input["fingerprint"],
            "undirected": job.undirected,
            "seed": job.seed,
        }

    @property
    def _lineage(self) -> str:
        return str(self._journal.ledger.get("lineage", self._job.id))

    def _folders(self, lineage: str | None) -> list[tuple[Location, re.Match[str]]]:
        listing = self.directory.list() if self.directory.exists() else []
        matches = [(folder, FOLDER.fullmatch(folder.name)) for folder in listing]
        return [(folder, match) for folder, match in matches if match and lineage in (None, match["lineage"])]

    def _manifests(self, lineage: str | None) -> Iterator[Manifest]:
        """The latest superstep first."""
        found = [(int(match["superstep"]), folder) for folder, match in self._folders(lineage) if match["superstep"]]
        for _, folder in sorted(found, key=lambda item: -item[0]):
            if folder.name not in self._damaged:
                try:
                    manifest = read_manifest(folder)
                    # Names ordered by key before there was a setting, and a change of order half-way would end wrong.
                    settings = {"key_order": manifest.settings["names"]} | manifest.settings
                    settings["ranges"] = tuple(settings.get("ranges", ()))  # and every id was hashed
                    yield dataclasses.replace(manifest, folder=folder.name, settings=settings)
                except Damaged as damage:
                    self.reject(folder.name, str(damage))

    def choose_lineage(self) -> None:
        """For --resume: the newest series in the directory that this program made from this input."""
        if not any(match["superstep"] for _, match in self._folders(None)):
            raise InputError(f"--resume: there is no checkpoint in {self.directory.uri}")
        manifests = sorted(self._manifests(None), key=lambda manifest: -manifest.created)
        if own := [manifest for manifest in manifests if manifest.identity == self._identity]:
            self._journal.ledger["lineage"] = own[0].folder.split(".", 1)[1].rpartition(".")[0]
        elif manifests:
            labels = {
                "program": "program or parameters",
                "input": "input",
                "undirected": "--undirected",
                "seed": "--seed",
            }
            different = [labels[key] for key, value in self._identity.items() if manifests[0].identity[key] != value]
            raise InputError(
                f"--resume: the checkpoints in {self.directory.uri} are of a job with another "
                f"{' and another '.join(different)}; run that job, or leave out --resume"
            )

    def newest(self) -> Manifest | None:
        return next(self._manifests(self._lineage), None)

    def find(self, folder: str) -> Manifest | None:
        return next((manifest for manifest in self._manifests(self._lineage) if manifest.folder == folder), None)

    def reject(self, folder: str, reason: str) -> None:
        self._damaged.add(folder)
        self._journal.note(f"skipping the damaged checkpoint {folder}: {reason}", key=f"damaged {folder}")

    def is_due(self, step: Step) -> bool:
        every = self._job.checkpoint_every
        if self.base and self.base.number == step.number:
            return False
        if self.trouble:
            return not self.pending and time.monotonic() - self._last_time > self._retry_seconds
        if every is not None:
            return every > 0 and step.round.superstep % every == 0
        interval = max(MIN_INTERVAL_SECONDS, INTERVAL_PER_COST * self.cost_seconds)
        return self._job.recovery != "optimistic" and not self.pending and time.monotonic() - self._last_time > interval

    def restart_clock(self) -> None:
        self._last_time = time.monotonic()

    @contextlib.contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self._give_up(cannot_write(error, self.directory.uri))

    def _give_up(self, cause: str) -> None:
        """On this checkpoint. The job loses nothing by that until it also loses a task."""
        if not self.trouble:
            self._journal.note(f"warning: {cause}. The job goes on, and will try again")
        self._retry_seconds = min(2 * self._retry_seconds, LAST_RETRY_SECONDS) if self.trouble else FIRST_RETRY_SECONDS
        self.trouble = cause
        with contextlib.suppress(OSError):
            self.drop_unfinished()
        self.restart_clock()

    def begin(self, step: Step, settings: Settings, units: int, serial: Serial) -> Save | None:
        token = "{}.{}-{}-{}".format(self._lineage, self._job.id[-8:].replace(".", "-"), *serial)
        stored = dict(enumerate(self.base.entries)) if self.base else {}
        save = Save(self.directory.uri, f"pending.{token}", f"topology.{token}", stored)
        with self._writing():
            self._journal.fence()
            # Workers make no directories, so one that wakes after its folder was removed can write nothing.
            (self.directory / save.state_folder).mkdirs(private=True)
            (self.directory / save.topology_folder).mkdirs(private=True)
            self.pending = Pending(save, token, step, settings, units)
        return save if self.pending else None

    def on_saved(self, saved: Saved) -> None:
        pending = self.pending
        if pending is None or saved.state_folder != pending.save.state_folder:
            return
        if saved.error and saved.error["kind"] == "unwritable":
            return self._give_up(saved.error["message"])
        if saved.error:
            self.pending = None
            raise JobError(saved.error["message"])
        pending.entries |= saved.entries
        if len(pending.entries) == pending.units:
            self.pending = None
            with self._writing():
                self._commit(pending)

    def _commit(self, pending: Pending) -> None:
        superstep = pending.step.round.superstep
        draft, folder = self.directory / pending.save.state_folder, f"superstep-{superstep:06}.{pending.token}"
        listed = self._folders(self._lineage)
        self._journal.fence()  # after listing: whatever was listed is older than any later master
        manifest = write_manifest(
            draft,
            folder,
            pending.step,
            [pending.entries[unit] for unit in sorted(pending.entries)],
            identity=self._identity,
            settings={name: getattr(pending.settings, name) for name in INHERITED_SETTINGS},
            created=time.time(),
        )
        draft.rename(self.directory / folder)
        kept, self.base = [manifest, *filter(None, [self.base])], manifest
        self.cost_seconds = time.monotonic() - pending.started
        self.restart_clock()
        files = [file for entry in manifest.entries for file in (entry["state"], entry["topology"]) if file]
        size = sum(file["size"] for file in files if file["folder"].endswith(pending.token))
        self._journal.add("checkpoint", {"superstep": superstep, "seconds": self.cost_seconds, "bytes": size})
        if self.trouble:
            self.trouble = None
            self._journal.note(f"the checkpoint of superstep {superstep} was written")
        needed = {m.folder for m in kept} | {e["topology"]["folder"] for m in kept for e in m.entries if e["topology"]}
        with contextlib.suppress(OSError):  # the next commit prunes what is left
            for old, _ in sorted(listed, key=lambda item: item[0].name):  # a checkpoint before its topology
                if old.name not in needed and old.name != draft.name:
                    old.delete()

    def drop_unfinished(self) -> None:
        """This master's, or those of one before it, which can then commit nothing."""
        self.pending = None
        folders = self._folders(self._lineage)
        drafts = [folder for folder, match in folders if match["kind"] == "pending"]
        if drafts:
            self._journal.fence()
        for draft in drafts:
            aside = self.directory / f"{draft.name}-dropped"
            with contextlib.suppress(OSError):  # a worker may still be writing there; the next commit prunes it
                draft.rename(aside)
                aside.delete()
                (self.directory / draft.name.replace("pending", "topology", 1)).delete()

    def remove_if_unasked(self) -> None:
        if not self._job.checkpoint_dir:
            self.directory.delete()
