"""The structural shocks: their identification, their history and their effects.

responses.py      impulse responses and variance decompositions
historical.py     the historical decomposition
shock_series.py   the shocks, their volatilities and their outliers, by date
reduced_form.py   the fitted values, residuals and covariances that the shocks come from
connectedness.py  Diebold and Yilmaz's measures
identification/   shocks identified by restrictions or instruments, in place of the model's own
"""
