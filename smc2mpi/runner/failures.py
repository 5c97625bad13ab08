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
    try:
        yield
    except Unreachable as error:
        raise Smc2mpiError(
            f"{problem.assimilated(error.args[0])} is too far from every particle to bring in, "
            f"even in {MOST_STAGES} stages. Check it for a typo."
        ) from None
    except Singular as error:
        lowest, dates = error.args
        depths = lowest - log_usual_variances(problem.table)
        k = int(np.argmin(depths))
        cause = (
            collapse_in_words(problem.table.names[k], problem.date(dates[k]))
            if depths[k] < COLLAPSED / 2
            else "Look for values of extreme size, and for a prior far wider than the data."
        )
        raise Smc2mpiError(f"The regressions are singular in double precision. {cause}") from None
