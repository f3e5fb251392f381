"""Running a program on a partition, compiled or interpreted."""
