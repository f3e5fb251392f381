"""Where a job's tasks and clients find each other: its directory, and a ZooKeeper of its own."""
