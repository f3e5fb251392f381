"""The process in which `timing.library` calls a function: process.py CALL RESULT, both of them pickles."""

import os
import pickle
import sys
from pathlib import Path

OPTIONAL = ("matplotlib", "pandas", "seaborn", "sklearn")  # libraries load these if they can, at a cost


def peak_bytes(pid: int) -> int:
    """Not `ru_maxrss`, which starts from the parent's."""
    return int(Path(f"/proc/{pid}/status").read_text().partition("VmHWM:")[2].split()[0]) * 1024


if __name__ == "__main__":
    sys.modules.update(dict.fromkeys(OPTIONAL))
    call, result = map(Path, sys.argv[1:])
    function, arguments = pickle.loads(call.read_bytes())
    result.write_bytes(pickle.dumps((function(*arguments), peak_bytes(os.getpid()))))
