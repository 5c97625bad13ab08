"""What the report says about one run or fit, topic by topic. See also `outlook` and `shocks`."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np
import pandas as pd

from smc2mpi.analysis import rounding
from smc2mpi.analysis.comparison.score_summary import summarise_scores
from smc2mpi.analysis.steady_state import notes_on_steady_state, steady_state_table
from smc2mpi.analysis.summary.diagnostics import diagnostics_table
from smc2mpi.analysis.summary.entering import empty_counts, how_series_enter
from smc2mpi.analysis.summary.marginals import likely_outliers, parameter_table
from smc2mpi.analysis.summary.nowcasts import without_slow_series
from smc2mpi.analysis.titles import transformation
from smc2mpi.record.caveats import notes_on_results
from smc2mpi.record.look_ahead import find_look_ahead
from smc2mpi.record.stored import StoredRun
from smc2mpi.reporting.blocks import Block, text_table
from smc2mpi.reporting.plots.samplers import plot_convergence
from smc2mpi.reporting.sections.shown_model import OFF_SCALE, ShownModel
from smc2mpi.reporting.words import unknowns_in_words

_MOST_CELLS = 40  # in a table of empty cells or of outliers
_QUANTILE_HEADINGS = {"q50": "median", "q16": "16%", "q84": "84%", "q05": "5%", "q95": "95%"}


def data(model: ShownModel) -> Iterator[Block]:
    """Yield a table of the series and their priors, the notes on them, and their charts."""
    analyses = model.analyses
    names = analyses.table.names
    values = analyses.table.values
    prior = analyses.problem.calibration
    deviations = np.nanstd(values, axis=0)

    columns = {
        "transformation": [transformation(analyses.table, name) for name in names],
        "mean": _in_units_of_series(np.nanmean(values, axis=0), deviations),
        "standard deviation": _in_units_of_series(deviations, deviations),
        "empty cells": empty_counts(analyses.table),
        "prior shock size": _in_units_of_series(np.sqrt(prior.scales), deviations),
        "prior own lag": [f"{value:g}" for value in prior.persistence],
    }
    if prior.resolution.any():
        columns["resolution"] = [f"{step:g}" if step else "" for step in prior.resolution]
    table = pd.DataFrame(columns, index=pd.Index(names, name="series"))
    order = ", in Cholesky order" if analyses.problem.model.impact.ordered else ""
    yield text_table(f"The series{order}{model.tag}.", table, word_columns=1)

    yield from how_series_enter(analyses.problem)
    yield from notes_on_results(analyses.results)
    yield from model.images_by_series("data", f"The data as modelled{model.tag}. {OFF_SCALE}")


def nowcast(model: ShownModel) -> Iterator[Block]:
    """Yield the current periods of the slow series, if there are any."""
    analyses = model.analyses
    if analyses.table.aggregations:
        table = _format_quantiles(analyses.nowcasts.set_index(["date", "series"]))
        caption = f"The nowcast from {analyses.last_date}{model.tag}, in model units."
        yield text_table(caption, _with_series_as(analyses.title, table))


def latent_values(model: ShownModel) -> Iterator[Block]:
    """Yield charts of the slow series at the model's own frequency."""
    table = model.analyses.table
    names = [name for name in table.names if name in table.aggregations]
    if names:
        caption = (
            f"The latent {model.periods}{model.tag}, given the whole sample. Each published value "
            f"is drawn across its period. {OFF_SCALE}"
        )
        yield from model.images_by_series("missing", caption, names, stem="latent")


def shadow_rates(model: ShownModel) -> Iterator[Block]:
    """Yield charts of the series that were at their lower bounds."""
    table = model.analyses.table
    was_at_bound = table.is_at_bound[model.analyses.modelled_rows].any(axis=0)
    names = [table.names[k] for k in np.flatnonzero(was_at_bound)]
    if names:
        caption = (
            f"The shadow rate{model.tag}, given the whole sample. Responses and decompositions are "
            "of this rate. Forecasts are of the larger of it and the bound."
        )
        yield from model.images_by_series("shadow_rate", caption, names)


