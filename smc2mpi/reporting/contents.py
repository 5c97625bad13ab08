"""Which results the report shows, and in what order.

The tables on all models list one run of each model, and every fit. Forecasts, responses and the
like are shown in detail only for the first seed of the most probable model, and for every fit.
Runs that cannot be compared are each shown in detail, and a warning gives the reason. But if they
are compared on a target, the first is shown alone.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from typing import NamedTuple

from smc2mpi.analysis.comparison.find_runs import RunsAndFits
from smc2mpi.analysis.comparison.notes import named_warnings, spread_warnings
from smc2mpi.analysis.comparison.tables import ComparisonTables
from smc2mpi.analysis.structural.identification.scheme import SchemeSource
from smc2mpi.analysis.targets.notes import on_outsiders_units
from smc2mpi.data.series.levels import Source
from smc2mpi.data.table import Table
from smc2mpi.errors import InputError
from smc2mpi.record.stored import Stored, StoredRun
from smc2mpi.reporting.analyses import Analyses
from smc2mpi.reporting.blocks import Block, Section
from smc2mpi.reporting.sections import all_models, one_model, outlook, real_time, shocks
from smc2mpi.reporting.sections.shown_model import ShownModel
from smc2mpi.waiting import now_doing

_LONGEST_NAME_IN_A_FILE = 30  # characters
_FREQUENCY_ADJECTIVES = {"none": "undated", "business": "business-day"}  # Others are their own.


class Choices(NamedTuple):
    """What the user asks of a report. `smc2mpi.report` describes each."""

    identification: SchemeSource | None = None
    units: str | None = None
    target: str | None = None
    outside: "Source | None" = None


class Contents(NamedTuple):
    """All that the page shows."""

    title: str
    subtitle: str
    warnings: list[str]
    sections: list[Section]


def compose(results: RunsAndFits, choices: Choices) -> Contents:
    """Make the analyses and the figures of a report, and put them in order."""
    on_target = real_time.compare_on_target(results, choices.target, choices.units, choices.outside)
    comparison, warnings = _compare_runs(results)
    if on_target is not None:
        if comparison is None:  # That the evidence cannot be compared is then no surprise.
            warnings = []
        warnings += on_outsiders_units(on_target)
    warnings += named_warnings(results)

    listed, detailed = _select(results, comparison)
    if comparison is None and on_target is not None:
        detailed = dict([next(iter(results.items()))])
    models = _shown_models(detailed, choices, among_several=len(results) > 1)
    for model in models:
        warnings += model.identification_warnings()

    def for_each_model(make_blocks: Callable[[ShownModel], Iterator[Block]]) -> list[Block]:
        """Gather one topic's blocks. Explosive draws may spoil a figure, but not the report."""
        blocks: list[Block] = []
        topic = make_blocks.__name__.replace("_", " ")
        now_doing(f"writing the section on the {topic}")
        for model in models:
            try:
                blocks.extend(make_blocks(model))
            except InputError as error:
                warnings.append(f"{model.name}: the report leaves out the {topic}. {error}")
        return blocks

    data: list[Block] = []
    for model in _with_distinct_data(models):
        data += one_model.data(model)

    forecasts = for_each_model(outlook.forecast)
    choice: list[Block] = []
    choice_title = "Evidence"
    if comparison is not None:
        choice += all_models.model_choice(comparison)
        if len(comparison.table) > 1:
            choice_title = "Model choice"
            forecasts.insert(0, all_models.whose_forecasts(comparison))

    blocks_by_title = {
        "Forecasts": forecasts,
        "What changed": for_each_model(outlook.news),
        "Nowcast and gaps": [
            *for_each_model(one_model.nowcast),
            *for_each_model(one_model.latent_values),
            *for_each_model(one_model.missing),
        ],
        "Shadow rate": for_each_model(one_model.shadow_rates),
        "Past forecasts": [] if on_target is None else list(real_time.accuracy(on_target)),
        choice_title: choice,
        "Volatility": for_each_model(one_model.volatility),
        "Impulse responses": for_each_model(shocks.responses),
        "Variance decomposition": for_each_model(shocks.shares),
        "Historical decomposition": for_each_model(shocks.history),
        "Connectedness": for_each_model(shocks.connectedness),
        "Forecast calibration": for_each_model(one_model.calibration),
        "Model and data": [*all_models.specifications(listed), *data],
        "What was learned": for_each_model(one_model.parameters),
        "Convergence": [*all_models.samplers(listed), *for_each_model(one_model.convergence)],
    }
    sections = [Section(title, blocks) for title, blocks in blocks_by_title.items() if blocks]
    return Contents(_title(listed), _subtitle(listed), warnings, sections)


