"""The command line's options for reading the input and writing the output. The first are ReadOptions' fields."""

from __future__ import annotations

from click import Choice, IntRange, Option

from hdfs_io.layout import ESCAPES, INPUT_FORMATS, UNICODE_FORMS
from hdfs_io.outputs import OUTPUT_FORMATS

FORMAT_OPTIONS = [
    Option(["--format"], type=Choice(INPUT_FORMATS), help="The input's format. Default: by name and content."),
    Option(["--vertices"], metavar="PATH", help="Rows of `id [value]`: isolated vertices and initial values."),
    Option(["--columns"], metavar="SOURCE,TARGET[,WEIGHT]", help="Columns, by header or by position from 1."),
    Option(["--delimiter"], metavar="CHARACTER", help="What separates fields: a character, `tab` or `space`."),
    Option(["--header/--no-header"], default=None, help="Whether the first line names the columns."),
    Option(["--vertex-header/--no-vertex-header"], default=None, help="The same, for --vertices."),
    Option(["--comments"], metavar="TEXT|none", help="What a comment starts with. Default: # or %."),
    Option(["--escapes"], type=Choice(ESCAPES), help="What a backslash means. Default: by the first lines."),
    Option(["--normalize"], type=Choice(UNICODE_FORMS), help="Whether names in other Unicode forms are one vertex."),
    Option(["--skip-lines"], type=IntRange(0), metavar="N", help="Pass over the first N lines of each file."),
    Option(["--decimal"], type=Choice([".", ","]), help="The decimal mark of weights and values."),
    Option(["--encoding"], metavar="NAME", help="The input's code page, such as cp1252."),
    Option(["--parser"], metavar="FILE.py[:FUNCTION]", help="Your own function from a line to its edges."),
    Option(["--output-format"], type=Choice(OUTPUT_FORMATS), help="Default: text."),
    Option(["--output-edges"], is_flag=True, help="Write the edges in place of the vertices."),
]
