"""The second step: which cells of a grid are names, dates and data. `find.py` goes the whole way.

The usual table has a row for each date and a column for each series. Every layout is brought into
that form, the `Layout` of parts.py.

header.py      which row names the columns
dates_down/    the usual table, with its notes, metadata and row names
dates_across/  a row for each series and a column for each date
long/          a row for each series and date
labelled/      what the last two give: series known by their labels, to be set side by side
dating/        from the columns that hold dates to a calendar
"""
