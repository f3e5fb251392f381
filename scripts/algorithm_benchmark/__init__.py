"""The parts of scripts/benchmark-algorithms."""
