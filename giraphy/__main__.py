"""`python -m giraphy`, for when pip's scripts are not on PATH. The command is found as the runners are."""

from importlib.metadata import entry_points

if __name__ == "__main__":
    entry_points(group="console_scripts")["giraphy"].load()()
