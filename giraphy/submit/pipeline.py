"""The one path from what a user asks for to a checked `Job`, its bundle and a runner."""

from __future__ import annotations

import copy
import inspect
import os
import re
import tempfile
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, replace
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from giraphy.api.bsp import BSP
from giraphy.api.computation import Computation
from giraphy.api.program import Program, build, defines, misspellings, parameters_of, set_parameters
from giraphy.bundles.assembly import pack
from giraphy.bundles.lookup import check_definition, find_program, is_runnable, refuse_nested_job, users_traceback
from giraphy.errors import InputError, JobError, ProgramError
from giraphy.job import Job, Runner
from giraphy.patterns.query import Query
from giraphy.submit import sizing
from giraphy.submit.declared_size import check_declared_size
from giraphy.submit.needs import needs_of
from giraphy.submit.options import Options
from giraphy.submit.preparers import CopyRows
from giraphy.submit.progress import Progress
from giraphy.submit.user_paths import Places, as_paths
from hdfs_io.block_hosts import with_hosts
from hdfs_io.inputs import ReadOptions, plan_input
from hdfs_io.locality import placement_of, ranges_of
from hdfs_io.locations import Location, locate
from hdfs_io.outputs import OutputPlan
from hdfs_io.selection import choices_made

if TYPE_CHECKING:
    from giraphy.submit.in_memory import StagedGraph


@dataclass(frozen=True)
class Ended:
    """A job that its runner has handed back."""

    job: Job
    program: Program
    record: dict[str, Any]
    seconds: float  # as the user waited: the report's own leave out the start of the tasks
    labels: Mapping[str, Any]  # ids of an in-memory graph that travelled under a name

    def raise_unless_succeeded(self) -> None:
        if error := self.record.get("error"):
            raise {"input": InputError, "program": ProgramError}.get(error["kind"], JobError)(
                _unstaged(error["message"])
            )
        if self.record["state"] == "stopped":
            raise JobError(f"job {self.job.id} was stopped: run it again with --resume to continue")


@contextmanager
def submit(
    program: str | os.PathLike[str] | Program | type[Program],
    graph: Any,
    output: str | os.PathLike[str] | None,
    parameters: Mapping[str, Any],
    options: Options,
    progress: Progress,
) -> Iterator[Ended]:
    """Check everything, run the job, and hand back its end. Scratch output lasts as long as the `with` block."""
    refuse_nested_job()
    started = time.monotonic()
    runner = find_runner(options.runner, options.job.get("runner_options", {}))
    configured = _configure(program, parameters, options)
    for name, meant in misspellings(type(configured)).items():
        progress.warn(f"{type(configured).__name__}.{name} is never used. Did you mean {meant!r}?")
    job_id = f"{time.strftime('%Y%m%d-%H%M%S')}-{os.urandom(3).hex()}"
    places = Places(runner, options.hdfs_client)
    with ExitStack() as cleanup:
        with as_input_error():
            target = None if output is None else places.new_directory(output)
            settings = {"name": type(configured).__name__, **options.job}
            settings["checkpoint_dir"] = places.checkpoints(options.job, target)
            directory = locate(runner.job_directory(job_id), options.hdfs_client)
            scratch = directory / "scratch"
            if target:
                written = OutputPlan(target.uri, **options.write)
            else:
                written = OutputPlan((scratch / "output").uri, "arrow", options.write.get("edges", False))
            abandoned = cleanup.enter_context(ExitStack())
            abandoned.callback(_remove, directory)
            directory.mkdirs(private=True)
            uris, reading, staged, in_memory = _inputs(configured, graph, options, places, scratch)
            settings |= _plan(configured, uris, ReadOptions(**reading), options, staged, in_memory)
            is_dry = settings.get("runner_options", {}).get("dry_run")
            if is_dry and uris and not (staged or in_memory or reading.get("parser")):
                settings["input"]["request"] = {"uris": uris, "reading": reading}  # each run plans its input anew
            _check(configured, settings, options.runner == "local")
            # A local job directory is swept if this process is killed.
            temporary = tempfile.TemporaryDirectory(
                prefix="giraphy-bundle-", dir=None if directory.root else directory.path
            )
            bundle = Path(cleanup.enter_context(temporary))
            code = pack(configured, bundle, options.files, options.py_files)
            job = Job(id=job_id, program=code, output=written.to_json(), directory=directory.uri, **settings)
            check_declared_size(job, options.runner == "local")
            job.save(bundle)
            if not target:
                scratch.mkdirs()
        abandoned.pop_all()
        if clean_up := getattr(runner, "clean_up", None):
            abandoned.callback(clean_up, job)
        abandoned.callback(_remove, scratch)
        with progress.following(job, configured):
            record = runner.run(job, bundle, progress.show if target else _importing_reader(progress.show))
        if record["state"] == "running":  # detached: its files must stay
            abandoned.pop_all()
        yield Ended(job, configured, record, time.monotonic() - started, staged.labels if staged else {})


