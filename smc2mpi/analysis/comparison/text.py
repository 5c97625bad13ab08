"""A comparison's tables with their numbers formatted, for the terminal and for the report."""

import textwrap
from typing import NamedTuple

import pandas as pd

from smc2mpi.analysis.comparison.diebold_mariano import all_series_label
from smc2mpi.analysis.comparison.score_summary import average_over_series
from smc2mpi.analysis.comparison.tables import ComparisonTables
from smc2mpi.analysis.summary.text import LINE_WIDTH, warning_lines

_SCORES_CAPTION = (
    "On-line forecasts, averaged over series. A higher log score is better. CRPS and the median's "
    "absolute error are relative to the first model at that horizon, and lower is better. The "
    "naive forecast is no change."
)
_TESTS_CAPTION = (
    "Diebold–Mariano tests over all series: the first's mean score less the second's, with the "
    "two-sided p-value. The first is the better if that is positive for the log score, and "
    "negative for the CRPS, which is in percent of the pair's mean. There is no test with too few "
    "forecasts, or of a model against itself."
)
_LOOK_AHEAD_COLUMN = "looks ahead by"
_LOOK_AHEAD_CAPTION = "A model that looks ahead uses data that a forecaster did not yet have."
_MOST_LABELS = 2  # in a cell of that column
_COLUMN_GAP = 2  # characters


class CaptionedTable(NamedTuple):
    """A table whose cells are text, and the sentences that say how to read it."""

    caption: str
    cells: pd.DataFrame


def summarise_comparison(comparison: ComparisonTables) -> str:
    """Return the text that `smc2mpi compare` prints."""
    dates = comparison.by_date["date"].unique()
    heading = (
        f"Evidence for {dates[0]} to {dates[-1]} ({len(dates):,} dates), ± one standard error; "
        "equal prior probabilities"
    )
    ranking = format_ranking(comparison).rename_axis(None)
    notes = [textwrap.fill(note, LINE_WIDTH, subsequent_indent="  ") for note in comparison.notes]
    paragraphs = [heading, *warning_lines(comparison.warnings), aligned(ranking), "\n".join(notes)]

    for table in format_forecast_tables(comparison):
        paragraphs.append(textwrap.fill(table.caption, LINE_WIDTH))
        paragraphs.append(aligned(table.cells))
    return "\n\n".join(paragraphs)


def format_ranking(comparison: ComparisonTables) -> pd.DataFrame:
    """Format the ranking. Columns on seeds, noise and look-ahead appear only if they apply."""
    ranking = comparison.table
    best = ranking.index[0]
    any_pooled = (ranking["runs"] > 1).any()
    any_within_noise = ranking["within_noise"].any()

    rows = {}
    for name, row in ranking.iterrows():
        bayes_factor = f"{row['log_bayes_factor']:z.2f} ± {row['bayes_factor_error']:.2f}"
        cells = {
            "log evidence": f"{row['log_evidence']:.2f} ± {row['std_error']:.2f}",
            "log Bayes factor": "best" if name == best else bayes_factor,
            "probability": f"{row['probability']:.3f}",
        }
        if any_pooled:
            cells["seeds"] = str(row["runs"])
            cells["one run's error"] = f"{row['run_error']:.2f}"
            cells["spread"] = f"{row['spread']:.2f}" if row["runs"] > 1 else ""
        if any_within_noise:
            cells[""] = "within noise" if row["within_noise"] else ""
        rows[name] = cells
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("model")
    return _with_look_ahead(table, [[name] for name in table.index], comparison)


