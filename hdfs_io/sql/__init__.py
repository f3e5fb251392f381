"""Conditions in SQL. The client parses one into a tree, and tasks evaluate that on whole columns with Arrow."""
