"""`giraphy jar`: what was `hadoop jar`."""

from __future__ import annotations

import sys
import tempfile
from contextlib import ExitStack, redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING

import click

from launcher.giraph import arguments, classes

if TYPE_CHECKING:
    from launcher.giraph.conversion import Submission


@click.command(context_settings={"ignore_unknown_options": True, "allow_interspersed_args": False})
@click.argument("jar_file", metavar="JAR")
@click.argument("words", nargs=-1, type=click.UNPROCESSED, metavar=f"{arguments.RUNNER} [-D K=V]... CLASS FLAGS...")
@click.pass_context
def jar(context: click.Context, jar_file: str, words: tuple[str, ...]) -> None:
    """Run a Giraph command line, with `giraphy` in place of `hadoop`.

    CLASS is one of Giraph's examples (-la lists them) or a Python program. The jar is not opened. The job runs on the
    cluster if Hadoop is configured, and on this machine if not. With -h after the runner's name, lists the flags.
    """
    from launcher.giraph.conversion import site_defaults, translate

    settings = arguments.parse(words, site_defaults())
    if "h" in settings.switches:
        flags = (f"  -{short}, --{long}" for short, (long, _) in arguments.FLAGS.items())
        click.echo("\n".join([context.get_usage(), *flags, "  -q, -h, -la"]))
    elif "la" in settings.switches:
        listed = (f"  {example.title} - {classes.PACKAGE}{name}" for name, example in classes.EXAMPLES.items())
        click.echo("\n".join(["Supported algorithms:", *listed]))
    else:
        with tempfile.TemporaryDirectory(prefix="giraphy-jar-") as scratch, redirect_stdout(sys.stderr):
            _run(translate(settings, Path(scratch)), quiet="q" in settings.switches)


def _run(asked: Submission, quiet: bool) -> None:
    from giraphy.submit.pipeline import submit
    from giraphy.submit.progress import Progress
    from launcher.giraph.aggregator_file import AggregatorFile
    from launcher.giraph.counters import as_hadoop_prints, giraph_counters

    if asked.ignored:
        click.echo(
            f"warning: these options have no meaning here, and are ignored: {', '.join(asked.ignored)}", err=True
        )
    progress = Progress(quiet)
    with ExitStack() as stack:
        aggregators = None
        if asked.aggregator_file:
            aggregators = AggregatorFile(asked.aggregator_file, asked.aggregator_frequency, asked.aggregator_prefix)
            stack.enter_context(aggregators.recording(asked.program))
        ended = stack.enter_context(submit(asked.program, asked.inputs, asked.output, {}, asked.options, progress))
        ended.raise_unless_succeeded()
        report = ended.record["report"]
        groups = giraph_counters(report, ended.job)
        if aggregators:
            aggregators.write(report["aggregators"], groups["Giraph Stats"]["Superstep"])
    progress.tell(f"Job {ended.job.id} completed successfully")
    progress.tell(as_hadoop_prints({**groups, "Program": report.get("counters") or {}}))
