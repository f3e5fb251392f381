"""A graph as `giraphy prepare` stores it. Every later release must read the format in docs/prepared.md."""
