"""What tasks and their client agree on through ZooKeeper: members, the master, the status and the record."""