def rehearse(query: Query, graph: Any, options: Options) -> dict[str, Any]:
    """Inspect the input as `submit` does, and give the fields of Job that follow from it."""
    places = Places(find_runner(options.runner, options.job.get("runner_options", {})), options.hdfs_client)
    with as_input_error(), tempfile.TemporaryDirectory(prefix="giraphy-") as scratch:
        uris, reading, staged, in_memory = _inputs(query, graph, options, places, locate(scratch))
        return _plan(query, uris, ReadOptions(**reading), options, staged, in_memory)


def find_runner(name: str, options: Mapping[str, Any]) -> Runner:
    from importlib.metadata import entry_points

    runners = entry_points(group="giraphy.runners")
    if name not in runners.names:
        raise InputError(f"there is no runner {name!r}: choose from {', '.join(sorted(runners.names))}")
    factory = runners[name].load()
    try:
        inspect.signature(factory).bind(**options)
    except TypeError:
        flags = ", ".join("--" + option.replace("_", "-") for option in options)
        raise InputError(f"the {name} runner has no use for {flags}: is `-r hadoop` missing?") from None
    return factory(**options)


def _importing_reader(watch: Callable[[dict[str, Any]], None]) -> Callable[[dict[str, Any]], None]:
    """Once the tasks are up, import what reads their output back: for a small job that is a fifth of the wait."""
    importing = threading.Thread(target=import_module, args=["giraphy.submit.fetching"])

    def watch_and_import(status: dict[str, Any]) -> None:
        if status["phase"] != "starting" and importing.ident is None:
            importing.start()
        watch(status)

    return watch_and_import


@contextmanager
def _as_users_error(cls: type) -> Iterator[None]:
    """Around the program's own code, where it runs on the client."""
    try:
        yield
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"{cls.__name__}: {error}") from None
    except Exception as error:
        raise InputError(f"{cls.__name__} could not be set up:\n{users_traceback(error)}") from None


@contextmanager
def as_input_error() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"{error.filename}: {error.strerror}" if error.filename else str(error)) from None
    except InputError as error:
        error.args = (_unstaged(str(error)),)
        raise


def _unstaged(message: str) -> str:
    """The files that stand for a graph in memory mean nothing to the user."""
    return re.sub(r"^\S*/scratch/input/(edges|vertices)(-frame)?\.parquet", r"the \1 in memory", message)


def _remove(location: Location) -> None:
    with suppress(OSError):  # never hide the job's own error behind this one
        location.delete()


def _configure(program: Any, parameters: Mapping[str, Any], options: Options) -> Program:
    if isinstance(program, Query):
        return program
    if isinstance(program, str | os.PathLike):
        program = find_program(os.fspath(program), options.py_files)
    cls = program if isinstance(program, type) else type(program)
    if not is_runnable(cls):
        raise InputError(f"{cls.__name__} is not a Computation with compute(), nor a BSP with bsp()")
    with _as_users_error(cls):
        if program is cls:
            return build(cls, parameters)
        configured = copy.copy(program)
        set_parameters(configured, parameters)
        return configured


def _inputs(
    program: Program, graph: Any, options: Options, places: Places, scratch: Location
) -> tuple[list[str], dict[str, Any], StagedGraph | None, dict[str, str]]:
    """The URIs and the fields of ReadOptions; and for what was in memory, the graph and each file's fingerprint."""
    reading, in_memory = dict(options.read), {}
    if as_paths(reading.get("vertices")) is None and not isinstance(reading["vertices"], list | tuple):
        from giraphy.submit.in_memory import stage_vertices

        uri, in_memory[uri] = stage_vertices(reading["vertices"], scratch / "input")
        reading["vertices"] = uri
    else:
        reading = places.reading(reading)
    if isinstance(program, Computation):
        if reading.get("keep") and options.write.get("edges"):
            raise InputError("--keep writes columns beside the vertices, and --output-edges writes none")
        reading["wanted"] = needs_of(program, bool(options.write.get("edges")))
    elif isinstance(program, Query):
        reading["wanted"] = program.wanted()
    elif isinstance(program, CopyRows):
        reading["wanted"] = {"weights": "written"}  # a null is noted, and is refused only by a job that uses it
    if (paths := as_paths(graph)) is not None:
        return places.inputs(paths, scratch), reading, None, in_memory
    from giraphy.submit.in_memory import stage_graph, stage_records

    stage = stage_graph if isinstance(program, Computation | Query) else stage_records
    staged = stage(graph, scratch / "input", reading)
    staged.rename_parameters(program)
    return staged.uris, staged.reading, staged, in_memory | dict.fromkeys(staged.files, staged.fingerprint)


