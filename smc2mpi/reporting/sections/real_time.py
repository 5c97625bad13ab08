"""What the report says about the forecasts of one target, and above all those of replays."""

from collections.abc import Iterator

from smc2mpi.analysis.comparison.find_runs import RunsAndFits
from smc2mpi.analysis.realtime.quantiles import SCORED_UNITS, Measure
from smc2mpi.analysis.targets.entrants import ReplayEntrant
from smc2mpi.analysis.targets.notes import heading, target_notes
from smc2mpi.analysis.targets.tables import Question, TargetTables
from smc2mpi.analysis.targets.text import format_scores
from smc2mpi.data.series.levels import Source
from smc2mpi.errors import InputError
from smc2mpi.record.stored import StoredReplay
from smc2mpi.reliability import warn
from smc2mpi.reporting.blocks import Block, image, text_table
from smc2mpi.reporting.plots.targets import plot_accuracy, plot_nowcasts, plot_recent


def compare_on_target(
    results: RunsAndFits, target: str | None, units: str | None, outside: "Source | None"
) -> TargetTables | None:
    """Compare the runs on the `target`. Without one, compare any replays on a series they share."""
    replays = {name: own for name, own in results.items() if isinstance(own, StoredReplay)}
    measure = Measure(units if replays and units in SCORED_UNITS else "model")
    if target is not None:
        return TargetTables(results, Question(target, measure), outside)

    target = _default_target(replays)
    if target is None and outside is not None:
        raise InputError("outside: name the target that these forecasts are of.")
    try:
        return TargetTables(replays, Question(target, measure), outside) if target else None
    except InputError as error:
        if outside is not None:
            raise
        warn(f"The report leaves out the past forecasts. {error}")
        return None


def _default_target(replays: RunsAndFits) -> str | None:
    """Return the first series that all the replays have, or rather the first slow one."""
    tables = [stored.table for stored in replays.values()]
    if not tables:
        return None
    shared = [name for name in tables[0].names if all(name in table.names for table in tables)]
    slow = [name for name in shared if name in tables[0].aggregations]
    return next(iter(slow + shared), None)


def accuracy(tables: TargetTables) -> Iterator[Block]:
    """Yield the nowcasts as they evolved, and the accuracy of the forecasts by horizon."""
    yield f"{heading(tables)}."
    is_replay = isinstance(tables.reference, ReplayEntrant)
    if is_replay:
        yield image(
            "nowcasts",
            f"The nowcasts of {next(iter(tables.models))}, by vintage. Each line follows one "
            "period, from the release of the period before until its own.",
            plot_nowcasts(tables),
        )
        yield image("recent-nowcasts", "The latest periods, from further off.", plot_recent(tables))

    caption = "Accuracy, as the release draws near." if is_replay else "Accuracy, by horizon."
    if tables.outsiders:
        caption += " An outsider's RMSE is scaled to all dates, by its ratio to the first model's."
    yield image("accuracy", caption, plot_accuracy(tables))

    scores = format_scores(tables)
    yield text_table(scores.caption, scores.cells)
    if target_notes(tables):
        yield " ".join(target_notes(tables))
