"""`giraphy run`. Apart from the first few, each flag is the keyword of `giraphy.run` with the same name."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click
from click import Option

from giraphy.job import Job
from giraphy.submit.options import CHOICES
from hdfs_io.layout import MERGES, NULL_RULES
from launcher.format_options import FORMAT_OPTIONS
from launcher.runner_options import RUNNER_OPTIONS


def _number(*names: str, help: str, metavar: str = "N") -> Option:
    return Option(names, type=int, metavar=metavar, help=help)


def _choice(name: str, help: str) -> Option:
    field = name.removeprefix("--").replace("-", "_")
    return Option([name], type=click.Choice(CHOICES[field]), help=f"{help} Default: {getattr(Job, field)}.")


def _seconds(name: str, help: str) -> Option:
    default = getattr(Job, name.removeprefix("--").replace("-", "_"))
    return Option([name], type=float, metavar="SECONDS", help=f"{help} Default: {default:g}.")


_JOB = [
    Option(
        ["-i", "--input", "inputs"],
        multiple=True,
        metavar="PATH",
        help="A file, directory, glob, - or sample:karate. Repeatable.",
    ),
    Option(["-o", "--output"], metavar="DIR", help="A new directory for the result. Default: standard output."),
    Option(
        ["-p", "--param", "parameters"], multiple=True, metavar="NAME=VALUE", help="Set a parameter of the program."
    ),
    Option(["--top"], type=click.IntRange(min=1), metavar="K", help="Print only the K highest values."),
    Option(["--undirected"], is_flag=True, help="Let each edge go both ways."),
    _number("--max-supersteps", help="End after N supersteps, with the values as they are then."),
    _choice("--mode", "Whether to compile compute(); auto does where it can."),
    _number("--seed", help="The seed of vertex.random(). Default: 0."),
    Option(["--files"], multiple=True, metavar="PATH", help="Ship a file or directory for the program to read."),
    Option(["--py-files"], multiple=True, metavar="PATH", help="Ship a module, package, zip or wheel to import."),
]
_TABLES = [
    Option(["--where"], metavar="SQL", help="Keep the edges' rows for which this condition holds."),
    Option(["--vertex-where"], metavar="SQL", help="The same for vertices. A dropped vertex takes its edges along."),
    Option(["--vertex-id"], metavar="COLUMN", help="The id's column in --vertices. A+B is an id of two columns."),
    Option(["--keep"], metavar="COLUMN,...", help="Write these columns of --vertices beside the result."),
    Option(["--bipartite"], is_flag=True, help="Sources and targets are separate spaces: source:1 and target:1."),
    Option(["--simple"], is_flag=True, help="Drop loops and merge repeated edges, after --undirected."),
    Option(["--merge"], type=click.Choice(MERGES), help="How --simple combines weights. Default: it keeps the first."),
    Option(["--nulls"], type=click.Choice(NULL_RULES), help="What becomes of a row with a null id. Default: refuse."),
    Option(["--null"], multiple=True, metavar="TEXT", help="A further spelling of null; '' for none. Repeatable."),
    Option(["--column-names"], metavar="A,B,...", help="Titles for edges that have no header, as in Hive's text."),
    Option(["--vertex-column-names"], metavar="A,B,...", help="The same for --vertices."),
]
_RESOURCES = [
    Option(["-r", "--runner"], metavar="local|hadoop", help="Where the job runs. Default: local."),
    _number("-w", "--workers", help="Worker processes. Default: one locally, else by the input's size."),
    _number("--threads", help="Threads in each worker. Default: locally, a share of the cores."),
    _number("--partitions", help="For a fixed count the output is the same bit for bit. Default: 6, more if large."),
    Option(["--memory"], metavar="SIZE", help="Memory for each task, as in 4g."),
    Option(["--zookeeper"], metavar="HOSTS", help="The ensemble, as host:port,host:port[/chroot]."),
    _choice("--barrier", "What synchronises supersteps."),
    _choice("--hdfs-client", "The library that talks to HDFS."),
    Option(["--encrypt"], is_flag=True, help="Encrypt the traffic between tasks."),
    Option(["--ports"], metavar="LOW-HIGH", help="The only ports that the job listens on. Default: any."),
]
_FAILURE = [
    _number("--checkpoint-every", metavar="K", help="Checkpoint every K supersteps; 0: never. Default: by time."),
    Option(["--checkpoint-dir"], metavar="DIR", help="Where checkpoints go. Default: hidden, beside the output."),
    Option(["--resume"], is_flag=True, help="Continue from the latest checkpoint."),
    _choice("--recovery", "What happens when a worker dies."),
    _number("--max-restarts", help=f"Failures to survive while making no progress. Default: {Job.max_restarts}."),
    _seconds("--start-timeout", "How long to wait for tasks to start."),
    _seconds("--session-timeout", "How long a task may be silent before it counts as dead."),
]
_WATCHING = [
    Option(["--report"], type=click.Path(dir_okay=False, path_type=Path), help="Write the job's figures as JSON."),
    Option(["--trace-vertex"], metavar="ID", help="Print this vertex's messages and value at each superstep."),
    Option(["--name"], help="The job's name. Default: the program's."),
    Option(["-q", "--quiet"], is_flag=True, help="Print only warnings and errors on standard error."),
]
OPTION_LISTS: dict[str, list[Option]] = {
    "The job": _JOB,
    "Formats": FORMAT_OPTIONS,
    "Choosing the graph": _TABLES,
    "Resources": _RESOURCES,
    "Failure": _FAILURE,
    "Watching": _WATCHING,
    "Hadoop": RUNNER_OPTIONS,  # the runner's own: they become Job.runner_options
}


class GroupedCommand(click.Command):
    option_lists = OPTION_LISTS
    unknown_option_hint = " A program's own parameter is set with -p {name}=VALUE."
    allow_extra_args = True  # to refuse them with a hint

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        try:
            extra = super().parse_args(ctx, args)
        except click.NoSuchOption as error:
            ctx.fail(error.format_message() + self.unknown_option_hint.format(name=error.option_name.lstrip("-")))
        if extra and not ctx.resilient_parsing:
            ctx.fail(f"Unexpected argument {extra[0]!r}. Each input needs its own -i, and a glob needs quotes.")
        return extra

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for heading, options in self.option_lists.items():
            if rows := [row for option in options if (row := option.get_help_record(ctx))]:
                with formatter.section(heading):
                    formatter.write_dl(rows)


@click.command(cls=GroupedCommand, params=[option for options in OPTION_LISTS.values() for option in options])
@click.argument("program")
def run(program: str, inputs: tuple[str, ...], output: str | None, parameters: tuple[str, ...], **flags: Any) -> None:
    """Run a program on a graph.

    PROGRAM is a built-in (see `giraphy algorithms`), file.py, file.py:Class or module:Class.
    """
    from launcher.console import execute

    given = keywords_of(flags)
    execute(program, inputs, None if output == "-" else output, dict(map(_split_parameter, parameters)), **given)


def keywords_of(flags: dict[str, Any]) -> dict[str, Any]:
    given = {name: value for name, value in flags.items() if value is not None and value is not False and value != ()}
    given |= {name: flags[name] for name in ("header", "vertex_header")}  # here False is not the same as unset
    runners = [str(option.name) for option in OPTION_LISTS["Hadoop"]]
    given["runner_options"] = {name: given.pop(name) for name in runners if name in given}
    return given


def _split_parameter(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not equals:
        raise click.BadParameter(f"{text!r} is not NAME=VALUE", param_hint="-p")
    return name.strip().replace("-", "_"), value
