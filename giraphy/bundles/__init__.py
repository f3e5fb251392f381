"""A program's way to the tasks: finding it, packing it with the user's files, and loading it again."""
