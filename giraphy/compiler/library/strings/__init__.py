"""The methods of `str` and `bytes`, and the ways between text and other values."""
