"""Finding where a pattern occurs in a graph: the third model that the engine runs."""
