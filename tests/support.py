"""Helpers shared by the tests."""

import signal
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).absolute().parent.parent
GIRAPHY = str(Path(sys.executable).with_name("giraphy"))


def shared_file(name):
    """A file of the public test data that is kept beside the checkout."""
    path = ROOT.parent / "shared" / name
    if not path.exists():
        pytest.skip(f"../shared/{name} is absent: the public test data is not part of this repository")
    return path


def run_giraphy(*arguments, timeout=150, **options):
    return subprocess.run([GIRAPHY, *map(str, arguments)], capture_output=True, text=True, timeout=timeout, **options)


def start_giraphy(*arguments, **options):
    """As a terminal would: in its own process group, and heeding Ctrl-C even if the tests run in the background."""

    def heed_ctrl_c():
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    command = [GIRAPHY, *map(str, arguments)]
    return subprocess.Popen(command, text=True, process_group=0, preexec_fn=heed_ctrl_c, **options)
