"""Generated programs, run compiled and as plain Python. See docs/testing.md."""
