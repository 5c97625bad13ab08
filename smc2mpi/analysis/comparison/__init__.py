"""Model choice: evidence, forecast scores and tests of equal accuracy.

Start at `tables.py`. It checks that the runs can be compared (`comparable.py`), groups those that
differ only by seed into models (`replicates.py`), and has the other files compute each table.
`notes.py` and `text.py` put the result into words.
"""
