"""Bayesian vector autoregressions with Cholesky stochastic volatility.

The names in ``__all__`` and the module ``smc2mpi.univariate`` are the public interface.
Everything else may change between releases.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from smc2mpi.api import (
    check,
    compare,
    fit,
    forecast,
    init,
    load,
    replay,
    report,
    run,
    simulate,
    status,
    update,
    with_periods,
)
from smc2mpi.errors import InputError, Smc2mpiError, Smc2mpiWarning, Stopped
from smc2mpi.version import __version__

if TYPE_CHECKING:
    from smc2mpi.checked import Checked
    from smc2mpi.comparison import Comparison
    from smc2mpi.results import Results
    from smc2mpi.results.forecast import Forecast
    from smc2mpi.runner.status import Status
    from smc2mpi.target_comparison import TargetComparison

__all__ = [
    "Checked",
    "Comparison",
    "Forecast",
    "InputError",
    "Results",
    "Smc2mpiError",
    "Smc2mpiWarning",
    "Status",
    "Stopped",
    "TargetComparison",
    "__version__",
    "check",
    "compare",
    "fit",
    "forecast",
    "init",
    "load",
    "replay",
    "report",
    "run",
    "simulate",
    "status",
    "update",
    "with_periods",
]

# These bring in pandas and numba, so they are imported when first asked for.
_LAZY_MODULES = {
    "Checked": "checked",
    "Comparison": "comparison",
    "Forecast": "results.forecast",
    "Results": "results",
    "Status": "runner.status",
    "TargetComparison": "target_comparison",
}


def __getattr__(name: str) -> Any:
    """Import a public class on its first use."""
    if name not in _LAZY_MODULES:
        raise AttributeError(f"module 'smc2mpi' has no attribute '{name}'")
    module = import_module(f"smc2mpi.{_LAZY_MODULES[name]}")
    return getattr(module, name)
