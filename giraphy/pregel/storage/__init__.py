"""Storing a partition: its graph, and how that is built, changed, saved and written."""
