"""From an identification file to shocks. `identify.py` goes the whole way.

With L L' the covariance of the errors at one date, a shock's impact is L q for a unit vector q.

scheme.py       the file's keys, checked against the data
instruments.py  q from an external instrument
constraints.py  signs and zeros, as linear conditions on q
rotations.py    q drawn uniformly, and kept where the conditions hold
zeros.py, narrative.py  the importance weights that those restrictions need
"""
