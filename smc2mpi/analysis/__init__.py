"""Stored results in; forecasts, structural analysis, summaries and comparisons out.

The folders hold the analyses, and the files beside them hold what the analyses share:

draws.py        equally weighted posterior draws, which every analysis starts from
dynamics.py     the VAR's recursions, for many draws at once
innovations.py  the VAR's one-step errors and their covariance
units.py        from model units to levels and year-on-year rates
bands.py, collecting.py  from draws of a result to its table of quantiles
arguments.py    checks of arguments that name series or shocks
to_arviz.py     the posterior as ArviZ takes it

In array shapes, S counts draws, K series, p lags, T dates after the p initial ones, and H dates
ahead.
"""
