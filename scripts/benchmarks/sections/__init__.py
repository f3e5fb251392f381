"""Every module here is found by itself, and each function marked `@section` is a section of scripts/benchmark."""
