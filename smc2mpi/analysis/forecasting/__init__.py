"""Forecasts from the end of the sample, free or conditional on a scenario.

forecasts.py          goes the whole way, from posterior draws to the tables of `result.py`
futures.py            paths as a function of their shocks, through `simulate.py`
future_regressors.py  the exogenous regressors along them
calendar_tables.py    paths by month, quarter or year, in any units
events.py             the probabilities of events
text.py               a forecast in print; the files `*_notes.py` have its notes

A scenario goes through these, in order:

scenario_file.py      the user's table, read into conditions
targets.py            those as linear functions of what is unknown
steering.py           which draws and which shocks they call for
moving.py             chains given the scenario, with the resolutions of `held_paths.py`
conditioning.py       the Gaussian algebra, with `recent_cells.py` and `truncated_normal.py`
difference.py         the scenario less the baseline
"""
