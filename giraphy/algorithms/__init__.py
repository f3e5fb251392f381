"""The built-in programs, written on the public API alone."""
