"""The second step: which cells of a grid are names, dates and data. `find.py` goes the whole way.

The usual table has a row for each date and a column for each series. Every other layout is a step
that leads to it:

across.py      dates along a row, which date_row.py finds
long.py        a row for each series and date, with long_table.py, long_columns.py and long_rows.py
year_rows.py   a row for each year, and a column for each month
labelled.py    what these give: series known by their labels (naming.py), with flags (flags.py)
metadata.py    rows about the series, between their names and their data
row_names.py   R's row names and counters
one_date.py    dates in several columns, or written as numbers
stacked.py     years, quarters and months in one table
"""
