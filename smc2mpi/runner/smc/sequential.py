"""Driving SMC² from a restart point to results.h5, for `run` and `update`.

The survivors of the last resample-move step determine all that follows, so they are the
checkpoint. Resumed work repeats what came after that move, to the same bits.
"""

import time
from contextlib import suppress
from dataclasses import replace

from smc2mpi.data.csv_out import arrays_csv_text
from smc2mpi.errors import Smc2mpiError, Stopped
from smc2mpi.record.history import History
from smc2mpi.record.problem import Problem
from smc2mpi.record.tables import evidence_columns
from smc2mpi.runner.driver import Driver, next_save_time
from smc2mpi.runner.sharding import gather_restart
from smc2mpi.runner.smc.forecasting import Forecaster
from smc2mpi.runner.smc.publishing import publish
from smc2mpi.samplers.events import Event
from smc2mpi.samplers.smc2 import Restart, Smc2
from smc2mpi.storage.atomic import write_text
from smc2mpi.storage.tree import Tree


def save_restart(
    driver: Driver, problem: Problem, history: History, restart: Restart, **more: Tree
) -> None:
    """Write a checkpoint, with any `more` that resuming needs. Collective."""
    last_move = gather_restart(restart, driver.team)

    def write() -> None:
        resume = {"last_move": last_move, "pending": history.forecasts.pending_tree()} | more
        driver.checkpoint.save(problem.to_tree() | history.to_tree() | {"resume": resume})

    driver.team.on_root(write)


class Sequential:
    """Assimilates the data that follow a restart point, with a forecast at every date.

    It changes nothing in the folder but its checkpoint until the results are whole, as `update`
    needs. Only the root's `history` counts; the other ranks pass an empty one.
    """

    def __init__(
        self, problem: Problem, driver: Driver, history: History, restart: Restart
    ) -> None:
        self._problem = problem
        self._driver = driver
        self._history = history

        target = problem.target()
        self._sampler = Smc2(target, driver.team, restart)
        self._forecaster = Forecaster(target, history.forecasts, driver.team)
        self._dates_at_start = restart.position.seen // problem.sample.K  # where progress is 0%

    @property
    def problem(self) -> Problem:
        """The job and the data whose results it will write."""
        return self._problem

    def run(self) -> None:
        """Go on to the end of the data, and write the results. Collective."""
        driver = self._driver
        sampler = self._sampler
        driver.pause(sampler.restart, self.save)

        for event in sampler.run():
            is_training = not sampler.trace
            if event is Event.DATE:
                self._forecaster.forecast(sampler.population, sampler.position.seen)
                if driver.team.is_root and not is_training:
                    self._report_date()
            elif is_training:
                driver.report(at="training")
            driver.pause(sampler.restart, self.save)

        self._write_results()

    def save(self) -> None:
        """Write a checkpoint, with all forecasts so far. Collective."""
        self._forecaster.flush()
        save_restart(self._driver, self._problem, self._history, self._sampler.restart)

    def _log_evidence(self) -> float:
        return sum(stage.log_increment for stage in self._sampler.trace)

    def _report_date(self) -> None:
        """Report the date just completed. For the root alone."""
        sample = self._problem.sample
        dates_seen = self._sampler.position.seen // sample.K
        # A move at date t costs in proportion to t, so the work up to t grows as t².
        work_done = dates_seen**2 - self._dates_at_start**2
        all_work = max(sample.dates**2 - self._dates_at_start**2, 1)
        self._driver.report(
            work_done / all_work,
            at=self._problem.date(dates_seen - 1),
            log_evidence=self._log_evidence(),
            ess=self._sampler.trace[-1].ess,
        )

    def _write_results(self) -> None:
        driver = self._driver
        sampler = self._sampler
        self._forecaster.flush()
        log_evidence = self._log_evidence()
        driver.report(1.0, at="writing results", seconds_left=None, log_evidence=log_evidence)

        trace = self._history.whole_trace(sampler.trace, self._problem.sample.K)
        history = replace(self._history, published=trace)
        # New rows go on from the last move; a revision starts from survivors of the very end.
        resume = {
            "last_move": gather_restart(sampler.restart, driver.team),
            "closing": gather_restart(sampler.closing, driver.team),
            "pending": history.forecasts.pending_tree(),
        }
        publish(self._problem, sampler.population, history, resume, driver)
        self._history = history


class Run(Sequential):
    """The first pass over a table. With no earlier results to protect, evidence.csv can grow."""

    def __init__(
        self, problem: Problem, driver: Driver, history: History, restart: Restart
    ) -> None:
        super().__init__(problem, driver, history, restart)
        self._dates_at_start = problem.training_dates  # also when it is resumed
        self._next_evidence_time = 0.0
        self._stages_of_whole_dates = 0  # Only the root counts them.

    def run(self) -> None:
        """Go on to the end of the data, or bring evidence.csv up to date on being stopped."""
        try:
            super().run()
        except Stopped:
            if self._stages_of_whole_dates:
                self._write_evidence()
            raise

    def _report_date(self) -> None:
        super()._report_date()
        self._stages_of_whole_dates = len(self._sampler.trace)
        if time.monotonic() >= self._next_evidence_time:
            self._write_evidence()

    def _write_evidence(self) -> None:
        """Write evidence.csv up to the last whole date. For the root alone."""
        started = time.monotonic()
        stages = self._sampler.trace[: self._stages_of_whole_dates]
        trace = self._history.whole_trace(stages, self._problem.sample.K)
        text = arrays_csv_text(evidence_columns(self._problem, self._history, trace))

        path = self._driver.folder.evidence
        # On Windows a reader can hold the file. The end of the run writes it again.
        with suppress(Smc2mpiError):
            # While a resumed run catches up, the rows that were already there stay.
            if not path.exists() or text.count("\n") > path.read_bytes().count(b"\n"):
                write_text(path, text)
            self._next_evidence_time = next_save_time(started)

    def _write_results(self) -> None:
        self.save()  # Writing the results takes long, and may fail.
        super()._write_results()
