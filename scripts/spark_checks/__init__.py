"""Checks of the formats against a real Spark."""
