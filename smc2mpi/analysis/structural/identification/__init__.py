"""From an identification file to shocks. `identify.py` goes the whole way.

With L L' = Σ the covariance of the errors at one date, a shock's impact is b = L q for a unit
vector q. That b is held for all dates, and the shock at any date t is b' Σ⁻¹ u_t. So the shocks
have variance one and no correlation at the chosen date, but not at others unless the variance is
constant. Restrictions and instruments act on the stored draws: the VAR is not estimated again.

keys.py         the file's keys
scheme.py       those keys, checked against the data
instruments.py  q from an external instrument
constraints.py  signs and zeros, as linear conditions on q
rotations.py    q drawn uniformly, and kept where the conditions hold
narrative.py    restrictions on the shocks at given dates, and their importance weights
zeros.py        the published importance weights of zero restrictions, which are an option
findings.py     the notes and warnings that go with the shocks
"""
