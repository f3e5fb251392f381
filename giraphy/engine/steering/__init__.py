"""The master's parts: its state, where the partitions live, and what it tells."""
