"""The usual layout: a row for each date and a column for each series.

rows.py       sorts the rows into data, transformation codes and notes
metadata.py   rows about the series, between their names and their data
row_names.py  the row names and counters that R and pandas write
"""
