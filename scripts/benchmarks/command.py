"""The command line of scripts/benchmark."""

import argparse
import os
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path

from . import graphs, report
from .section import FULL_SCALE, Section, all_sections
from .timing import Failed

LEAST_SCALE = 8


def main() -> int:
    """Exits with 1 if a section failed or found answers that differ. A missed target is only marked."""
    sections = all_sections()
    options = _parse(sections)
    kept = graphs.DIRECTORY / f"results-{options.scale}"
    print(f"{len(os.sched_getaffinity(0))} cores, with a load average of {os.getloadavg()[0]:.1f} at the start.")
    printer, status = report.Printer(), 0
    for name in options.sections:
        flags = {flag: getattr(options, flag) for flag in sections[name].flags}
        try:
            with tempfile.TemporaryDirectory() as scratch:
                lines = sections[name].measure(options.scale, Path(scratch), **flags)
                report.keep(printer.print_all(lines), kept / name)
        except Failed as failure:
            print(f"{name}: {failure}", file=sys.stderr, flush=True)
            status = 1
    if options.chart:
        report.draw([row for name in sections for row in report.kept_rows(kept / name)], options.chart)
    return status


def _parse(sections: dict[str, Section]) -> argparse.Namespace:
    summaries = (f"  {name:18}{(each.measure.__doc__ or ' ').splitlines()[0]}" for name, each in sections.items())
    parser = argparse.ArgumentParser(
        description="\n".join(["Measures Giraphy beside others, and checks that the answers agree.\n", *summaries]),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("sections", nargs="*", metavar="SECTION", help="default: all")
    parser.add_argument("--scale", type=int, default=FULL_SCALE, help="of R-MAT; other sizes follow (%(default)s)")
    parser.add_argument("--chart", type=Path, metavar="FILE", help="draw the latest rows of every section here")
    added: dict[str, object] = {}  # sections may share a flag, if they declare it alike
    for name, each in sections.items():
        group = parser.add_argument_group(name)
        for flag, settings in each.flags.items():
            if added.get(flag) != settings:
                group.add_argument(f"--{flag.replace('_', '-')}", **settings)
                added[flag] = settings
    options = parser.parse_args()
    options.sections = options.sections or list(sections)
    if unknown := set(options.sections) - set(sections):
        parser.error(f"no such section: {', '.join(sorted(unknown))}")
    if options.scale < LEAST_SCALE:
        parser.error(f"--scale must be at least {LEAST_SCALE}, not {options.scale}")
    needed = {module for name in options.sections for module in sections[name].needs}
    if missing := [module for module in sorted(needed) + ["matplotlib"] * bool(options.chart) if not find_spec(module)]:
        parser.error(f"it needs {', '.join(missing)}: pip install -e '.[benchmark]'")
    return options
