"""What is observed: the fifth part of a model, which owns the latent cells of the data.

known.py          what a table says about its empty cells, and where its ragged edge begins
initial_rows.py   values for the empty cells of the first p rows, which the model takes as given
latent.py         the part itself: the cells' first values, and their step in a sweep
"""
