"""What a bare node is sent: Python, packages and machine code."""
