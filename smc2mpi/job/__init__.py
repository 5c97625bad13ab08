"""Jobs: validated settings, read from TOML.

load.py turns a file or a mapping into jobs. The keys are declared in settings.py, and those of
`[data]` in data.py, reading.py and series.py.
"""
