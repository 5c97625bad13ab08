"""The end of a run or update: every rank puts its particles in results.h5, which then appears."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.kernels.base.random import derive_key
from smc2mpi.model.particles import Particles
from smc2mpi.record.ledger import Ledger
from smc2mpi.record.posterior import BLOCK_BYTES, bytes_per_draw, posterior_layout, write_draws
from smc2mpi.record.problem import Problem
from smc2mpi.record.tables import trace_labels, write_tables
from smc2mpi.runner.diagnosing import diagnose_population, is_shared
from smc2mpi.runner.driver import Driver
from smc2mpi.samplers.population import Population
from smc2mpi.storage.draws import Draft, create_draft
from smc2mpi.storage.tree import Labelled, Tree

_COPIES = 8  # of a block, on its way from the filters to the file


class Block(NamedTuple):
    first_row: int
    draws: Particles
    log_weights: Array


def publish(
    problem: Problem, population: Population, ledger: Ledger, resume: Tree, driver: Driver
) -> None:
    """Collective. Only the root's `ledger` and `resume` count."""
    team, folder = driver.team, driver.folder

    def create() -> Draft:
        tree = _labelled(problem, ledger) | {"resume": resume} | posterior_layout(problem)
        return create_draft(folder.draft, tree)

    draft = team.on_root(create)
    write, blocks = partial(_write, draft), _blocks(problem, population, team.size)
    if is_shared(draft, team):
        draft.write_through()
        team.on_each(lambda: [write(block) for block in blocks])
    else:
        for block in blocks:
            team.funnel(block, write)
    diagnose_population(draft, problem, population, team)
    population.close()  # The tables need its memory.

    def finish() -> None:
        draft.publish(folder.results)
        write_tables(folder, problem, ledger)

    team.on_root(finish)


def _blocks(problem: Problem, population: Population, ranks: int) -> Iterator[Block | None]:
    """As many on every rank: one with fewer chains ends with Nones."""
    (job, sample, model, *_), weights = problem.target(), population.weights
    length, total = job.smc.chain_length, weights.log_mean + np.log(weights.count)
    at_once = max(int(BLOCK_BYTES / _COPIES / bytes_per_draw(problem)), 1)
    for chain in range(-(-job.smc.chains // ranks)):
        for first in range(0, length, at_once):
            if chain >= len(weights.logs):
                yield None
                continue
            places = np.arange(first, min(first + at_once, length))
            chosen = chain * length + places
            numbers = population.numbers[chosen]
            draws = population.with_paths(chosen, sample.dates, derive_key(job.seed, "results"))
            model.add_nowcast(sample, draws, numbers, derive_key(job.seed, "nowcast"))
            draws = draws.but(log_lambda=draws["log_lambda"].astype(np.float32))
            yield Block(numbers[0], draws, weights.logs[chain, places] - total)


def _write(draft: Draft, block: Block | None) -> None:
    if block is not None:
        write_draws(draft, block.draws, block.first_row)
        draft.write("posterior/log_weight", block.log_weights, block.first_row)


def _labelled(problem: Problem, ledger: Ledger) -> Tree:
    """The run's record, with the dates and names that a reader of the file would look for."""
    tree, book, calendar = problem.to_tree() | ledger.to_tree(), ledger.book, problem.table.calendar
    origins = calendar.slice(book.first_row - 1, book.first_row - 1 + len(book.quantiles))
    tree["forecasts"]["origin"] = Labelled(("origin",), origins.labels)
    tree["forecasts"]["series"] = Labelled(("series",), list(problem.table.names))
    for name, labels in trace_labels(problem, ledger).items():
        tree["trace"][name] = Labelled(("stage",), labels.tolist())
    return tree
