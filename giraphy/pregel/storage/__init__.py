"""Storing a partition: its graph and names, in memory, in a snapshot and as output."""
