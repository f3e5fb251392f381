"""Checkpoints, and going on after a loss."""
