"""The usual layout: a row for each date and a column for each series.

rows.py       sorts the rows into data, transformation codes and notes
headings.py   which column a name means, under several rows of headings
tables.py     where a table ends, if another follows
metadata.py   rows about the series, between their names and their data
row_names.py  the row names and counters that R and pandas write
"""
