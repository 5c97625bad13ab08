"""Series that a file knows by their labels, as it does in the long layout and with dates across.

naming.py        which series a name means, and what to call each series
flags.py         takes the agencies' flags off the numbers
side_by_side.py  sets the series side by side, as the columns of the usual table
"""
