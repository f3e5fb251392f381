"""Following a page as its reader would."""

import re


def commands_of(text, directory):
    """Each command with what it should print. A program is saved on the way, under the name in its first line."""
    for language, block in re.findall(r"^```(\w+)\n(.*?)^```", text, re.MULTILINE | re.DOTALL):
        if language == "python":
            (directory / block.split()[1]).write_text(block)
        else:
            yield from re.findall(r"^\$ (.*)\n((?:[^$].*\n)*)", block, re.MULTILINE)
