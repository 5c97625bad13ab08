"""The notes and warnings of a comparison: which model leads, and reasons to doubt it.

`ranking` is the table of the models at the last date, best first: `ComparisonTables.table`.
"""

from collections.abc import Iterator, Mapping
from itertools import combinations

import pandas as pd

from smc2mpi.analysis.comparison.evidence import NOISE_STANDARD_ERRORS, seeds_disagree
from smc2mpi.analysis.comparison.find_runs import Runs, RunsAndFits
from smc2mpi.analysis.comparison.replicates import first_run, forecast_horizon, is_same_model
from smc2mpi.analysis.summary.diagnostics import find_warnings
from smc2mpi.record.look_ahead import find_look_ahead
from smc2mpi.record.stored import StoredReplay


def comparison_notes(
    ranking: pd.DataFrame, models: Mapping[str, Runs], copies: Mapping[str, str]
) -> list[str]:
    """Return the notes. `copies` maps each run that was left out to the run that it repeats."""
    notes = [
        *_notes_on_lead(ranking),
        *_notes_on_look_ahead(models),
        *_notes_on_seeds(ranking, models),
        *_notes_on_models_counted_twice(models),
        *_notes_on_horizons(models),
    ]
    for copy, original in copies.items():
        notes.append(f"{copy} has the job and seed of {original}, and is left out.")
    return notes


def spread_warnings(ranking: pd.DataFrame) -> Iterator[str]:
    """Yield a warning for each model whose seeds disagree by more than their errors allow."""
    for name, row in ranking.iterrows():
        if seeds_disagree(row["runs"], row["spread"], row["run_error"]):
            yield (
                f"{name}: the log evidence has a spread of {row['spread']:.2f} over {row['runs']} "
                f"seeds, but a run reports an error of {row['run_error']:.2f}, so the runs' errors "
                "are too small and the spread is used instead. Raise smc.chain_length."
            )


def named_warnings(results: RunsAndFits) -> list[str]:
    """Return each of the results' warnings once, after their names unless it concerns them all."""
    names_by_warning: dict[str, list[str]] = {}
    for name, stored in results.items():
        for warning in find_warnings(stored):
            names_by_warning.setdefault(warning, []).append(name)

    warnings = []
    for warning, names in names_by_warning.items():
        if len(names) == len(results):
            warnings.append(warning)
        else:
            warnings.append(f"{', '.join(names)}: {warning}")
    return warnings


def _notes_on_lead(ranking: pd.DataFrame) -> Iterator[str]:
    """Yield the best model's lead over the second, and over any other within the noise."""
    best, *others = ranking.index
    if not others:
        yield f"{best} is the only model, so there is nothing to choose."

    for name in others:
        lead = -ranking.at[name, "log_bayes_factor"]
        error = ranking.at[name, "bayes_factor_error"]
        if ranking.at[name, "within_noise"]:
            yield (
                f"The lead of {best} over {name}, {lead:z.2f} ± {error:.2f}, is within the noise "
                f"({NOISE_STANDARD_ERRORS:g} standard errors). More chains or seeds would narrow "
                "the error."
            )
        elif name == others[0]:
            yield (
                f"{best} has the highest evidence. It leads {name} by {lead:.2f} ± {error:.2f} log "
                "points, which is beyond the noise."
            )


def _notes_on_look_ahead(models: Mapping[str, Runs]) -> Iterator[str]:
    """Yield each use of later data once, after the names of the models that make it."""
    names_by_sentence: dict[str, list[str]] = {}
    for name, replicates in models.items():
        for use in find_look_ahead(first_run(replicates).problem):
            names_by_sentence.setdefault(use.sentence, []).append(name)

    for sentence, names in names_by_sentence.items():
        verb = "looks" if len(names) == 1 else "look"
        yield f"{', '.join(names)} {verb} ahead. {sentence}"


def _notes_on_seeds(ranking: pd.DataFrame, models: Mapping[str, Runs]) -> Iterator[str]:
    if (ranking["runs"] > 1).any():
        yield (
            "Runs that differ only by seed are pooled. The spread is the standard deviation of "
            "their log evidence, and should be near the error that one run reports."
        )

    if len(models) > 1:
        note = "The errors of differences assume that the runs are independent."
        seeds = [run.job.seed for replicates in models.values() for run in replicates.values()]
        if len(set(seeds)) < len(seeds):
            note += " That is only approximate here: runs with the same seed share random numbers."
        yield note


def _notes_on_models_counted_twice(models: Mapping[str, Runs]) -> Iterator[str]:
    for one, other in combinations(models, 2):
        if is_same_model(first_run(models[one]), first_run(models[other])):
            yield (
                f"{one} and {other} are one model computed with other settings. It is counted "
                "twice in the probabilities, and is not tested against itself."
            )


def _notes_on_horizons(models: Mapping[str, Runs]) -> Iterator[str]:
    horizons = {name: forecast_horizon(replicates) for name, replicates in models.items()}
    without_forecasts = [name for name, horizon in horizons.items() if horizon == 0]
    positive_horizons = set(horizons.values()) - {0}

    if any(isinstance(first_run(replicates), StoredReplay) for replicates in models.values()):
        yield "To compare the real-time forecasts of a series, name it as the target."
    elif without_forecasts and positive_horizons:
        names = ", ".join(without_forecasts)
        yield f"The scores and the average leave out {names}: forecast.horizon is 0."
    if len(positive_horizons) > 1:
        shortest = min(positive_horizons)
        yield f"The average stops at horizon {shortest}, the shortest forecast.horizon."
