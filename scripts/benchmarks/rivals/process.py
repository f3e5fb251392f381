"""The process in which `timing.library` calls a function: process.py CALL RESULT, both of them pickles."""

import os
import pickle
import sys
from pathlib import Path

OPTIONAL = ("matplotlib", "pandas", "seaborn", "sklearn")  # libraries load these if they can, at a cost


class WithoutOptional:
    """An import hook. None in `sys.modules` would not do: Cython's code takes it for the module."""

    def find_spec(self, name: str, *_: object) -> None:
        if name in OPTIONAL:
            raise ModuleNotFoundError(f"the benchmark leaves {name} out", name=name)


def peak_bytes(pid: int) -> int:
    """Not `ru_maxrss`, which starts from the parent's."""
    return int(Path(f"/proc/{pid}/status").read_text().partition("VmHWM:")[2].split()[0]) * 1024


if __name__ == "__main__":
    sys.meta_path.insert(0, WithoutOptional())
    call, result = map(Path, sys.argv[1:])
    function, arguments = pickle.loads(call.read_bytes())
    result.write_bytes(pickle.dumps((function(*arguments), peak_bytes(os.getpid()))))
