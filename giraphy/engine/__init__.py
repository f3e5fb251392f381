"""Tasks at work: transport, coordination, the master, the workers, checkpoints and recovery."""
