"""The sockets between tasks."""
