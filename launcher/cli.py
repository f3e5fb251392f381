"""The `giraphy` command: its subcommands, and how errors become exit statuses."""

from __future__ import annotations

import gc
import os
import signal
import sys
from contextlib import suppress
from pkgutil import resolve_name
from types import FrameType
from typing import Any, NoReturn

import click

from giraphy.errors import InputError, JobError, explaining_shortage

LAZY_COMMANDS = {
    "run": "launcher.run_command:run",
    "find": "launcher.find_command:find",
    "prepare": "launcher.prepare_command:prepare",
    "jar": "launcher.giraph.command:jar",
    "algorithms": "launcher.algorithms_command:algorithms",
    "job": "launcher.job_command:job",
    "doctor": "launcher.doctor_command:doctor",
    "report": "launcher.report_command:report",
}


class _LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(LAZY_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return resolve_name(LAZY_COMMANDS[cmd_name]) if cmd_name in LAZY_COMMANDS else None

    def resolve_command(self, ctx: click.Context, args: list[str]) -> Any:
        if (word := args[0]) not in LAZY_COMMANDS and not word.startswith("-") and not ctx.resilient_parsing:
            from giraphy.api.program import suggest
            from giraphy.bundles.lookup import builtin_names

            is_program = word.endswith(".py") or word in builtin_names()
            hint = f" Did you mean 'giraphy run {word}'?" if is_program else suggest(word, LAZY_COMMANDS)
            ctx.fail(f"No such command {word!r}.{hint}")
        return super().resolve_command(ctx, args)


@click.group(cls=_LazyGroup, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(package_name="giraphy", message="giraphy %(version)s")
def cli() -> None:
    """Pregel-style graph processing in plain Python, on this machine or on Hadoop.

    Try: giraphy run pagerank -i sample:karate --top 5
    """


def main() -> NoReturn:
    """Exits with 0 when done, 1 when the job failed, 2 for wrong arguments or input, and 128 + N on signal N."""
    interrupted_by = signal.SIGINT

    def interrupt(number: int, frame: FrameType | None) -> None:
        nonlocal interrupted_by
        interrupted_by = signal.Signals(number)
        raise KeyboardInterrupt

    for number in (signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(number) != signal.SIG_IGN:  # nohup
            signal.signal(number, interrupt)
    try:
        with explaining_shortage():
            status = cli.main(prog_name="giraphy", standalone_mode=False)
    except click.ClickException as error:
        error.show()
        status = error.exit_code
    except (click.Abort, KeyboardInterrupt):
        _fail("interrupted", 128 + interrupted_by)
    except InputError as error:
        _fail(f"error: {error}", 2)
    except (JobError, OSError) as error:
        _fail(f"error: {error}", 1)
    gc.freeze()  # spares the exit a last walk over every library's objects
    sys.exit(status if isinstance(status, int) else 0)


def _fail(message: str, status: int) -> NoReturn:
    with suppress(OSError):
        print(f"giraphy: {message}", file=sys.stderr, flush=True)
    try:
        sys.stdout.flush()
    except OSError:  # or else Python complains again as it exits
        os._exit(status)
    sys.exit(status)
