"""Comparing forecasts of one series, the *target*, by models that may have different data.

Start at `tables.py`. `entrants.py` takes the target's forecasts from runs or from replays, and
`benchmarks.py`, `outside.py` and `pooling.py` add the other forecasters. `notes.py` and `text.py`
put the result into words.

Every forecaster's forecasts are a table indexed by `made_at` (a vintage, or a run's origin) and
`date`. It has the columns `horizon`, the `QUANTILES` and the `SCORES`.
"""
