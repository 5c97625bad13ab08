"""The end of a run or update: every rank puts its particles in results.h5, which then appears.

The root creates a draft with room for all draws. Where all ranks see that file, each writes its
own rows. Otherwise they send them to the root, a block at a time, which gives the same bytes.
"""

from collections.abc import Iterator
from functools import partial
from math import ceil
from typing import NamedTuple

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.kernels.base.random import derive_key
from smc2mpi.model.particles import Particles
from smc2mpi.record.history import History
from smc2mpi.record.posterior import BLOCK_BYTES, bytes_per_draw, posterior_layout, write_draws
from smc2mpi.record.problem import Problem
from smc2mpi.record.tables import trace_labels, write_tables
from smc2mpi.runner.diagnosing import all_ranks_see, diagnose_population
from smc2mpi.runner.driver import Driver
from smc2mpi.samplers.population import Population
from smc2mpi.storage.draws import Draft, create_draft
from smc2mpi.storage.tree import Labelled, Tree

_COPIES = 8  # of a block, on its way from the filters to the file


class Block(NamedTuple):
    """Consecutive particles of one chain, as results.h5 stores them."""

    first_row: int  # among all chains' draws
    draws: Particles
    log_weights: Array  # (draws,), normalised over the whole population


def publish(
    problem: Problem, population: Population, history: History, resume: Tree, driver: Driver
) -> None:
    """Write results.h5 and the CSV files, and close the population.

    Collective. Only the root's `history` counts, and its `resume`, which `update` starts from.
    """
    team = driver.team
    folder = driver.folder

    def create() -> Draft:
        tree = _labelled_record(problem, history) | {"resume": resume} | posterior_layout(problem)
        return create_draft(folder.draft, tree)

    draft = team.on_root(create)
    blocks = _own_blocks(problem, population, team.size)

    def write_own_blocks() -> None:
        for block in blocks:
            _write_block(draft, block)

    if all_ranks_see(draft, team):
        draft.write_through()
        team.on_each(write_own_blocks)
    else:
        for block in blocks:
            team.send_to_root_in_turn(block, partial(_write_block, draft))

    diagnose_population(draft, problem, population, team)
    population.close()  # The tables need its memory.

    def finish() -> None:
        draft.publish(folder.results)
        write_tables(folder, problem, history)

    team.on_root(finish)


def _own_blocks(problem: Problem, population: Population, ranks: int) -> Iterator[Block | None]:
    """Yield this rank's particles in blocks.

    Sending a block is collective, so every rank yields as many: one with fewer chains than the
    busiest ends with Nones.
    """
    chain_length = problem.draws_per_chain
    own_chains = len(population.weights.logs)
    most_chains = ceil(problem.chains / ranks)
    block_length = max(int(BLOCK_BYTES / _COPIES / bytes_per_draw(problem)), 1)

    for chain in range(most_chains):
        for first in range(0, chain_length, block_length):
            if chain < own_chains:
                places = np.arange(first, min(first + block_length, chain_length))
                yield _make_block(problem, population, chain, places)
            else:
                yield None


def _make_block(problem: Problem, population: Population, chain: int, places: Array) -> Block:
    """Complete the particles at `places` in one of this rank's chains with their paths."""
    seed = problem.job.seed
    sample = problem.sample
    chosen = chain * problem.draws_per_chain + places
    particle_numbers = population.numbers[chosen]

    draws = population.with_paths(chosen, sample.dates, derive_key(seed, "results"))
    draws = draws.but(log_lambda=draws["log_lambda"].astype(np.float32))

    weights = population.weights
    log_total = weights.log_mean + np.log(weights.count)
    return Block(particle_numbers[0], draws, weights.logs[chain, places] - log_total)


def _write_block(draft: Draft, block: Block | None) -> None:
    if block is not None:
        write_draws(draft, block.draws, block.first_row)
        draft.write("posterior/log_weight", block.log_weights, block.first_row)


def _labelled_record(problem: Problem, history: History) -> Tree:
    """Return the run's record, with the dates and names that a reader of the file looks for."""
    tree = problem.to_tree() | history.to_tree()

    forecasts = history.forecasts
    first_origin = forecasts.first_row - 1
    origins = problem.table.calendar.slice(first_origin, first_origin + len(forecasts.quantiles))
    tree["forecasts"]["origin"] = Labelled(("origin",), origins.labels)
    tree["forecasts"]["series"] = Labelled(("series",), list(problem.table.names))

    for name, labels in trace_labels(problem, history).items():
        tree["trace"][name] = Labelled(("stage",), labels.tolist())
    return tree
