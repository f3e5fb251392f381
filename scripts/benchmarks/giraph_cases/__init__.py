"""Command lines that Apache Giraph and `giraphy jar` must answer alike. The tests use them too."""
