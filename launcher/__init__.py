"""The command line, and the runners that start tasks on a laptop or on Hadoop."""