def format_forecast_tables(comparison: ComparisonTables) -> list[CaptionedTable]:
    """Format the forecast scores and then their tests, as far as there are any.

    The tests shown are those over all series, at the horizons of the scores shown: of the most
    probable model that made forecasts against each other one, and of each against the benchmark.
    """
    if comparison.scores.empty:
        return []
    scores = _format_scores(pd.concat([comparison.scores, comparison.benchmark]))
    models = [[name] for name in scores.index.get_level_values("model")]
    scores = _with_look_ahead(scores, models, comparison)
    caption = _SCORES_CAPTION
    if _LOOK_AHEAD_COLUMN in scores:
        caption += f" {_LOOK_AHEAD_CAPTION}"
    tables = [CaptionedTable(caption, scores)]

    tests = comparison.tests
    over_all_series = tests["series"] == all_series_label(comparison.series)
    at_shown_horizon = tests["horizon"].isin(scores.index.get_level_values("horizon"))
    of_best_model = tests["model"] == comparison.scores["model"].iloc[0]
    against_benchmark = tests["against"] == comparison.naive_name
    shown = tests[over_all_series & at_shown_horizon & (of_best_model | against_benchmark)]
    if not shown.empty:
        tables.append(CaptionedTable(_TESTS_CAPTION, _format_tests(shown, comparison)))
    return tables


def _with_look_ahead(
    cells: pd.DataFrame, models_by_row: list[list[str]], comparison: ComparisonTables
) -> pd.DataFrame:
    """Add a column that names how each row's models look ahead, if any of them does."""
    column = [_few_labels(comparison.look_ahead_of(models)) for models in models_by_row]
    return cells.assign(**{_LOOK_AHEAD_COLUMN: column}) if any(column) else cells


def _few_labels(labels: list[str]) -> str:
    """Join labels into a cell of moderate width. The notes name them all."""
    if len(labels) <= _MOST_LABELS:
        return ", ".join(labels)
    return f"{labels[0]} and {len(labels) - 1} more"


def _format_scores(scores: pd.DataFrame) -> pd.DataFrame:
    """Format the means over series at the first horizon, and at the last that all models share."""
    first_horizon = scores["horizon"].min()
    last_shared_horizon = scores.groupby("model")["horizon"].max().min()
    horizons = sorted({first_horizon, last_shared_horizon})

    means = average_over_series(scores)
    by_horizon = {horizon: means.xs(horizon, level="horizon") for horizon in horizons}
    shown = pd.concat(by_horizon, names=["horizon"])
    columns = {
        "log score": shown["log_score"].map("{:.3f}".format),
        "CRPS": shown["crps"].map("{:.3f}".format),
        "median's error": shown["median_mae"].map("{:.3f}".format),
        "in 68% band": shown["coverage_68"].map("{:.0%}".format),
        "in 90% band": shown["coverage_90"].map("{:.0%}".format),
    }
    return pd.DataFrame(columns)


def _format_tests(tests: pd.DataFrame, comparison: ComparisonTables) -> pd.DataFrame:
    """Format tests with a row for each horizon and pair of models, and a column for each score."""
    rows: dict[tuple[int, str], dict[str, str]] = {}
    models_by_row = {}
    for test in tests.sort_values("horizon", kind="stable").itertuples():
        pair = f"{test.model} against {test.against}"
        cells = rows.setdefault((test.horizon, pair), {})
        models_by_row[test.horizon, pair] = [test.model, test.against]
        p_value = "no test" if pd.isna(test.p_value) else f"p = {test.p_value:.3f}"
        if test.score == "log_score":
            cells["log score"] = f"{test.difference:+.3f} ({p_value})"
        else:
            cells["CRPS"] = f"{test.difference:+.1%} ({p_value})"
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis(["horizon", "models"])
    return _with_look_ahead(table, list(models_by_row.values()), comparison)


def aligned(cells: pd.DataFrame) -> str:
    """Lay out a table of text in columns that stand well apart, with no trailing spaces."""
    widths = {}
    for heading in cells:
        longest_cell = cells[heading].str.len().max()
        widths[heading] = max(len(heading), longest_cell) + _COLUMN_GAP
    lines = cells.to_string(col_space=widths).splitlines()
    return "\n".join(line.rstrip() for line in lines)
