"""Draws of the coefficients Π and of their shrinkage.

Start with `structural_rows`, the paper's step 2, which rests on `design` and `row_prior`.
`baseline_rows` is the algorithm that the paper compares it with. `own_lags` and `shrinkage` serve
the learned prior. `conjugate_gradient`, with `folded_design` and `preconditioner`, and
`anticipation` serve large systems.
"""
