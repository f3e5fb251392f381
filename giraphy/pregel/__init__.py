"""The data plane of vertex programs: partitions, messages, mutation, and the two executors."""
