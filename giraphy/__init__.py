"""Pregel-style graph processing in plain Python."""
