"""The parts of scripts/cluster. They use the standard library alone."""
