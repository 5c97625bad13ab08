"""What a comparison on a target assumes, and reasons to doubt it."""

from collections.abc import Iterator

import numpy as np

from smc2mpi.analysis.comparison.notes import named_warnings
from smc2mpi.analysis.realtime.outcomes import release_in_words
from smc2mpi.analysis.targets.entrants import ReplayEntrant
from smc2mpi.analysis.targets.tables import MEDIAN, TargetTables, first_of
from smc2mpi.analysis.units import units_in_words
from smc2mpi.data.dates.calendar import MONTHS_IN

# By how much a file's first releases may typically differ from the data's, relative to their size.
_MISMATCH = 0.005


def heading(tables: TargetTables) -> str:
    """Say what is forecast, in which units, and against what it is scored."""
    question = tables.question
    reference = tables.reference
    units = units_in_words(question.measure.units, reference.stored.table, reference.k)
    dates = first_of(tables.forecasters).sort_values("period").index.get_level_values("date")
    against = "the values first seen"
    if isinstance(reference, ReplayEntrant):
        against = release_in_words(question.release)
    return f"Forecasts of {question.target} ({units}), {dates[0]} to {dates[-1]}, against {against}"


def horizon_in_words(tables: TargetTables) -> str:
    """Say what the horizon counts."""
    if not isinstance(tables.reference, ReplayEntrant):
        return "The horizon counts the dates from the last one seen to the end of the period."
    unit = "months" if tables.periods.frequency in MONTHS_IN else "dates"
    return (
        f"The horizon counts the {unit} from the vintage to the end of the period that is "
        "forecast. Below 0 it is a backcast."
    )


def target_notes(tables: TargetTables) -> list[str]:
    """Return the notes: on look-ahead, seeds, the pool, outsiders and noisy log scores."""
    notes = [*_on_look_ahead(tables), *_on_seeds(tables)]
    if tables.pool is not None:
        notes.append(
            "The pool weights the models by their past log scores on the target at each horizon, "
            "as far as the outcomes were out. The evidence is not used, as their data may differ."
        )
    if np.isfinite(tables.bound):
        notes.append(
            f"Every forecast and outcome below {tables.bound:g} is raised to that bound. The log "
            "score of an outcome there is that of its probability."
        )
    notes += _on_outsiders(tables)
    if len(tables.noisy_keys) > 0:
        dates = tables.noisy_keys.get_level_values("date").value_counts()
        notes.append(
            f"The log scores leave out, for every forecaster, {len(tables.noisy_keys):,} of the "
            f"forecasts (most often of {dates.index[0]}). Those outcomes lie so far in some "
            "model's tail that its log score is noise. The other scores count them."
        )
    return notes


def target_warnings(tables: TargetTables) -> list[str]:
    """Return any warning on the outsiders' units, and then the models' own."""
    of_models = {name: seeds[0].stored for name, seeds in tables.models.items()}
    return [*on_outsiders_units(tables), *named_warnings(of_models)]


def look_ahead_labels(tables: TargetTables) -> dict[str, str]:
    """Name the later data that each model uses, for those that use any."""
    uses = {name: seeds[0].look_ahead for name, seeds in tables.models.items()}
    labels = {name: [use.label for use in own] for name, own in uses.items() if own}
    if labels and tables.pool is not None:
        labels[tables.pool] = list(dict.fromkeys(label for own in labels.values() for label in own))
    return {name: ", ".join(own) for name, own in labels.items()}


def _on_look_ahead(tables: TargetTables) -> Iterator[str]:
    for name, seeds in tables.models.items():
        for use in seeds[0].look_ahead:
            yield f"{name} looks ahead. {use.sentence}"


def _on_seeds(tables: TargetTables) -> Iterator[str]:
    """Yield the Monte Carlo error of each model that has several seeds."""
    for name, seeds in tables.by_seed.items():
        if len(seeds) > 1:
            variances = np.var([own[MEDIAN] for own in seeds], axis=0, ddof=1)
            yield (
                f"{name} mixes {len(seeds)} seeds. From one to another, a median forecast has a "
                f"standard deviation of {np.sqrt(variances.mean()):.2g}."
            )


def _on_outsiders(tables: TargetTables) -> Iterator[str]:
    if tables.outside is None:
        return
    yield (
        "The outside forecasts are taken to be in the units above, and are scored where the models "
        "forecast the same date at the same horizon."
    )
    if not isinstance(tables.reference, ReplayEntrant):
        yield (
            "A run has revised data and no delays, which the outsiders did not. Each is set beside "
            "the run's forecast from the date before. For a fair race, use `replay`."
        )
    if tables.outside.unused_columns:
        unused = ", ".join(tables.outside.unused_columns)
        yield f"These columns do not say when they were forecast, and are left out: {unused}."

    for name, forecasts in tables.outsiders.items():
        if forecasts.empty:
            yield f"{name} has no forecast of those dates and horizons."


def on_outsiders_units(tables: TargetTables) -> Iterator[str]:
    """Warn if the file's own first releases are not those of the data."""
    if tables.outside is None:
        return
    ours = first_of(tables.first_releases)["outcome"].groupby("date").first()
    theirs = ours.index.map(tables.outside.first_releases).to_numpy(float)
    gaps = (ours - theirs).abs().dropna()
    if not gaps.empty and gaps.median() > _MISMATCH * ours.abs().median():
        date = gaps.idxmax()
        yield (
            f"The outside forecasts seem to be in other units. Their first release for {date} is "
            f"{tables.outside.first_releases[date]:.4g}, and that of the data {ours[date]:.4g}. "
            "Choose `units` to match, such as annualised for growth as GDP is quoted."
        )
