"""What the report says about one run or fit, topic by topic. Its shocks are in `shocks.py`."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from smc2mpi.analysis.comparison.score_summary import summarise_scores
from smc2mpi.analysis.summary.diagnostics import diagnostics_table
from smc2mpi.analysis.summary.entering import empty_counts, how_series_enter
from smc2mpi.analysis.summary.marginals import likely_outliers, parameter_table
from smc2mpi.analysis.summary.nowcasts import without_slow_series
from smc2mpi.analysis.titles import transformation
from smc2mpi.record.caveats import notes_on_results
from smc2mpi.record.look_ahead import find_look_ahead
from smc2mpi.record.stored import StoredRun
from smc2mpi.reporting.analyses import Analyses
from smc2mpi.reporting.blocks import Block, text_table
from smc2mpi.reporting.plots.samplers import plot_convergence
from smc2mpi.reporting.sections.shown_model import ShownModel

_MOST_CELLS = 40  # in a table of empty cells or of outliers
_MOST_PERIODS = 6  # in a table of forecasts
_AT_PERIOD_ENDS = "A slower series is drawn as it is published, at the end of each period."
_OFF_SCALE = "Any red arrowhead marks a value off the scale."
_QUANTILE_HEADINGS = {"q50": "median", "q16": "16%", "q84": "84%", "q05": "5%", "q95": "95%"}
_EXPONENTS_FROM = 1e9  # Numbers this large are written with an exponent.
_MOST_DECIMALS = 8


def data(model: ShownModel) -> Iterator[Block]:
    """Yield a table of the series and their priors, the notes on them, and their charts."""
    analyses = model.analyses
    names = analyses.table.names
    values = analyses.table.values
    prior = analyses.problem.calibration

    columns = {
        "transformation": [transformation(analyses.table, name) for name in names],
        "mean": _format_numbers(np.nanmean(values, axis=0)),
        "standard deviation": _format_numbers(np.nanstd(values, axis=0)),
        "empty cells": empty_counts(analyses.table),
        "prior shock size": _format_numbers(np.sqrt(prior.scales)),
        "prior own lag": [f"{value:g}" for value in prior.persistence],
    }
    if prior.resolution.any():
        columns["resolution"] = [f"{step:g}" if step else "" for step in prior.resolution]
    table = pd.DataFrame(columns, index=pd.Index(names, name="series"))
    order = ", in Cholesky order" if analyses.problem.model.impact.ordered else ""
    yield text_table(f"The series{order}{model.tag}.", table, word_columns=1)

    yield from how_series_enter(analyses.problem)
    yield from notes_on_results(analyses.results)
    yield from model.images_by_series("data", f"The data as modelled{model.tag}. {_OFF_SCALE}")


def forecast(model: ShownModel) -> Iterator[Block]:
    """Yield fan charts, a table of three horizons, and one of the slow series by period."""
    analyses = model.analyses
    on_periods = f" {_AT_PERIOD_ENDS}" if analyses.table.aggregations else ""
    yield from model.images_by_series(
        "forecast",
        f"Forecasts from {analyses.last_date}{model.tag}. The bands hold parameter, volatility "
        f"and shock uncertainty.{on_periods} {_OFF_SCALE}",
    )

    horizons = [1, analyses.forecast_horizon // 2, analyses.forecast_horizon]
    shown = analyses.forecast[analyses.forecast["horizon"].isin(horizons)]
    shown = without_slow_series(shown, analyses.table)
    if not shown.empty:
        caption = f"Median forecasts, with 68% bands{model.tag}."
        yield text_table(caption, _forecasts_by_series(analyses, shown))

    aggregations = analyses.table.aggregations
    frequencies = {name: aggregation.frequency for name, aggregation in aggregations.items()}
    frequency_of_row = analyses.forecast["series"].map(frequencies)
    for frequency, rows in analyses.forecast.groupby(frequency_of_row):
        latest = rows.groupby("series").tail(_MOST_PERIODS)
        caption = f"Median forecasts of the {frequency} series, with 68% bands{model.tag}."
        yield text_table(caption, _forecasts_by_series(analyses, latest))


def _forecasts_by_series(analyses: Analyses, quantiles: pd.DataFrame) -> pd.DataFrame:
    """Format forecasts with a row for each series and a column for each date."""
    by_series = quantiles.set_index("date").groupby("series")
    names = [name for name in analyses.table.names if name in by_series.groups]
    table = pd.DataFrame([_format_forecasts(by_series.get_group(name)) for name in names])
    table.index = pd.Index([analyses.title(name) for name in names], name="series")
    dates = quantiles.sort_values("horizon")["date"].unique()
    return table[dates].fillna("")


def nowcast(model: ShownModel) -> Iterator[Block]:
    """Yield the current periods of the slow series, if there are any."""
    analyses = model.analyses
    if analyses.table.aggregations:
        table = _format_quantiles(analyses.nowcasts.set_index(["date", "series"]))
        yield text_table(f"The nowcast from {analyses.last_date}{model.tag}.", table)


def latent_values(model: ShownModel) -> Iterator[Block]:
    """Yield charts of the slow series at the model's own frequency."""
    table = model.analyses.table
    names = [name for name in table.names if name in table.aggregations]
    if names:
        caption = (
            f"The latent {model.periods}{model.tag}, given the whole sample. Each published value "
            f"is drawn across its period. {_OFF_SCALE}"
        )
        yield from model.images_by_series("missing", caption, names, stem="latent")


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
    yield text_table(f"{caption}.", table, word_columns=1)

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
    titles = {unknown.name: unknown.title for unknown in analyses.problem.model.unknowns}
    table["title"] = table["parameter"].map(titles)
    table["text"] = [
        _median_with_band(*_format_numbers([row.q50, row.q05, row.q95]))
        for row in table.itertuples()
    ]

    of_series = table[table.index != ""]
    if not of_series.empty:
        columns = {title: rows["text"] for title, rows in of_series.groupby("title", sort=False)}
        caption = f"Each shock's parameters{model.tag}: medians, with 90% bands."
        yield text_table(caption, pd.DataFrame(columns))

    shared = table[table.index == ""]
    if not shared.empty:
        texts = shared.set_index("title").rename_axis("")["text"]
        caption = f"The shrinkage{model.tag}. A smaller variance is a tighter prior."
        yield text_table(caption, texts.to_frame("median, with 90% band"))

    yield from _outliers(model)


