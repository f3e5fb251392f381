"""What tasks and their client agree on: members, the master, its journal, the output and the record."""
