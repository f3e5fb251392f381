"""The units that are built from a program: a phase's sweep, a combiner, a partitioner, and the collector."""

from __future__ import annotations

import importlib
import pkgutil
import traceback
from collections.abc import Callable
from typing import Any

from giraphy.compiler import library
from giraphy.compiler.blueprint import Blueprint, Combining, Guesses
from giraphy.compiler.language.translator import Translator
from giraphy.compiler.library import heap, reducing, sweeping
from giraphy.compiler.library import waves as in_waves
from giraphy.compiler.library.inputs import Self
from giraphy.compiler.library.partitioning import owners
from giraphy.compiler.machine.assembling import assemble
from giraphy.compiler.machine.cache import Code
from giraphy.compiler.survey import Survey

for _module in pkgutil.walk_packages(library.__path__, f"{library.__name__}."):
    importlib.import_module(_module.name)  # each registers what it stands for

_BOX = ["Words", "Ints", "Ints", "int"]
_ROWS = ["Words", "Longs", "Longs", "Ints"]


def attempt(builder: str, subject: Any, survey: Survey, text_of: Callable[[Any], str], **setting: Any) -> Code:
    """The unit, or where it cannot be compiled, no code and the reason: that is worth caching too."""
    translator = Translator(survey, text_of, setting["wraps"])
    translator.notebook |= setting
    try:
        facts = globals()[builder](translator, subject) or {}
        return Code(b"", {"refusal": translator.refusals[0]}) if translator.refusals else _assembled(translator, facts)
    except (MemoryError, OSError):
        raise
    except Exception as error:  # the interpreter can still run the job
        cause = f"the compiler failed with {type(error).__name__}({str(error)[:200]!r}), which is a fault of Giraphy's"
        return Code(b"", {"refusal": (*translator.last_place, cause), "traceback": traceback.format_exc()})


def _assembled(translator: Translator, facts: dict[str, Any]) -> Code:
    facts["allocates"] = ("library", ("allocates",)) in translator.everywhere.notes
    facts |= {"sites": list(translator.sites), "calls": translator.notebook.get("calls", [])}
    facts["inputs"] = [
        [each.source, each.start, each.attribute.shapes] for each in translator.notebook.get("inputs", {}).values()
    ]
    return assemble(str(translator.module), translator.entries, facts)


def sweep(translator: Translator, blueprint: Blueprint) -> dict[str, Any]:
    blueprint.program = Self(blueprint.schema.cls, blueprint.attributes)

    def write() -> None:
        translator.entry("sweep", sweeping.sweep, sweeping.KINDS, blueprint)
        for tally in blueprint.tallies:
            if ("library", ("logs", tally.name)) in translator.everywhere.notes:
                translator.entry(f"total{tally.number}", reducing.total, ["Words", "Longs"], tally)

    translator.settle(write, blueprint.progress)
    if blueprint.foresee(translator.notebook["names"]):
        translator.settle(write, blueprint.progress)
    return {
        "counters": translator.notebook.get("counters", []),
        "kind": blueprint.narrow_kind,
        "guesses": blueprint.guesses.plain(),
        "recursive": translator.recursive,
    }


def combiner(translator: Translator, subject: tuple[Any, dict[str, Any]]) -> None:
    reducer, guesses = subject[0], Guesses(subject[1])
    plan = Combining(reducer, guesses.channel("", reducer.layout))

    def write() -> None:
        translator.entry("fold", reducing.fold, ["Ints", "Ints", "Words", *_BOX], plan)
        translator.entry("fold_direct", reducing.fold_direct, ["Words", *_BOX], plan)
        translator.entry("broadcast", reducing.broadcast, [*_ROWS, *_BOX], plan)
        if reducer.absent is not None:
            translator.entry("push", reducing.push, [*_ROWS, "Longs"], plan)
            translator.entry("pull", reducing.pull, ["Longs", "Ints", "Ints", "Longs"], plan)
            translator.entry("soak", reducing.soak, ["Ints", "Longs", "Longs"], plan)

    translator.settle(write, guesses.plain)


def waves(translator: Translator, subject: tuple[Any, bool]) -> None:
    plan = Combining(subject[0], {}, subject[1])

    def write() -> None:
        translator.entry("next_wave", in_waves.next_wave, ["int"], plan, raw=True)
        translator.entry("call_next_wave", in_waves.call_next_wave, ["int"])
        translator.entry("begin", in_waves.begin, [], plan)
        translator.entry("receive", in_waves.receive, ["Ints", "Ints", "Words"], plan)
        translator.entry("end", in_waves.end, [], plan)
        if plan.improving and plan.reducer.absent is not None:
            translator.entry("offer", in_waves.offer, ["Words", "Longs"], plan)
            translator.entry("pull", in_waves.pull, ["Longs", "int"], plan)

    translator.settle(write)


def partitioner(translator: Translator, function: Any) -> None:
    translator.settle(lambda: translator.entry("owners", owners, ["Longs", "int", "Ints"], function))


def collector(translator: Translator, _: None) -> None:
    def write() -> None:
        translator.entry("new_block", heap.new_block, ["int"], raw=True)
        translator.entry("free_blocks", heap.free_blocks, [])

    translator.settle(write)
