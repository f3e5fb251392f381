"""The parts of scripts/compare-giraph."""
