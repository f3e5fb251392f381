"""Giraphy beside Giraph, SciPy, igraph, NetworKit, GraphFrames and itself. See docs/performance.md."""
