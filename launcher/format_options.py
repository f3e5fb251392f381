"""The command line's options for reading the input and writing the output."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import fields
from typing import Any, TypeVar

import click

from hdfs_io.layout import INPUT_FORMATS, ReadOptions
from hdfs_io.locations import HDFS_CLIENTS
from hdfs_io.outputs import OUTPUT_FORMATS

Command = TypeVar("Command", bound=Callable[..., Any])

_OPTIONS = [
    click.option("--format", type=click.Choice(INPUT_FORMATS), help="The input's format, if not found by itself."),
    click.option("--vertices", metavar="PATH", help="Rows of `id [value]`: isolated vertices and initial values."),
    click.option("--columns", metavar="SOURCE,TARGET[,WEIGHT]", help="Columns, by header or by position from 1."),
    click.option("--delimiter", metavar="CHARACTER", help="What separates fields: a character, `tab` or `space`."),
    click.option("--header/--no-header", default=None, help="Whether the first line names the columns."),
    click.option("--skip-lines", type=click.IntRange(0), default=0, metavar="N", help="Pass over a title of N lines."),
    click.option("--decimal", type=click.Choice([".", ","]), help="The decimal mark of weights and values."),
    click.option("--encoding", metavar="NAME", help="The input's code page, such as cp1252."),
    click.option("--parser", metavar="FILE.py[:FUNCTION]", help="Your own function from a line to its edges."),
    click.option("--output-format", type=click.Choice(OUTPUT_FORMATS), default="text", show_default=True),
    click.option("--output-edges", is_flag=True, help="Write the edges in place of the vertices."),
    click.option("--hdfs-client", type=click.Choice(HDFS_CLIENTS), default="native", show_default=True),
]


def format_options(command: Command) -> Command:
    for option in reversed(_OPTIONS):
        command = option(command)
    return command


def take_read_options(arguments: dict[str, Any]) -> ReadOptions:
    """Remove the input's options from a command's keyword arguments."""
    return ReadOptions(**{field.name: arguments.pop(field.name) for field in fields(ReadOptions)})
