"""The forecasts of a replay, and how they fared.

quantiles.py   from one vintage's paths to the quantiles that are kept, and from those to scores
outcomes.py    one series in every vintage, in the units and periods in which it is scored
accuracy.py    each forecast beside its outcome, and the mean scores by horizon
"""
