"""Drives SMC², which assimilates the observations one after another.

run.py, update.py   find the state to start from
sequential.py       the loop that both share, from that state to results.h5
forecasting.py      the forecasts that are made at every date on the way
publishing.py       writes the final population
pilot.py            a small trial run that predicts time and Monte Carlo error
"""
