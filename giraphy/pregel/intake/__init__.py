"""From the input's rows to a block for each partition, and the loops that build a graph of those."""
