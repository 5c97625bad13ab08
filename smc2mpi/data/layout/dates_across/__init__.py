"""Layouts whose dates run along a row.

date_row.py   finds the row of dates
series.py     reads the series under it, one to a row
year_rows.py  one series, with a row for each year and a column for each month
"""
