"""`giraphy algorithms`."""

from __future__ import annotations

import inspect
import re
import sys

import click

from giraphy.api.program import Parameter, Program, describe_type, parameters_of
from giraphy.bundles.lookup import builtin_names, find_builtin, find_program


@click.command()
@click.argument("name", required=False)
def algorithms(name: str | None) -> None:
    """List the built-in programs, or describe one.

    NAME can be your own program too, as `giraphy run` takes it.
    """
    page = click.HelpFormatter(max_width=120)
    if name is None:
        page.write_dl([(each, _description(find_builtin(each)).partition("\n")[0]) for each in builtin_names()])
        page.write("\n`giraphy algorithms NAME` shows a program's definition and parameters.\n")
    else:
        cls = find_program(name)
        page.write(f"{_description(cls)}\n")
        rows = [_row(cls, parameter) for parameter in parameters_of(cls).values()]
        with page.section("Parameters"):
            page.write_dl(rows or [("none", "")], col_max=36)
    click.echo(page.getvalue(), nl=False)


def _description(cls: type[Program]) -> str:
    return inspect.cleandoc(cls.__doc__ or sys.modules[cls.__module__].__doc__ or cls.__name__)


def _row(cls: type[Program], parameter: Parameter) -> tuple[str, str]:
    default = parameter.default
    if isinstance(default, tuple | list):
        default = ",".join(map(str, default))
    shown = (
        "..." if parameter.required else str(default).lower() if default is None or type(default) is bool else default
    )
    kind = describe_type(parameter.type) + (", required" if parameter.required else "")
    comment = _comment(cls, parameter.name)
    return f"-p {parameter.name}={shown}", f"{comment} ({kind})" if comment else kind


def _comment(cls: type, name: str) -> str:
    """What follows the parameter's declaration on its line."""
    for base in cls.__mro__:
        if name in inspect.get_annotations(base):
            match = re.search(rf"^\s+{name}:.*?  # (.*)$", inspect.getsource(base), re.MULTILINE)
            return match[1] if match else ""
    return ""