def _outliers(model: ShownModel) -> Iterator[Block]:
    probabilities = model.analyses.outliers
    if probabilities is None:
        return
    caption = f"The probability that each shock was an outlier{model.tag}."
    yield from model.images_by_series("outliers", caption)

    likeliest = likely_outliers(probabilities, _MOST_CELLS)
    if not likeliest.empty:
        table = likeliest.map("{:.2f}".format).to_frame("probability")
        yield text_table(f"The most probable outliers{model.tag}.", table)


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
        "CRPS": _format_numbers(scores["crps"]),
        "median's absolute error": _format_numbers(scores["median_mae"]),
        "in 68% band": scores["coverage_68"].map("{:.0%}".format),
        "in 90% band": scores["coverage_90"].map("{:.0%}".format),
    }
    caption = f"Mean scores of the one-step forecasts{model.tag}."
    if results.table.aggregations:
        caption += " For a slower series they are those made one date before its period ends."
    if scores["noisy"].any():
        columns["noisy"] = scores["noisy"]
        caption += " The mean log score leaves out the noisy ones, which lie far in a tail."
    for use in find_look_ahead(results.problem):
        caption += f" {use.sentence}"
    yield text_table(caption, pd.DataFrame(columns).droplevel("horizon"))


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


def _format_numbers(values: Sequence[float] | np.ndarray) -> list[str]:
    """Format each value to three significant digits, or as a whole number from 100 up."""
    texts = []
    for value in values:
        if 100 <= abs(value) < _EXPONENTS_FROM:
            texts.append(f"{value:,.0f}")
        else:
            texts.append(f"{value:#.3g}".rstrip("."))
    return texts


def _format_quantiles(quantiles: pd.DataFrame) -> pd.DataFrame:
    """Format the median and the edges of the bands, under their headings."""
    columns = {
        heading: _format_numbers(quantiles[name]) for name, heading in _QUANTILE_HEADINGS.items()
    }
    return pd.DataFrame(columns, index=quantiles.index)


def _format_forecasts(quantiles: pd.DataFrame) -> pd.Series:
    """Format medians and 68% bands, with decimals that show the narrowest width to two digits."""
    narrowest = (quantiles["q84"] - quantiles["q16"]).min()
    exponent = np.floor(np.log10(max(narrowest, 1e-12)))  # Zero has no logarithm.
    decimals = int(np.clip(1 - exponent, 0, _MOST_DECIMALS))

    largest = quantiles[["q16", "q84"]].abs().max(axis=None)
    style = f"z,.{decimals}f" if largest < _EXPONENTS_FROM else ".3g"
    texts = quantiles[["q50", "q16", "q84"]].map(lambda value: format(value, style))
    cells = [_median_with_band(row.q50, row.q16, row.q84) for row in texts.itertuples()]
    return pd.Series(cells, index=quantiles.index)


def _median_with_band(median: str, low: str, high: str) -> str:
    return f"{median}  [{low}, {high}]"
