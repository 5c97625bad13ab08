"""Forecasts from the end of the sample, free or conditional on a scenario.

forecasts.py         goes the whole way, from posterior draws to a `Forecast`
simulate.py          future paths, given their shocks
scenario_file.py     the user's scenario table, read into conditions
scenario_notes.py    those conditions in words
steering.py          which draws and which shocks a scenario calls for
conditioning.py      the Gaussian algebra of meeting the conditions
truncated_normal.py  the sampler for conditions that are ranges
"""
