"""`giraphy jar`: Giraph's command line, translated to an ordinary job."""
