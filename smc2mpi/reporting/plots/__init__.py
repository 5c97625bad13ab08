"""The figures, for the report and for the `plot` methods.

`canvas.py` and `scales.py` hold what all figures share, `by_name.py` finds a figure by its kind,
and each other file draws one family of figures. Fans and bars have the real date axis of
`timeline.py`. In the other charts by date, x is the row of the data.
"""

from smc2mpi.reporting.plots.by_name import Choices, plot_comparison, plot_results

__all__ = ["Choices", "plot_comparison", "plot_results"]
