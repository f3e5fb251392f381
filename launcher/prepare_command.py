"""`giraphy prepare`."""

from __future__ import annotations

import time
from typing import Any

import click
from click import Option

from launcher.run_command import OPTION_LISTS, GroupedCommand, keywords_of

_OWN = [
    Option(["-i", "--input", "inputs"], multiple=True, required=True, metavar="PATH", help="As for `giraphy run`."),
    Option(["-o", "--output"], required=True, metavar="DIR", help="A new directory for the prepared graph."),
    Option(["--undirected"], is_flag=True, help="Let each edge go both ways, in every job."),
    Option(
        ["--direction", "directions"],
        type=click.Choice(["out", "reversed", "undirected", "both"]),
        multiple=True,
        help="Build partitions for programs of this direction. Repeatable. Default: all but reversed.",
    ),
    Option(["--py-files"], multiple=True, metavar="PATH", help="Ship what --parser imports."),
    Option(["-q", "--quiet"], is_flag=True, help="Print only warnings and errors."),
]
_LEFT_OUT = {"output_format", "output_edges", "detach", "dry_run", "barrier"}
_LEFT_OUT |= {"checkpoint_every", "checkpoint_dir", "resume", "recovery"}
_SHARED = ("Formats", "Choosing the graph", "Resources", "Failure", "Hadoop")
_LISTS = {"The graph": _OWN} | {
    heading: [option for option in OPTION_LISTS[heading] if option.name not in _LEFT_OUT] for heading in _SHARED
}


class _PrepareCommand(GroupedCommand):
    option_lists, unknown_option_hint = _LISTS, ""


@click.command(cls=_PrepareCommand, params=[option for options in _LISTS.values() for option in options])
def prepare(inputs: tuple[str, ...], output: str, directions: tuple[str, ...], quiet: bool, **flags: Any) -> None:
    """Store a graph in the form that loads fastest.

    Any program then takes `-i DIR`, and gives the output that the original input gives.
    """
    from giraphy.submit import preparing
    from giraphy.submit.options import Options
    from giraphy.submit.progress import Progress, counted

    started = time.monotonic()
    manifest = preparing.prepare(inputs, output, directions, Options.sort(keywords_of(flags)), quiet)
    counts = {len(seals) for seals in manifest.built.values()}
    built = f", built in {counted(counts.pop(), 'partition')} for {', '.join(manifest.built)}" if counts else ""
    Progress(quiet).tell(f"done in {time.monotonic() - started:.1f} s: {counted(manifest.edges, 'edge')}{built}")
    Progress(quiet).tell(f"output: {output}")
