"""A program's declared types as flat arrays of words, which compiled code and Python both read."""