def missing(model: ShownModel) -> Iterator[Block]:
    """Yield the posterior of the other series' latest empty cells, and charts of those series."""
    analyses = model.analyses
    cells = without_slow_series(analyses.missing, analyses.table)
    if cells.empty:
        return

    shown = cells.tail(_MOST_CELLS).set_index(["date", "series"])
    data = analyses.table.frame()
    is_after_last_value = data.bfill().isna()
    kinds = ["nowcast" if is_after_last_value.at[cell] else "gap" for cell in shown.index]
    table = _format_quantiles(shown)
    table.insert(0, "kind", kinds)

    caption = f"The posterior of the empty cells{model.tag}"
    if len(shown) < len(cells):
        caption += f": the last {len(shown)} of {len(cells):,}"
    yield text_table(f"{caption}.", _with_series_as(analyses.title, table), word_columns=1)

    incomplete = set(cells["series"])
    names = [name for name in analyses.table.names if name in incomplete]
    yield from model.images_by_series("missing", f"The empty cells in context{model.tag}.", names)


def volatility(model: ShownModel) -> Iterator[Block]:
    """Yield charts of the standard deviation of each structural shock."""
    parts = model.analyses.problem.model
    tails = ", leaving its fat tails aside" if parts.shocks.unknowns else ""
    yield from model.images_by_series(
        "volatility",
        f"The standard deviation of each structural shock{tails}{model.tag}, given the whole "
        f"sample, on a log scale. {parts.volatility.sentence}",
    )


def parameters(model: ShownModel) -> Iterator[Block]:
    """Yield tables of each shock's own parameters and of the shrinkage, and then any outliers."""
    analyses = model.analyses
    table = parameter_table(analyses.draws, analyses.table).set_index("series")
    table["title"] = table["parameter"].map(unknowns_in_words(analyses.results))

    of_series = table[table.index != ""]
    if not of_series.empty:
        by_title = of_series.groupby("title", sort=False)
        columns = {title: _medians_with_bands(rows).to_list() for title, rows in by_title}
        labels = pd.Index(map(analyses.label, analyses.table.names), name="series")
        caption = f"Each shock's parameters{model.tag}: medians, with 90% bands."
        yield text_table(caption, pd.DataFrame(columns, labels))

    shared = table[table.index == ""]
    if not shared.empty:
        texts = _medians_with_bands(shared.set_index("title").rename_axis(""))
        caption = f"The shrinkage{model.tag}. A smaller variance is a tighter prior."
        yield text_table(caption, texts.to_frame("median, with 90% band"))

    yield from _steady_state(model)
    yield from _outliers(model)


def _steady_state(model: ShownModel) -> Iterator[Block]:
    analyses = model.analyses
    if not analyses.problem.job.prior.steady_state:
        return
    table = steady_state_table(analyses.draws, analyses.problem)
    widths = table["q95"] - table["q05"]
    columns = {
        "prior mean": _in_units_of_series(table["prior_mean"], widths),
        "prior sd": _in_units_of_series(table["prior_sd"], widths),
    }
    for name, heading in _QUANTILE_HEADINGS.items():
        columns[heading] = _in_units_of_series(table[name], widths)
    titles = pd.Index(map(analyses.title, analyses.table.names), name="series")
    caption = f"The steady state{model.tag}, to which long forecasts tend: prior and posterior."
    yield text_table(caption, pd.DataFrame(columns, titles))
    yield from notes_on_steady_state(table)


def _outliers(model: ShownModel) -> Iterator[Block]:
    probabilities = model.analyses.outliers
    if probabilities is None:
        return
    caption = f"The probability that each shock was an outlier{model.tag}."
    yield from model.images_by_series("outliers", caption)

    likeliest = likely_outliers(probabilities, _MOST_CELLS)
    if not likeliest.empty:
        table = likeliest.map("{:.2f}".format).to_frame("probability")
        caption = f"The most probable outliers{model.tag}."
        yield text_table(caption, _with_series_as(model.analyses.label, table))


