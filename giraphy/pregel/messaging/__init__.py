"""Moving messages between vertices, and input rows to their owners."""
