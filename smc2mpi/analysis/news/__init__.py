"""What changed between two rounds of forecasts, and why.

expectations.py   what one round's draws expect of every unknown value, given any data
steps.py          the way from the old forecast to the new one, a cause at a time
table.py          those steps in any units and periods, as `Results.news` gives them
earlier.py        the forecast that an earlier round made
text.py           the table in words, for the command line
"""
