"""The same work done by others. A library runs in a process of its own: import nothing else that is heavy here."""