def _compare_runs(results: RunsAndFits) -> tuple[ComparisonTables | None, list[str]]:
    """Return the comparison of the runs, or None if there can be none, and the warnings on it."""
    runs = {name: stored for name, stored in results.items() if isinstance(stored, StoredRun)}
    if not runs:
        return None, []
    try:
        comparison = ComparisonTables(runs)
    except InputError as error:
        return None, [f"{error} The runs are shown one by one, with no model choice."]
    return comparison, list(spread_warnings(comparison.table))


def _select(
    results: RunsAndFits, comparison: ComparisonTables | None
) -> tuple[RunsAndFits, RunsAndFits]:
    """Return the results to list in the tables on all models, and those to show in detail."""
    if comparison is None:
        return results, results

    fits = [name for name, stored in results.items() if not isinstance(stored, StoredRun)]
    # The name of each model's first run, from the most probable model down.
    first_runs = [next(iter(comparison.models[model])) for model in comparison.table.index]

    listed = {name: results[name] for name in [*first_runs, *fits]}
    detailed = {name: results[name] for name in [first_runs[0], *fits]}
    return listed, detailed


def _shown_models(detailed: RunsAndFits, choices: Choices, among_several: bool) -> list[ShownModel]:
    models = []
    for number, (name, stored) in enumerate(detailed.items(), start=1):
        analyses = Analyses(stored, choices.identification, choices.units)
        file_prefix = _file_prefix(number, name) if len(detailed) > 1 else ""
        models.append(ShownModel(analyses, name, among_several, file_prefix))
    return models


def _file_prefix(number: int, name: str) -> str:
    """Return a prefix such as '2-us-p4-', which is distinct and safe in any file system."""
    words = re.findall("[a-z0-9]+", name.lower()[:_LONGEST_NAME_IN_A_FILE])
    return "-".join([str(number), *words]) + "-"


def _with_distinct_data(models: list[ShownModel]) -> Iterator[ShownModel]:
    """Yield each model whose data, in their order of the series, no earlier model has."""
    earlier_tables: list[Table] = []
    for model in models:
        table = model.analyses.table
        if not any(_is_same_table(table, earlier) for earlier in earlier_tables):
            yield model
        earlier_tables.append(table)


def _is_same_table(one: Table, other: Table) -> bool:
    return not one.difference(other) and one.names == other.names


def _title(listed: RunsAndFits) -> str:
    first = next(iter(listed.values()))
    if all(_is_same_model(stored, first) for stored in listed.values()):
        lags = first.job.model.lags
        in_words = "1 lag" if lags == 1 else f"{lags} lags"
        return f"A Bayesian VAR of {in_words}, with {first.problem.model.words}"
    return "Bayesian VARs compared"


def _is_same_model(one: Stored, other: Stored) -> bool:
    return one.job.model == other.job.model and one.problem.model.words == other.problem.model.words


def _subtitle(listed: RunsAndFits) -> str:
    table = next(iter(listed.values())).table
    if any(table.difference(stored.table) for stored in listed.values()):
        return "On different data"

    dates = table.calendar.labels
    frequency = table.calendar.frequency
    adjective = _FREQUENCY_ADJECTIVES.get(frequency, frequency)
    counts = Counter({adjective: len(table.names) - len(table.aggregations)})
    counts.update(aggregation.frequency for aggregation in table.aggregations.values())
    series = " and ".join(f"{count} {kind}" for kind, count in counts.items() if count)
    return f"{series} series, {dates[0]} to {dates[-1]}"
