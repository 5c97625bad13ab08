"""Driving SMC² from a restart to results.h5, for `run` and `update`."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.data.csv_out import csv_text
from smc2mpi.errors import Smc2mpiError
from smc2mpi.kernels.random import derive_key
from smc2mpi.record.ledger import Ledger
from smc2mpi.record.posterior import (
    BLOCK_BYTES,
    bytes_per_draw,
    posterior_layout,
    write_diagnostics,
    write_draws,
)
from smc2mpi.record.problem import Problem
from smc2mpi.record.tables import evidence_table, trace_table, write_tables
from smc2mpi.runner.driver import Driver
from smc2mpi.runner.sharding import gather_restart
from smc2mpi.samplers.events import Event
from smc2mpi.samplers.smc2 import Restart, Smc2
from smc2mpi.storage.atomic import write_text
from smc2mpi.storage.draws import Draft, create_draft
from smc2mpi.storage.tree import Labelled, Tree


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
        self._origins = team.on_root(lambda: len(ledger.book.quantiles))
        self._first_date = restart.position.seen // problem.sample.K  # of the progress shown

    def run(self) -> None:
        driver, sampler = self._driver, self._sampler
        driver.pause(sampler.restart, self.save)
        for event in sampler.run():
            if event is Event.DATE:
                self._forecast()
                driver.team.on_root(self._report_date)
            elif not sampler.trace:
                driver.report(at="training")
            driver.pause(sampler.restart, self.save)
        self._write_results()

    def save(self) -> None:
        save_restart(self._driver, self._problem, self._ledger, self._sampler.restart)

    def _forecast(self) -> None:
        """From the date just completed, unless an earlier start already did."""
        job, sample = self._problem.job, self._target.sample
        dates = self._sampler.position.seen // sample.K
        if not job.forecast.horizon or dates < self._problem.training_dates + self._origins:
            return
        key = derive_key(job.seed, "forecast", dates)
        part = self._sampler.population.simulate(
            dates, job.forecast.horizon, job.forecast.draws, key
        )
        largest = np.finfo(np.float32).max
        parts = self._driver.team.gather(part.clip(-largest, largest).astype(np.float32))
        self._origins += 1
        if parts:
            self._ledger.book.enter(np.concatenate(parts, axis=1), sample.values)

    def _report_date(self) -> None:
        problem, sample, trace = self._problem, self._target.sample, self._sampler.trace
        if not trace:
            return
        dates = self._sampler.position.seen // sample.K
        first = self._first_date
        self._driver.report(
            (dates**2 - first**2)
            / max(sample.dates**2 - first**2, 1),  # A move costs in step with t.
            at=problem.date(dates - 1),
            log_evidence=sum(stage.log_increment for stage in trace),
            ess=trace[-1].ess,
        )

    def _write_results(self) -> None:
        problem, sampler = self._problem, self._sampler
        driver, team = self._driver, self._driver.team
        total = sum(stage.log_increment for stage in sampler.trace)
        driver.report(1.0, at="writing results", seconds_left=None, log_evidence=total)
        ledger = replace(self._ledger, published=self._ledger.whole_trace(sampler.trace))
        # New rows go on from the last move; a revision starts from survivors of the very end.
        resume = {
            "last_move": gather_restart(sampler.restart, team),
            "closing": gather_restart(sampler.closing, team),
            "pending": ledger.book.pending_tree(),
        }
        tree = _labelled(problem, ledger) | {"resume": resume} if team.is_root else {}
        draft = team.on_root(
            lambda: create_draft(driver.folder.draft, tree | posterior_layout(problem))
        )
        length = problem.job.smc.chain_length
        at_once = max(int(BLOCK_BYTES / bytes_per_draw(problem)), 1)
        for turn in range(-(-problem.job.smc.chains // team.size)):
            for first in range(0, length, at_once):
                self._write_draws(draft, turn, np.arange(first, min(first + at_once, length)))

        def finish() -> None:
            write_diagnostics(draft, problem, driver.report)
            draft.publish(driver.folder.results)
            write_tables(driver.folder, problem, ledger)

        team.on_root(finish)
        self._ledger = ledger

    def _write_draws(self, draft: Draft, turn: int, places: Array) -> None:
        """These of each rank's chain number `turn`. The root holds one rank's at a time."""
        job, sample, population = self._problem.job, self._target.sample, self._sampler.population
        team, length, parcel = self._driver.team, job.smc.chain_length, None
        if turn < len(population.weights.logs):
            chosen = turn * length + places
            draws = population.with_paths(chosen, sample.dates, derive_key(job.seed, "results"))
            key = derive_key(job.seed, "nowcast")
            self._target.model.add_nowcast(sample, draws, population.numbers[chosen], key)
            total = population.weights.log_mean + np.log(population.weights.count)
            draws = draws.but(log_lambda=draws["log_lambda"].astype(np.float32))
            parcel = (
                population.numbers[chosen[0]],
                draws,
                population.weights.logs[turn, places] - total,
            )

        def write(parcel: tuple | None) -> None:
            if parcel is not None:
                first_row, draws, log_weights = parcel
                write_draws(draft, draws, first_row)
                draft.write("posterior/log_weight", log_weights, first_row)
                self._driver.report()

        team.funnel(parcel, write)


class Run(Sequential):
    """The first pass over a table, whose evidence.csv grows as it goes."""

    def __init__(self, problem: Problem, driver: Driver, ledger: Ledger, restart: Restart) -> None:
        super().__init__(problem, driver, ledger, restart)
        self._first_date = problem.training_dates

    def _report_date(self) -> None:
        super()._report_date()
        if trace := self._sampler.trace:
            table = evidence_table(self._problem, self._ledger, self._ledger.whole_trace(trace))
            path, text = self._driver.folder.evidence, csv_text(table)
            # While a resumed run catches up, the rows that were already there stay.
            if not path.exists() or text.count("\n") > path.read_bytes().count(b"\n"):
                # On Windows a reader can hold the file. The end of the run writes it again.
                with suppress(Smc2mpiError):
                    write_text(path, text)

    def _write_results(self) -> None:
        self.save()
        super()._write_results()


def _labelled(problem: Problem, ledger: Ledger) -> Tree:
    """The run's record, with the dates and names that a reader of the file would look for."""
    tree, book, calendar = problem.to_tree() | ledger.to_tree(), ledger.book, problem.table.calendar
    origins = calendar.slice(book.first_row - 1, book.first_row - 1 + len(book.quantiles))
    tree["forecasts"]["origin"] = Labelled(("origin",), origins.labels)
    tree["forecasts"]["series"] = Labelled(("series",), list(problem.table.names))
    trace = trace_table(problem, ledger)
    for name in ("date", "series"):
        tree["trace"][name] = Labelled(("stage",), trace[name].tolist())
    return tree