def calibration(model: ShownModel) -> Iterator[Block]:
    """Yield the PITs, the coverage and the one-step scores of a run's on-line forecasts."""
    results = model.analyses.results
    if not isinstance(results, StoredRun) or results.scores.empty:
        return

    yield from model.images_by_series(
        "calibration",
        f"Where the outcomes fell in their one-step forecasts{model.tag}. Flat is right; a hump "
        "means bands that were too wide, a U too narrow, and a slope a bias.",
    )
    yield from model.images_by_series(
        "coverage",
        f"The share of outcomes inside each band{model.tag}, by {model.periods} ahead.",
    )

    scores = summarise_scores(results.scores[results.scores["horizon"] == 1])
    columns = {
        "forecasts": scores["forecasts"],
        "log score": scores["log_score"].map("{:.3f}".format),
        "CRPS": _in_units_of_series(scores["crps"], scores["crps"]),
        "median's absolute error": _in_units_of_series(scores["median_mae"], scores["crps"]),
        "in 68% band": scores["coverage_68"].map("{:.0%}".format),
        "in 90% band": scores["coverage_90"].map("{:.0%}".format),
    }
    caption = (
        f"Mean scores of the one-step forecasts{model.tag}. A higher log score is better, and a "
        "lower CRPS, which is the absolute error of the whole distribution."
    )
    if results.table.aggregations:
        caption += " For a slower series they are those made one date before its period ends."
    if scores["noisy"].any():
        columns["noisy"] = scores["noisy"]
        caption += " The mean log score leaves out the noisy ones, which lie far in a tail."
    for use in find_look_ahead(results.problem):
        caption += f" {use.sentence}"
    table = pd.DataFrame(columns).droplevel("horizon")
    yield text_table(caption, _with_series_as(model.analyses.label, table))


def convergence(model: ShownModel) -> Iterator[Block]:
    """Yield trace plots, unless the chains are too short for diagnostics."""
    results = model.analyses.results
    if diagnostics_table(results).empty:
        return
    chains = "Chains of the last move" if isinstance(results, StoredRun) else "Chains"
    yield model.image(
        "convergence",
        f"{chains}{model.tag}, by draw, for the element of each block that mixes worst. "
        "They should overlap, and show no trend.",
        plot_convergence(results),
    )


def _with_series_as(words_for: Callable[[str], str], table: pd.DataFrame) -> pd.DataFrame:
    """Return the table with a label or a title in place of each series' name in its index."""
    return table.rename(index=words_for, level="series")


def _format_quantiles(quantiles: pd.DataFrame) -> pd.DataFrame:
    """Format the median and the bands, indexed by date and series, with each series' decimals."""
    decimals = quantiles.groupby(level="series").apply(rounding.decimals_for_bands)
    rows = [
        [rounding.rounded(row[name], decimals[series]) for name in _QUANTILE_HEADINGS]
        for (_, series), row in quantiles.iterrows()
    ]
    return pd.DataFrame(rows, quantiles.index, list(_QUANTILE_HEADINGS.values()))


def _medians_with_bands(quantiles: pd.DataFrame) -> pd.Series:
    """Format medians and 90% bands, all with the same decimals."""
    decimals = rounding.even_decimals(quantiles["q95"] - quantiles["q05"])
    cells = [
        f"{rounding.rounded(row.q50, decimals)}  {rounding.band(row.q05, row.q95, decimals)}"
        for row in quantiles.itertuples()
    ]
    return pd.Series(cells, quantiles.index)


def _in_units_of_series(values: Iterable[float], sizes: Iterable[float]) -> list[str]:
    """Format a value for each series, with the decimals that suit that series' typical size."""
    return [
        rounding.rounded(value, max(rounding.even_decimals([size]), 2 * int(size < 100)))
        for value, size in zip(values, sizes, strict=True)
    ]
