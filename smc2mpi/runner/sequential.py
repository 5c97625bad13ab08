"""Driving SMC² from a restart to results.h5, for `run` and `update`."""

import time
from contextlib import suppress
from dataclasses import replace

from smc2mpi.data.csv_out import arrays_csv_text
from smc2mpi.errors import Smc2mpiError, Stopped
from smc2mpi.record.ledger import Ledger
from smc2mpi.record.problem import Problem
from smc2mpi.record.tables import evidence_columns
from smc2mpi.runner.driver import Driver, next_saving
from smc2mpi.runner.forecasting import Forecaster
from smc2mpi.runner.publishing import publish
from smc2mpi.runner.sharding import gather_restart
from smc2mpi.samplers.events import Event
from smc2mpi.samplers.smc2 import Restart, Smc2
from smc2mpi.storage.atomic import write_text
from smc2mpi.storage.tree import Tree


def save_restart(
    driver: Driver, problem: Problem, ledger: Ledger, restart: Restart, **more: Tree
) -> None:
    gathered = gather_restart(restart, driver.team)

    def write() -> None:
        resume = {"last_move": gathered, "pending": ledger.book.pending_tree()} | more
        driver.checkpoint.save(problem.to_tree() | ledger.to_tree() | {"resume": resume})

    driver.team.on_root(write)


class Sequential:
    """It changes nothing in the folder but its checkpoint until the results are whole.

    Only the root's `ledger` counts; the other ranks pass an empty one.
    """

    def __init__(self, problem: Problem, driver: Driver, ledger: Ledger, restart: Restart) -> None:
        self._problem, self._driver, self._ledger = problem, driver, ledger
        self._target, team = problem.target(), driver.team
        self._sampler = Smc2(self._target, team, restart)
        self._forecaster = Forecaster(self._target, ledger.book, team)
        self._first_date = restart.position.seen // problem.sample.K  # of the progress shown

    def run(self) -> None:
        driver, sampler = self._driver, self._sampler
        driver.pause(sampler.restart, self.save)
        for event in sampler.run():
            if event is Event.DATE:
                self._forecaster.forecast(sampler.population, sampler.position.seen)
                if driver.team.is_root and sampler.trace:
                    self._report_date()
            elif not sampler.trace:
                driver.report(at="training")
            driver.pause(sampler.restart, self.save)
        self._write_results()

    def save(self) -> None:
        self._forecaster.flush()
        save_restart(self._driver, self._problem, self._ledger, self._sampler.restart)

    def _report_date(self) -> None:
        problem, sample, trace = self._problem, self._target.sample, self._sampler.trace
        dates, first = self._sampler.position.seen // sample.K, self._first_date
        # A move costs in step with t.
        self._driver.report(
            (dates**2 - first**2) / max(sample.dates**2 - first**2, 1),
            at=problem.date(dates - 1),
            log_evidence=sum(stage.log_increment for stage in trace),
            ess=trace[-1].ess,
        )

    def _write_results(self) -> None:
        problem, sampler = self._problem, self._sampler
        driver, team = self._driver, self._driver.team
        self._forecaster.flush()
        total = sum(stage.log_increment for stage in sampler.trace)
        driver.report(1.0, at="writing results", seconds_left=None, log_evidence=total)
        ledger = replace(self._ledger, published=self._ledger.whole_trace(sampler.trace))
        # New rows go on from the last move; a revision starts from survivors of the very end.
        resume = {
            "last_move": gather_restart(sampler.restart, team),
            "closing": gather_restart(sampler.closing, team),
            "pending": ledger.book.pending_tree(),
        }
        publish(problem, sampler.population, ledger, resume, driver)
        self._ledger = ledger


class Run(Sequential):
    """The first pass over a table, whose evidence.csv grows as it goes."""

    def __init__(self, problem: Problem, driver: Driver, ledger: Ledger, restart: Restart) -> None:
        super().__init__(problem, driver, ledger, restart)
        self._first_date, self._next_rows = problem.training_dates, 0.0
        self._stages = 0  # up to the last whole date; only the root counts them

    def run(self) -> None:
        try:
            super().run()
        except Stopped:
            if self._stages:
                self._write_rows()
            raise

    def _report_date(self) -> None:
        super()._report_date()
        self._stages = len(self._sampler.trace)
        if time.monotonic() >= self._next_rows:
            self._write_rows()

    def _write_rows(self) -> None:
        started, path = time.monotonic(), self._driver.folder.evidence
        trace = self._ledger.whole_trace(self._sampler.trace[: self._stages])
        text = arrays_csv_text(evidence_columns(self._problem, self._ledger, trace))
        # On Windows a reader can hold the file. The end of the run writes it again.
        with suppress(Smc2mpiError):
            # While a resumed run catches up, the rows that were already there stay.
            if not path.exists() or text.count("\n") > path.read_bytes().count(b"\n"):
                write_text(path, text)
            self._next_rows = next_saving(started)

    def _write_results(self) -> None:
        self.save()
        super()._write_results()
