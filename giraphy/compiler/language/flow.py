"""Paths through the code: how they fork, meet and end, and the variables that travel along them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from types import FunctionType
from typing import Any, NamedTuple, NoReturn

from giraphy.compiler.abi import GAVE_UP, SITE
from giraphy.compiler.language import ir
from giraphy.compiler.language.kinds import NEVER, Kind, Object, Refusal, Union, World, join_all
from giraphy.compiler.language.source import Source
from giraphy.compiler.language.values import Unreachable, Value, Values, assembled, static

NOTHING = static(None)


class Unbound:
    """What a variable or a field holds before it is assigned."""


UNBOUND = static(Unbound)


@dataclass(eq=False)
class Frame:
    """One place from which a function is called, and what the passes have learnt about that call."""

    source: Source
    function: FunctionType  # whose globals it reads
    enclosing: Frame | None  # the frame that defined it, if it is nested
    number: int
    origin: int  # the function's place among the user's, or -1 in the library
    wraps: bool  # its integers do
    made: dict[Any, Any] = field(default_factory=dict)  # the frames of its calls, and its objects' kinds
    cells: dict[Any, Kind] = field(default_factory=dict)
    notes: set[Any] = field(default_factory=set)
    host: ir.Function | None = None  # where it was last translated
    start: dict[str, Any] = field(default_factory=dict)  # a generator's variables before it has run


class Stored(NamedTuple):
    """A variable whose value is in its stack slots."""

    kind: Kind


class Activation:
    """One translation of a frame's body."""

    def __init__(self, frame: Frame, caller: Activation | None, variables: dict[str, Any], building: bool) -> None:
        self.frame, self.caller, self.variables, self.building = frame, caller, variables, building
        self.depth: int = caller.depth + 1 if caller else 0
        self.node: Any = None
        self.line = frame.source.line
        self.visits: Counter[Any] = Counter()
        self.returns, self.yields = Meeting(None), Meeting(None)
        self.resumptions: list[ir.Block] = []
        self.loops: list[tuple[Meeting, Meeting, int]] = []  # for `continue` and `break`, and how many cleanups predate
        self.cleanups: list[tuple[list[Any], int]] = []  # each `finally`, with the depth of the handlers outside it
        self.handling: list[Any] = []
        self.wide = False  # the caller takes the result modulo something
        self.signature: Any = None


class Meeting:
    """Paths that will go on as one. Their blocks stay open until the kinds that they must agree on are known."""

    def __init__(self, owner: Activation | None) -> None:
        self.owner = owner  # whose variables may differ between the paths
        self.paths: list[tuple[ir.Block, dict[Any, Any]]] = []

    def add(self, block: ir.Block, value: Value = NOTHING) -> None:
        self.paths.append((block, {**(self.owner.variables if self.owner else {}), None: value}))


