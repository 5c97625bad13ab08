"""The samplers' failures in words, with the series and the date."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from smc2mpi.errors import Smc2mpiError
from smc2mpi.model.held import COLLAPSED, collapse_in_words, log_usual_variances
from smc2mpi.record.problem import Problem
from smc2mpi.samplers.failures import Singular, Unreachable
from smc2mpi.samplers.smc2 import MOST_STAGES


@contextmanager
def named_failures(problem: Problem) -> Iterator[None]:
    """Turn a sampler's failure, which knows cells by number, into a message for the user."""
    try:
        yield
    except Unreachable as error:
        (step,) = error.args
        raise Smc2mpiError(
            f"{problem.step_in_words(step)} is too far from every particle to bring in, "
            f"even in {MOST_STAGES} stages. Check it for a typo."
        ) from None
    except Singular as error:
        cause = _likely_cause(problem, error)
        raise Smc2mpiError(f"The regressions are singular in double precision. {cause}") from None


def _likely_cause(problem: Problem, error: Singular) -> str:
    """Blame the series whose variance fell furthest, if that is half way to a collapse in logs."""
    lowest_log_lambda, dates_of_lowest = error.args  # both (K,)
    log_ratios = lowest_log_lambda - log_usual_variances(problem.table)
    k = int(np.argmin(log_ratios))
    if log_ratios[k] < COLLAPSED / 2:
        return collapse_in_words(problem.table.names[k], problem.date(dates_of_lowest[k]))
    return "Look for values of extreme size, and for a prior far wider than the data."
