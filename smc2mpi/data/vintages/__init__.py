"""Real-time data: each series as it was known at each of many dates, its vintages.

archive.py     all the vintages of a job's series, and the columns of any one of them
revisions.py   one series in all its vintages
dates.py       the date of a vintage, from a cell, a heading or a file's name
long_form.py   a row for each value that is new or changed, as in ALFRED's long form
wide_form.py   a column for each vintage, as from ALFRED or the Philadelphia Fed
folder.py      a file for each vintage, as in FRED-MD's archive
"""
