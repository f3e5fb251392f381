"""The program that a command line's class stands for, configured."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from pathlib import Path

from giraphy import Computation, RangePartitioner
from giraphy.api.program import parameters_of, set_parameters
from giraphy.bundles.lookup import builtin_names, find_program
from giraphy.errors import InputError
from launcher.giraph import classes
from launcher.giraph.arguments import CACHE_FILES, Settings
from launcher.giraph.classes import PACKAGE, PORTING_GUIDE, Example, look_up

_SOURCE_VERTEX = PACKAGE + "examples.RandomWalkWithRestartComputation.sourceVertex"
_PARTITIONER = "giraph.graphPartitionerFactoryClass"
_RANGE_PARTITIONERS = [f"{PACKAGE}partition.Simple{kind}RangePartitionerFactory" for kind in ("Int", "Long")]
_DO_NOTHING = ("master.DefaultMasterCompute", "worker.DefaultWorkerContext")
# Leaving these out would give another answer, so they are refused and not merely reported.
_JAVA_HOOKS = {
    "giraph.masterComputeClass": "write master_compute()",
    "giraph.workerContextClass": "write the worker hooks",
    "giraph.vertexValueFactoryClass": "set the value in compute()",
    "giraph.vertexResolverClass": "use resolve_vertex() and on_missing_vertex",
    "giraph.vertexValueCombinerClass": "merge the records beforehand",
    "giraph.vertexInputFilterClass": "filter with `giraphy run --parser`",
    "giraph.edgeInputFilterClass": "filter with `giraphy run --parser`",
}


def find_example(name: str) -> Example | None:
    """None for a Python program."""
    if name.endswith(".py") or ":" in name or name in builtin_names():
        return None
    return look_up(classes.EXAMPLES, name, "a computation", "Write it in Python and name the file in its place")


def configure(
    settings: Settings, example: Example | None, types: str, py_files: Sequence[Path], read: Callable[[str], bytes]
) -> Computation:
    program = _example(settings, example, types, read) if example else _python(settings, py_files)
    known = ["", *(PACKAGE + name for name in (*_DO_NOTHING, *(example.helpers if example else ())))]
    for setting, cure in _JAVA_HOOKS.items():
        if (name := settings.text(setting)) not in known:
            raise InputError(f"{setting} is {name}, and Giraphy runs no Java: {cure}. {PORTING_GUIDE}")
    if not settings.boolean("giraph.createEdgeSourceVertices", True):
        raise InputError("giraph.createEdgeSourceVertices=false is not supported: the source of an edge is a vertex")
    if not settings.boolean("giraph.vertex.resolver.create.on.msgs", True):
        program.on_missing_vertex, program.targets_are_vertices = "drop", False
    if name := settings.text("giraph.messageCombinerClass"):
        program.combiner = look_up(classes.COMBINERS, name, "a combiner", "Set `combiner` in the program")
    if settings.values.get(_PARTITIONER, "") in _RANGE_PARTITIONERS:
        factory, size = settings.text(_PARTITIONER), settings.integer("giraph.vertexKeySpaceSize") or 0
        if not 0 < size <= 2**63:
            raise InputError(f"{factory} needs a positive giraph.vertexKeySpaceSize")
        program.partitioner = RangePartitioner(0, size)
    return program


def _example(settings: Settings, example: Example, types: str, read: Callable[[str], bytes]) -> Computation:
    from launcher.giraph import examples

    program = getattr(examples, example.program)()
    given = {parameter: text for name, parameter in example.parameters.items() if (text := settings.text(name))}
    if isinstance(program, examples.RandomWalkWithRestart):
        files = [path.partition("#")[0] for path in settings.paths(CACHE_FILES)]
        listed = read(files[0]).decode(errors="replace").split() if files else []
        given["sources"] = settings.text(_SOURCE_VERTEX) or ",".join(listed)
    if isinstance(program, examples.Identity):
        program.value_type = {"D": float, "F": float, "T": None}.get(types[1], int)
    set_parameters(program, given)
    return program


def _python(settings: Settings, py_files: Sequence[Path]) -> Computation:
    """A setting is a parameter if its name, or the last word of it, is one."""
    spec, class_name = settings.text("giraph.computationClass"), settings.text("giraph.jython.class")
    cls = find_program(f"{spec}:{class_name}" if class_name and spec.endswith(".py") else spec, py_files)
    if not issubclass(cls, Computation):
        raise InputError(f"{spec} is a peer program: run it with `giraphy run`")
    program, declared = cls(), parameters_of(cls)
    names = [
        name for name in settings.unused() if not name.startswith("giraph.") and name.rpartition(".")[2] in declared
    ]
    set_parameters(program, {name.rpartition(".")[2]: settings.text(name) for name in names})
    own = any("targets_are_vertices" in vars(base) for base in cls.__mro__ if base is not Computation)
    if not own and spec not in builtin_names():
        program.targets_are_vertices = False
    return program
