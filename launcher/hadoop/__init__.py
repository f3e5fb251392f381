"""Runs a job as one map-only Hadoop streaming job. See docs/hadoop.md."""

from launcher.hadoop.runner import HadoopRunner

__all__ = ["HadoopRunner"]
