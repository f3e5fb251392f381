"""Reading and writing variables. One that a nested function shares lives in a cell, whose kind covers every write."""

from __future__ import annotations

import builtins
from typing import Any

from giraphy.api.source_text import free_variables
from giraphy.compiler.language.flow import UNBOUND, Flow, Frame
from giraphy.compiler.language.kinds import INT, NEVER, Kind, Union
from giraphy.compiler.language.source import Source
from giraphy.compiler.language.values import Value, assembled

_EPOCH = ".epoch"  # counts a frame's calls: its slots serve one at a time, and a closure may outlive that


class Variables(Flow):
    statics: dict[Any, int]  # where the cells that outlined functions share are, in the entry's frame
    static_words: int
    scopes: dict[Any, dict[str, Any]]

    def constant(self, value: Any) -> Value:
        raise NotImplementedError

    def _owner(self, name: str, frame: Frame | None) -> Frame | None:
        while frame and name not in frame.source.locals:
            frame = None if name in frame.source.globals else frame.enclosing
        return frame

    def read(self, name: str) -> Value:
        frame = self.activation.frame
        owner = self._owner(name, frame)
        if owner is None:
            return self._global(frame, name)
        if name in owner.source.captured:
            return self.bound(self.read_cell(owner, name), UnboundLocalError if owner is frame else NameError)
        if name not in self.activation.variables:
            self.world.note(frame.notes, ("unbound", name))  # so the next pass tracks whether it has a value
            self.throw(UnboundLocalError)
        return self.bound(self.fetched(frame, name, self.activation.variables[name]), UnboundLocalError)

    def _global(self, frame: Frame, name: str) -> Value:
        if frame.function not in self.scopes:
            self.scopes[frame.function] = free_variables(frame.function)
        for scope in (self.scopes[frame.function], frame.function.__globals__, vars(builtins)):
            if name in scope:
                return self.constant(scope[name])
        self.refuse(f"{name} is not defined")

    def write(self, name: str, value: Value) -> None:
        owner = self._owner(name, self.activation.frame)
        if owner is None:
            self.refuse(f"{name} outlives the vertex's call: keep it in vertex.value or an aggregator")
        if name in owner.source.captured:
            self.write_cell(owner, name, value)
        else:
            self.activation.variables[name] = value

    def bound(self, value: Value, error: type) -> Value:
        """The value, having raised where it was never assigned."""
        keys = [member.key for member in value.kind.members]
        if UNBOUND.kind.key not in keys:
            return value
        if len(keys) == 1:
            self.throw(error)
        (tag, *members), place = value.ir, keys.index(UNBOUND.kind.key)
        self.throw_unless(self.emit(f"icmp ne i64 {tag.ir}, {place}"), error)
        del members[place]
        if len(members) == 1:
            return members[0]
        later = self.emit(f"zext i1 {self.emit(f'icmp sgt i64 {tag.ir}, {place}')} to i64")
        tag = Value(INT, self.emit(f"sub i64 {tag.ir}, {later}"))
        return Value(Union(tuple(member.kind for member in members)), (tag, *members))

    def _shared(self, frame: Frame, name: Any, kind: Kind) -> str | None:
        if frame.host is not self.function and kind.leaves:
            if frame.host and not frame.host.is_entry:
                self.refuse(f"a recursive function shares {name} with another one inside it: pass it as an argument")
            self.world.note(frame.notes, ("shared", name))
        if ("shared", name) not in frame.notes:
            return None
        if (frame, name) not in self.statics:
            self.statics[frame, name] = self.static_words
            self.static_words += kind.words
        return self.emit(f"getelementptr inbounds i64, ptr %statics, i64 {self.statics[frame, name]}")

    def read_cell(self, frame: Frame, name: Any) -> Value:
        kind = frame.cells.get(name, NEVER)
        if kind is NEVER:
            self.give_up("nothing was ever stored here")
        if place := self._shared(frame, name, kind):
            return self.load(kind, place, "statics")
        slots = self.stack_slots(frame, name, kind)
        return assembled(kind, (self.emit(f"load {llvm}, ptr {slot}") for llvm, slot in slots))

    def write_cell(self, frame: Frame, name: Any, value: Value) -> None:
        value = self.coerce(value, self.world.admit(frame.cells, name, value.kind))
        if place := self._shared(frame, name, value.kind):
            return self.store(value, place, "statics")
        for (llvm, slot), leaf in zip(self.stack_slots(frame, name, value.kind), value.leaves(), strict=True):
            self.do(f"store {llvm} {leaf}, ptr {slot}")

    def begin(self, frame: Frame, arguments: dict[str, Value]) -> dict[str, Any]:
        """Start a call, and give the variables that it has to itself."""
        source, frame.host = frame.source, self.function
        if source.captured or source.is_generator:
            frame.cells.setdefault(_EPOCH, INT)
            self.write_cell(frame, _EPOCH, Value(INT, self.emit(f"add i64 {self.read_cell(frame, _EPOCH).ir}, 1")))
        for name in sorted(source.captured):
            self.write_cell(frame, name, arguments.get(name, UNBOUND))
        unbound = sorted(name for fact, name in frame.notes if fact == "unbound")
        return dict.fromkeys(unbound, UNBOUND) | {n: v for n, v in arguments.items() if n not in source.captured}

    def frames_shared_with(self, source: Source, enclosing: Frame | None) -> list[Frame]:
        owners = {self._owner(name, enclosing) for name in source.free}
        return sorted((owner for owner in owners if owner), key=lambda owner: owner.number)

    def epochs(self, frames: list[Frame]) -> list[Value]:
        return [self.read_cell(frame, _EPOCH) for frame in frames]

    def check_epochs(self, frames: list[Frame], epochs: Any) -> None:
        for now, then in zip(self.epochs(frames), epochs, strict=False):
            same = self.emit(f"icmp eq i64 {now.ir}, {then.ir}")
            self.require(same, "an iterator or a nested function is used after the same code has made another")
