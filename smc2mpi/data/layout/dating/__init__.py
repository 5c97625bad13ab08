"""Giving each row its date. The steps, in order:

date_column.py  finds the columns that hold the dates
one_date.py     makes one column of spelled dates out of them
stacked.py      keeps one frequency, if the table has several
timeline.py     finds the calendar, and each row's place in it
"""