def _plan(
    program: Program,
    uris: list[str],
    reading: ReadOptions,
    options: Options,
    staged: StagedGraph | None,
    in_memory: Mapping[str, str],
) -> dict[str, Any]:
    """The fields of Job that follow from the input. Also fills the parameters that the input names."""
    asked = {name: options.job.get(name) for name in sizing.Shape._fields}
    if isinstance(program, BSP) and not isinstance(program, CopyRows):
        from giraphy.peers.intake import plan_peer_input

        _refuse_graph_options(program, options)
        shape = sizing.peer_shape(**asked, usual=getattr(program, "default_peers", 1))
        records = plan_peer_input(program, uris, reading, options.hdfs_client)
        if records and staged:
            records |= {"fingerprint": staged.fingerprint, "description": staged.description}
        return {**shape._asdict(), "input": records}
    if not uris:
        asker = "a pattern" if isinstance(program, Query) else type(program).__name__
        raise InputError(f"{asker} needs a graph: give -i PATH, or try -i sample:karate")
    cores = sizing.usable_cores() if options.runner == "local" else None
    plan = plan_input(uris, reading, 1, options.hdfs_client, in_memory)
    shape = sizing.graph_shape(plan.size, cores, memory=options.job.get("memory"), **asked)
    if not plan.prepared:
        plan = replace(plan, placement=placement_of(plan, options.hdfs_client))
    plan = plan.resplit(shape.splits(plan.size))
    if isinstance(program, Query):
        program.bind(plan, staged is not None)
        assert reading.wanted
        reading.wanted.update(program.wanted())  # for a job that --dry-run stages, which plans its input anew
        plan = replace(plan, selection=replace(plan.selection, **program.wanted()))
    if cores is None and shape.workers > 1 and plan.size >= sizing.LARGE_INPUT and not plan.prepared:
        plan = with_hosts(plan, options.hdfs_client)  # which starts a JVM
    unset = parameters_of(type(program)).keys() - vars(program).keys()
    set_parameters(program, {name: value for name, value in plan.parameters.items() if name in unset})
    if staged:
        alone = not choices_made(reading) and "vertices" not in options.read
        plan = replace(
            plan, fingerprint=staged.fingerprint if alone else plan.fingerprint, description=staged.description
        )
    undirected = bool(options.job.get("undirected") or staged and staged.undirected)
    planned = plan.to_json()
    if isinstance(program, CopyRows):
        shape = program.take(plan, shape)
    elif plan.prepared and isinstance(program, Computation) and program.partitioner is None:
        from hdfs_io.prepared.planning import as_built, form_of

        form = form_of(program.direction, undirected or plan.undirected)
        ranges = ranges_of(plan.placement, shape.partitions)
        planned = as_built(planned, locate(uris[0], options.hdfs_client), form, shape.partitions, ranges)
    return {**shape._asdict(), "input": planned, "undirected": undirected}


def _refuse_graph_options(program: Program, options: Options) -> None:
    given = {
        "--mode compiled": options.job.get("mode") == "compiled",
        "--undirected": options.job.get("undirected"),
        "--trace-vertex": options.job.get("trace_vertex"),
        "--output-edges": options.write.get("edges"),
    }
    given |= {f"--{name.replace('_', '-')}": True for name in choices_made(ReadOptions(**options.read))}
    if flags := [flag for flag, value in given.items() if value]:
        raise InputError(f"{flags[0]} is for vertex programs, and {type(program).__name__} is a peer program")


def _check(program: Program, settings: Mapping[str, Any], is_local: bool) -> None:
    cls = type(program)
    check_definition(program)
    if missing := [name for name in parameters_of(cls) if not hasattr(program, name)]:
        raise InputError(f"{cls.__name__} needs " + " ".join(f"-p {name}=..." for name in missing))
    with _as_users_error(cls):
        program.check_parameters()
    if is_local and settings["workers"] > (most := sizing.most_local_workers()):
        raise InputError(f"this machine has the memory for at most {most} workers, not {settings['workers']:,}")
    if settings.get("recovery") == "optimistic" and not (isinstance(program, Computation) and program.can_compensate()):
        cause = (
            "cannot compensate with these parameters" if defines(cls, "compensate") else "has no compensate() method"
        )
        raise InputError(f"--recovery optimistic is refused, since {cls.__name__} {cause}: use rollback or confined")
