"""Checkpoints: when they are taken and found again, and what is stored."""
