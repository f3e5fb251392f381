"""A worker's parts: the partitions that it holds, its threads and its disk."""
