"""What the master and the workers say to each other."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

from giraphy.engine.addresses import Address
from giraphy.rounds import Block, Round, Settings

Serial: TypeAlias = tuple[int, int]  # the master's epoch, and its count of orders
Entry: TypeAlias = dict[str, Any]  # where one partition is in a checkpoint: see checkpoint_files


@dataclass(frozen=True)
class Layout:
    """Who holds what. A *unit* is a partition, or the context of a worker's hooks."""

    serial: Serial
    timeline: Serial  # changes when history is cut; blocks of an earlier timeline are void
    settings: Settings
    owners: tuple[str, ...]  # by unit
    addresses: dict[str, Address]
    base: str | None = None  # the checkpoint that this timeline's state descends from
    base_number: int = 0  # its round: older logs can go
    logs_from: int = 0  # the first round whose logs are with the units' present owners


class Step(NamedTuple):
    number: int  # of the round, counted from loading
    round: Round
    expected: dict[int, int]  # the blocks in each unit's inbox, if there are any
    repairing: bool = False  # optimistic recovery has not yet reached a superstep


class Load(NamedTuple):
    """Make these units anew, and read the input for them."""

    units: frozenset[int]
    number: int
    splits: dict[str, list[int]]
    whole: bool = False  # it starts a timeline


class Restore(NamedTuple):
    directory: str
    entries: dict[int, Entry]
    number: int


class Save(NamedTuple):
    directory: str
    state_folder: str
    topology_folder: str
    stored: dict[int, Entry]  # in the last checkpoint


class Order(NamedTuple):
    """Each order carries the master's state, so that any worker can hand it to the next master."""

    serial: Serial = (0, 0)
    layout: Layout | None = None  # None: as before
    journal: tuple[int, list[Any]] = (0, [])  # where these entries start, and the entries
    step: Step | None = None  # where the job is; None while it has no state to go on from
    fresh: bool = False  # drop everything first
    load: Load | None = None
    restore: Restore | None = None
    moves: dict[int, str] | None = None  # unit -> its next owner
    save: Save | None = None
    compute: Step | None = None  # `step`, or an earlier one to replay
    replay_to: frozenset[int] | None = None  # only these units need the blocks; None for all
    write: str | None = None  # the directory for the output


class Report(NamedTuple):
    serial: Serial
    worker: str
    summaries: list[tuple[int, int, Any]]  # see merge_tree
    sent: dict[int, int]  # blocks, by receiving unit
    unit_seconds: dict[int, float]  # of the units that ran
    seconds: tuple[float, float, float]  # computing, sending, waiting
    bytes_sent: int
    bytes_spilled: int
    peak_memory: int
    round_bytes: int  # of the blocks that this order's round gave to other workers


class Failure(NamedTuple):
    serial: Serial
    error: dict[str, str]  # a record's error, or of kind `names` or `damaged`


class Saved(NamedTuple):
    state_folder: str
    entries: dict[int, Entry]
    error: dict[str, str] | None = None  # a record's error, or of kind `unwritable`


class Hello(NamedTuple):
    name: str
    address: Address


class Survey(NamedTuple):
    serial: Serial
    wants_state: bool


@dataclass
class Holdings:
    """A worker's answer to a Survey."""

    serial: Serial
    order_serial: Serial = (0, 0)
    layout: Layout | None = None
    step: Step | None = None
    positions: dict[int, int] = field(default_factory=dict)  # unit -> the round that it runs next
    cut_off_from: frozenset[str] = frozenset()
    journal: list[Any] = field(default_factory=list)
    steps: dict[int, Step] = field(default_factory=dict)  # since the last checkpoint, for confined recovery


class LinkBroke(NamedTuple):
    timeline: Serial
    peer: str
    complaint: str | None = None  # if the network is at fault
    ever_worked: bool = True


class Mail(NamedTuple):
    timeline: Serial
    number: int  # of the round that reads these
    blocks: list[tuple[int, int, Block]]  # sender, receiver, block


class SideMail(NamedTuple):
    timeline: Serial
    sender: int
    receiver: int
    block: Block


class Handover(NamedTuple):
    serial: Serial
    unit: int
    arrays: Block
