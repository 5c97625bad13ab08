"""`fit`: Particle Gibbs chains on the whole sample, streamed to disk.

The draws go into a draft of results.h5 as they are made. A checkpoint holds only the chains'
current states and the number of sweeps done, so resuming needs both files.
"""

from smc2mpi.errors import InputError
from smc2mpi.kernels.base.random import derive_key
from smc2mpi.model.particles import Particles
from smc2mpi.parallel import Team
from smc2mpi.record.posterior import BLOCK_BYTES, bytes_per_draw, posterior_layout, write_draws
from smc2mpi.record.problem import Problem, stored_problem
from smc2mpi.runner.diagnosing_fit import diagnose_fit
from smc2mpi.runner.driver import Driver
from smc2mpi.runner.failures import named_failures
from smc2mpi.runner.resources import check_disk
from smc2mpi.runner.sharding import gather_chains, scatter_chains
from smc2mpi.samplers.chains import Chains
from smc2mpi.samplers.guides import pilot_guide
from smc2mpi.storage.draws import Draft, create_draft, read_record


def fit(problem: Problem, driver: Driver) -> None:
    """Start, resume or lengthen the fit in the driver's folder. Collective."""
    team = driver.team
    with driver.holding_folder(), named_failures(problem):
        earlier = driver.begin(problem)
        if earlier.state == "finished":
            return

        if earlier.state == "started":
            stored = team.on_root(lambda: stored_problem(earlier.tree))
            problem = problem.continuing(stored)
            sweeps_done = team.on_root(lambda: earlier.tree["sweeps"])
            driver.progress.say(f"Resuming after sweep {sweeps_done:,}.")
            states = scatter_chains(earlier.tree.get("chains", {}), team)
        else:
            sweeps_done = 0
            states = _starting_states(problem, team)

        _Fit(problem, driver, states, sweeps_done).run()


def _starting_states(problem: Problem, team: Team) -> Particles:
    sample = problem.sample
    dates = sample.dates_reached(sample.steps)
    own_chains = team.share(problem.chains)
    return problem.model.start(sample, dates, own_chains, derive_key(problem.job.seed, "start"))


class _Fit:
    """The sweeps that remain of a fit, and the writing of their draws."""

    def __init__(
        self, problem: Problem, driver: Driver, states: Particles, sweeps_done: int
    ) -> None:
        self._problem = problem
        self._driver = driver
        self._draft: Draft | None = None

        mcmc = problem.job.mcmc
        self._sweeps_done = sweeps_done
        self._total_sweeps = mcmc.burn_in + mcmc.draws
        self._kept_sweeps = range(mcmc.burn_in + mcmc.thin - 1, self._total_sweeps, mcmc.thin)

        target = problem.target()
        observations = problem.sample.up_to(problem.sample.steps)
        guide = pilot_guide(target, observations)
        self._chains = Chains(target, observations, states, mcmc.chains, driver.team, guide)

        # The draws between two pauses are held in memory, so they must fit in one block.
        draws_in_block = max(int(BLOCK_BYTES / (mcmc.chains * bytes_per_draw(problem))), 1)
        self._chains.stretch = min(self._chains.stretch, draws_in_block * mcmc.thin)

    def run(self) -> None:
        """Sweep to the end, with a pause after each stretch, and publish results.h5."""
        driver = self._driver
        # A draft without a checkpoint would be refused on resuming, so the checkpoint comes first.
        driver.pause(object(), self._save)
        self._draft = driver.team.on_root(self._open_draft)

        key = derive_key(self._problem.job.seed, "fit")
        total = self._total_sweeps
        for sweeps in self._chains.stretches(self._sweeps_done, total):
            first = self._draws_before(sweeps.start)
            stop = self._draws_before(sweeps.stop)
            draws = self._chains.state().allocate(stop - first)
            self._chains.advance(key, sweeps, draws, self._kept_sweeps[first:stop])
            if stop > first:
                self._store(draws, first, stop)

            self._sweeps_done = sweeps.stop
            driver.report(sweeps.stop / total, at=f"sweep {sweeps.stop:,} of {total:,}")
            driver.pause(sweeps, self._save)

        self._save()  # The diagnostics, and a longer fit, go on from this checkpoint.
        self._finish(self._draft)
        driver.warn_of_outdated_files()

    def _draws_before(self, sweep: int) -> int:
        """Return how many draws each chain has kept before this sweep."""
        return len(range(self._kept_sweeps.start, sweep, self._kept_sweeps.step))

    def _open_draft(self) -> Draft:
        """Return a draft that holds the draws so far, with room for the rest. For the root alone.

        A shorter fit may have left those draws in a smaller draft, or in its results.
        """
        folder = self._driver.folder
        problem = self._problem
        layout = problem.to_tree() | posterior_layout(problem)
        draws_so_far = self._draws_before(self._sweeps_done)
        if draws_so_far == 0:
            return create_draft(folder.draft, layout)

        source = folder.draft if folder.draft.exists() else folder.results
        stored = stored_problem(read_record(source)) if source.exists() else None
        if stored is None or stored.draws_per_chain < draws_so_far:
            raise InputError(
                f"{folder.draft} is missing, and it held the draws so far. Restore it, or use "
                "another folder to start again."
            )

        needs_more_room = source != folder.draft or problem.job_differences(stored)
        if needs_more_room:
            check_disk(problem, folder.path)
            longer = create_draft(folder.draft.with_name(".results.longer.h5"), layout)
            longer.copy_draws(source, draws_so_far)
            longer.publish(folder.draft)
        return Draft(folder.draft)

    def _store(self, draws: Particles, first: int, stop: int) -> None:
        """Write draws `first` to `stop` of every chain. `draws` has this rank's, chain by chain."""
        problem = self._problem
        team = self._driver.team
        own_chains = self._chains.numbers

        from_each_rank = team.gather((own_chains, draws))
        count = stop - first

        def write() -> None:
            assert self._draft is not None
            for chains, their_draws in from_each_rank:
                for i, chain in enumerate(chains):
                    of_chain = their_draws.take(slice(i * count, (i + 1) * count))
                    write_draws(self._draft, of_chain, chain * problem.draws_per_chain + first)

        team.on_root(write)

    def _save(self) -> None:
        """Write a checkpoint of the chains' current states."""
        states = gather_chains(self._chains.state(), self._driver.team)

        def write() -> None:
            if self._draft is not None:  # The checkpoint vouches for the draws before it.
                self._draft.sync()
            tree = self._problem.to_tree() | {"sweeps": self._sweeps_done, "chains": states}
            self._driver.checkpoint.save(tree)

        self._driver.team.on_root(write)

    def _finish(self, draft: Draft) -> None:
        """Add the diagnostics, and turn the draft into results.h5."""
        driver = self._driver
        driver.report(at="computing diagnostics", seconds_left=None)
        diagnose_fit(draft, self._problem, driver.team, driver.stop_if_asked)
        driver.team.on_root(lambda: draft.publish(driver.folder.results))
