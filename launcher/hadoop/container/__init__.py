"""On a node: the parts of a mapper."""
