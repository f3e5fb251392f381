"""The parts of scripts/benchmark. To add a measurement, see `section`."""
