"""What `check` returns."""

from typing import TYPE_CHECKING

from smc2mpi.runner.problem import Problem

if TYPE_CHECKING:
    import pandas as pd


class Checked:
    """A job whose settings and data are fit to run. Print it for the details."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem

    @property
    def data(self) -> "pd.DataFrame":
        """The transformed table, initial rows included."""
        return self._problem.table.frame()

    @property
    def warnings(self) -> list[str]:
        return self._problem.warnings()

    def __str__(self) -> str:
        from smc2mpi.analysis.summary import describe_problem

        return describe_problem(self._problem)