class Flow(Values):
    world: World
    activation: Activation
    handlers: list[Callable[[type], Meeting | None]]  # innermost last
    sites: dict[tuple[int, int, str], int]  # where the code may give up: the user's function, the line and the reason
    refusals: list[tuple[int, int, str]]
    last_place = -1, 0  # where the translator itself raised
    lenient = False  # what does not compile gives up instead

    def place(self) -> tuple[int, int]:
        """The user's function and line that are being translated."""
        activation: Activation | None = self.activation
        while activation and activation.frame.origin < 0:
            activation = activation.caller
        return (activation.frame.origin, activation.line) if activation else (-1, 0)

    def _exit(self, reason: str) -> str:
        if self.function.rescue:
            return self.function.rescue.label
        site = self.sites.setdefault((*self.place(), reason), len(self.sites))
        if site not in self.function.exits:
            here, self.block = self.block, self.function.exits.setdefault(site, self.new_block())
            self.do(f"store i64 {site}, ptr {self.at('%registers', str(SITE))}\nret i64 {GAVE_UP}")
            self.block = here
        return self.function.exits[site].label

    def give_up(self, reason: str) -> NoReturn:
        self.do(f"br label %{self._exit(reason)}")
        raise Unreachable

    def require(self, condition: str, reason: str) -> None:
        if condition == "false":
            self.give_up(reason)
        if condition != "true":
            onward = self.new_block()
            self.do(f"br i1 {condition}, label %{onward.label}, label %{self._exit(reason)}{ir.LIKELY}")
            self.block = onward

    def refuse(self, reason: str) -> NoReturn:
        """It counts only in the last pass: until then, kinds that are yet to grow may be the cause."""
        if not self.lenient:
            self.refusals.append((*self.place(), reason))
        self.give_up(reason)

    def throw(self, cls: type) -> NoReturn:
        """Raise. With no handler it gives up, so that Python raises it, with its message and traceback."""
        for handler in reversed(self.handlers):
            if meeting := handler(cls):
                self.leave(meeting)
        self.give_up(f"it raises {cls.__name__}")

    def throw_unless(self, condition: str, cls: type) -> None:
        if condition == "false":
            self.throw(cls)
        if condition == "true" or not self.handlers:
            return self.require(condition, f"it raises {cls.__name__}")
        onward, failed = self.new_block(), self.new_block()
        self.do(f"br i1 {condition}, label %{onward.label}, label %{failed.label}{ir.LIKELY}")
        with self.path(failed):
            self.throw(cls)
        self.block = onward

    def leave(self, meeting: Meeting, value: Value = NOTHING) -> NoReturn:
        meeting.add(self.block, value)
        raise Unreachable

    def path(self, block: ir.Block | None = None) -> _Path:
        """Translate a path that may end. The variables are then as they were."""
        self.block = block or self.block
        return _Path(self)

    def meet(self, meeting: Meeting) -> Value:
        """Go on from where the paths meet."""
        if not meeting.paths:
            raise Unreachable
        (self.block, variables), *others = meeting.paths
        if others:
            variables = self._reconcile(meeting)
        value = variables.pop(None)
        if meeting.owner:
            meeting.owner.variables = variables
        return value

    def _reconcile(self, meeting: Meeting) -> dict[Any, Any]:
        frame = (meeting.owner or self.activation).frame
        agreed, kinds = {}, {}
        for name in meeting.paths[0][1]:
            first, *rest = entries = [variables.get(name) for _, variables in meeting.paths]
            if all(each is first or _same_constant(each, first) for each in rest):
                agreed[name] = first
            elif all(each is not None for each in rest):
                kinds[name] = join_all(each.kind for each in entries if each is not None)
        joint, arrivals = self.new_block(), []
        for self.block, variables in meeting.paths:
            values = (self.coerce(self.fetched(frame, name, variables[name]), kind) for name, kind in kinds.items())
            leaves = [leaf for value in values for leaf in value.leaves()]
            arrivals.append((leaves, self.block.label))
            self.do(f"br label %{joint.label}")
        self.block, merged = joint, []
        for at, llvm in enumerate(leaf for kind in kinds.values() for leaf in kind.leaves):
            if len({leaves[at] for leaves, _ in arrivals}) == 1:
                merged.append(arrivals[0][0][at])
            else:
                merged.append(self.emit(f"phi {llvm} " + ", ".join(f"[{l[at]}, %{label}]" for l, label in arrivals)))  # noqa: E741
        supply = iter(merged)
        return agreed | {name: assembled(kind, supply) for name, kind in kinds.items()}

    def members(self, value: Value) -> Iterator[tuple[ir.Block, Value]]:
        """A path for each member of a union."""
        if value.kind is NEVER:
            self.give_up("nothing was ever stored here")
        blocks = [self.new_block() for _ in value.kind.members]
        cases = " ".join(f"i64 {place}, label %{block.label}" for place, block in enumerate(blocks) if place)
        self.do(f"switch i64 {value.ir[0].ir}, label %{blocks[0].label} [{cases}]")
        return zip(blocks, value.ir[1:], strict=True)

    def split(self, operation: Callable[..., Value], *values: Value) -> Value:
        """The operation, on each combination of the members of those values that are unions."""
        for at, value in enumerate(values):
            if isinstance(value.kind, Union):
                meeting = Meeting(self.activation)
                for block, member in self.members(value):
                    with self.path(block):
                        self.leave(meeting, self.split(operation, *values[:at], member, *values[at + 1 :]))
                return self.meet(meeting)
        return operation(*values)

    def choose(self, condition: str, if_so: Callable[[], Value], if_not: Callable[[], Value]) -> Value:
        meeting, blocks = Meeting(self.activation), (self.new_block(), self.new_block())
        self.do(f"br i1 {condition}, label %{blocks[0].label}, label %{blocks[1].label}")
        for block, outcome in zip(blocks, (if_so, if_not), strict=True):
            with self.path(block):
                self.leave(meeting, outcome())
        return self.meet(meeting)

    def site(self, what: Any) -> Any:
        """Names this point of the frame, alike in every pass."""
        activation = self.activation
        activation.visits[key := (id(activation.node), what)] += 1
        return key, activation.visits[key]

    def new_object(self, cls: type) -> Object:
        made, site = self.activation.frame.made, self.site(cls)
        if site not in made:
            made[site] = Object(cls, self.world)
        return made[site]

    def stack_slots(self, frame: Frame, name: Any, kind: Kind) -> list[tuple[str, str]]:
        return [(llvm, self.function.slot((frame, name, at, llvm), llvm)) for at, llvm in enumerate(kind.leaves)]

    def fetched(self, frame: Frame, name: Any, entry: Value | Stored) -> Value:
        if isinstance(entry, Value):
            return entry
        slots = self.stack_slots(frame, name, entry.kind)
        return assembled(entry.kind, (self.emit(f"load {llvm}, ptr {slot}") for llvm, slot in slots))

    def spilled(self, frame: Frame, name: Any, entry: Value | Stored, kind: Kind | None = None) -> Value | Stored:
        """The variable in its stack slots, where any block can read it. A constant needs none, unless it may change."""
        if kind is None and (isinstance(entry, Stored) or entry.known):
            return entry
        if isinstance(entry, Value) or entry.kind is not kind:
            value = self.coerce(self.fetched(frame, name, entry), kind or entry.kind)
            for (llvm, slot), leaf in zip(self.stack_slots(frame, name, value.kind), value.leaves(), strict=True):
                self.do(f"store {llvm} {leaf}, ptr {slot}")
        return Stored(kind or entry.kind)


class _Path:
    """A class, since `contextmanager` is slow to pass an exception on, and most paths end in one."""

    def __init__(self, flow: Flow) -> None:
        self._flow, self._activation, self._variables = flow, flow.activation, dict(flow.activation.variables)

    def __enter__(self) -> None:
        pass

    def __exit__(self, cls: Any, error: Any, traceback: Any) -> bool:
        if cls is Refusal:
            self._flow.refusals.append((*self._flow.place(), str(error)))
        elif cls and cls is not Unreachable and self._flow.last_place[0] < 0:
            self._flow.last_place = self._flow.place()
        self._activation.variables = self._variables
        return cls is Unreachable or cls is Refusal


def _same_constant(one: Any, other: Any) -> bool:
    if not (isinstance(one, Value) and one.known and isinstance(other, Value) and other.known):
        return False
    return one.kind.identity() == other.kind.identity() and one.leaves() == other.leaves()
