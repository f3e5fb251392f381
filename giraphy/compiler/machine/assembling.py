"""From LLVM's IR to an object file."""

from __future__ import annotations

import functools
from typing import Any

from giraphy.compiler.machine.cache import Code
from giraphy.compiler.machine.linking import start_llvm, target_machine


@functools.cache
def _prefer_selects() -> None:
    if start_llvm().get_process_triple().startswith("x86"):
        # LLVM would turn a combiner's min or max back into a branch, which no processor can predict.
        start_llvm().set_option("", "-x86-cmov-converter=false")


def optimise(module: Any) -> None:
    llvm = start_llvm()
    builder = llvm.create_pass_builder(target_machine(), llvm.create_pipeline_tuning_options(speed_level=2))
    builder.getModulePassManager().run(module, builder)


def finish(module: Any, entries: dict[str, list[str]], facts: dict[str, Any]) -> Code:
    _prefer_selects()
    symbols = [*module.functions, *module.global_variables]
    needed = [symbol.name for symbol in symbols if symbol.is_declaration and not symbol.name.startswith("llvm.")]
    return Code(target_machine().emit_object(module), {**facts, "entries": entries, "symbols": needed})


def assemble(text: str, entries: dict[str, list[str]], facts: dict[str, Any]) -> Code:
    llvm, machine = start_llvm(), target_machine()
    module = llvm.parse_assembly(text)
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    module.verify()
    optimise(module)
    return finish(module, entries, facts)
