"""Bytes and files: file systems, splits, graph formats and output."""
