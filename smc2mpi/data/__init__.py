"""From a file or a DataFrame to a dated table of transformed series. `read.py` goes the whole way.

cells/    bytes to a `Grid` of cells
layout/   a grid to a `Layout`: which cells are names, dates and data
series/   a layout to a `Column` for each series, those to `Levels` on the model's dates, and
          those to the transformed `Table`
dates/    spellings and calendars, which all three use
"""
