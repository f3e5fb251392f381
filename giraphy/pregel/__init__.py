"""Vertex programs as rounds: `planning` is the master's side, and `partition` a worker's."""
