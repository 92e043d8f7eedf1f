"""Wire formats, and the rules that make frames of them: no I/O, and no clock."""
