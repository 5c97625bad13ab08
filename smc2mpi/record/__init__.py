"""What an output folder holds: written by the runner, read by the analyses.

problem.py     the job, its data and its calibrated prior; notes.py and digests.py describe them
posterior.py   the layout of the draws in results.h5
history.py     a run's history: its data vintages, reweightings and forecasts (scores.py)
realtime.py    a replay's forecasts from each vintage, and the vintages themselves
tables.py      that history as tables and CSV files
stored.py      a finished results.h5, opened for reading
"""
