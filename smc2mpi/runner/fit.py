"""`fit`: Particle Gibbs chains on the whole sample, streamed to disk."""

import numpy as np

from smc2mpi.errors import InputError
from smc2mpi.kernels.base.random import derive_key
from smc2mpi.model.particles import Particles
from smc2mpi.record.posterior import (
    BLOCK_BYTES,
    bytes_per_draw,
    posterior_layout,
    write_draws,
)
from smc2mpi.record.problem import Problem, stored_problem
from smc2mpi.runner.diagnosing import diagnose_fit
from smc2mpi.runner.driver import Driver
from smc2mpi.runner.failures import named_failures
from smc2mpi.runner.resources import check_disk
from smc2mpi.runner.sharding import gather_chains, scatter_chains
from smc2mpi.samplers.chains import Chains
from smc2mpi.samplers.guides import pilot_guide
from smc2mpi.storage.draws import Draft, create_draft, read_record


def fit(problem: Problem, driver: Driver) -> None:
    team = driver.team
    with driver.holding_folder(), named_failures(problem):
        found, earlier = driver.earlier_work(problem)
        if found == "finished":
            return
        if found == "started":
            stored, sweeps = team.on_root(lambda: (stored_problem(earlier), earlier["sweeps"]))
            problem = problem.continuing(stored)
            driver.progress.say(f"Resuming after sweep {sweeps:,}.")
            start = scatter_chains(earlier.get("chains", {}), team)
        else:
            job, sample, model, *_ = problem.target()
            numbers, key, sweeps = team.share(job.mcmc.chains), derive_key(job.seed, "start"), 0
            start = model.start(sample, sample.dates_reached(sample.steps), numbers, key)
        _Fit(problem, driver, start, sweeps).run()


class _Fit:
    def __init__(self, problem: Problem, driver: Driver, start: Particles, sweeps: int) -> None:
        self._problem, self._driver, self._sweeps = problem, driver, sweeps
        self._target, settings = problem.target(), problem.job.mcmc
        self._total = settings.burn_in + settings.draws
        self._kept = range(settings.burn_in + settings.thin - 1, self._total, settings.thin)
        sample = self._target.sample
        observations = sample.up_to(sample.steps)
        guide = pilot_guide(self._target, observations)
        self._chains = Chains(
            self._target, observations, start, settings.chains, driver.team, guide
        )
        fitting = int(BLOCK_BYTES / (settings.chains * bytes_per_draw(problem)))
        self._chains.stretch = min(self._chains.stretch, max(fitting, 1) * settings.thin)
        self._draft: Draft | None = None

    def run(self) -> None:
        driver, key = self._driver, derive_key(self._problem.job.seed, "fit")
        driver.pause(object(), self._save)
        self._draft = driver.team.on_root(self._open_draft)
        for sweeps in self._chains.stretches(self._sweeps, self._total):
            first, stop = (self._kept_before(sweep) for sweep in (sweeps.start, sweeps.stop))
            draws = self._chains.state().room_for(stop - first)
            self._chains.advance(key, sweeps, draws, self._kept[first:stop])
            if stop > first:
                self._store(draws, first, stop)
            self._sweeps = sweeps.stop
            driver.report(sweeps.stop / self._total, at=f"sweep {sweeps.stop:,} of {self._total:,}")
            driver.pause(sweeps, self._save)
        self._save()
        self._finish(self._draft)
        driver.tell_of_outdated()

    def _kept_before(self, sweep: int) -> int:
        return len(range(self._kept.start, sweep, self._kept.step))

    def _open_draft(self) -> Draft:
        """With the draws so far, which a shorter fit may have left in its draft or results."""
        folder, problem, kept = self._driver.folder, self._problem, self._kept_before(self._sweeps)
        tree = problem.to_tree() | posterior_layout(problem)
        if not kept:
            return create_draft(folder.draft, tree)
        source = folder.draft if folder.draft.exists() else folder.results
        held = stored_problem(read_record(source)) if source.exists() else None
        if held is None or held.draws_per_chain < kept:
            raise InputError(
                f"{folder.draft} is missing, and it held the draws so far. Restore it, or use "
                "another folder to start again."
            )
        if source != folder.draft or problem.job_differences(held):
            check_disk(problem, folder.path)
            longer = create_draft(folder.draft.with_name(".results.longer.h5"), tree)
            longer.copy_draws(source, kept)
            longer.publish(folder.draft)
        return Draft(folder.draft)

    def _store(self, draws: Particles, first: int, stop: int) -> None:
        """Each chain's draws `first` to `stop`."""
        team, length = self._driver.team, self._problem.draws_per_chain
        rows = (self._chains.numbers[:, None] * length + np.arange(first, stop)).ravel()
        job, sample, model, *_ = self._target
        numbers = rows // length * 2**32 + rows % length  # the same in longer chains
        model.add_nowcast(sample, draws, numbers, derive_key(job.seed, "nowcast"))
        parts = team.gather((rows, draws))

        def write() -> None:
            assert self._draft is not None
            for rows, draws in parts:
                for i in range(0, len(rows), stop - first):
                    write_draws(self._draft, draws.take(slice(i, i + stop - first)), rows[i])

        team.on_root(write)

    def _save(self) -> None:
        chains = gather_chains(self._chains.state(), self._driver.team)

        def write() -> None:
            if self._draft is not None:  # The checkpoint vouches for the draws before it.
                self._draft.sync()
            tree = self._problem.to_tree() | {"sweeps": self._sweeps, "chains": chains}
            self._driver.checkpoint.save(tree)

        self._driver.team.on_root(write)

    def _finish(self, draft: Draft) -> None:
        driver = self._driver
        driver.report(at="computing diagnostics", seconds_left=None)
        diagnose_fit(draft, self._problem, driver.team, driver.report)
        driver.team.on_root(lambda: draft.publish(driver.folder.results))
