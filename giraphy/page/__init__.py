"""The job page: served by the master while a job runs, written to a file afterwards, summarised in a notebook."""

from giraphy.page.server import serve

__all__ = ["serve"]
