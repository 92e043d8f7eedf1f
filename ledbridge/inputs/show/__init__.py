"""The `show` input, which plays FSEQ files.

A thread of its own reads the files (`reader.py`), finds the frame for each moment (`reel.py`), and
keeps a second ahead (`read_ahead.py`). The reactor gives each frame its time (`input.py`).
"""
