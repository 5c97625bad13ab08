"""The long layout: a row for each series and date.

detection.py  whether a table is long
columns.py    which columns hold dates, values and labels
rows.py       groups the rows by their labels
panel.py      the words in a panel that are no labels
series.py     goes the whole way
"""
