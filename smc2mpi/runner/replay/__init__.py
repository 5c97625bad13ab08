"""`replay`: carry one posterior through the vintages of the data, and forecast from each.

plan.py          which vintages to take, and the problem that each of them poses
start.py         where to begin, given what the folder holds
legs.py          from the posterior of one vintage to that of the next
forecasting.py   the forecasts from a vintage's ragged edge
replay.py        the loop, and what it writes
"""
