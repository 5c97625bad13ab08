"""A comparison on a target with its numbers formatted, for the terminal and for the report."""

import textwrap

import pandas as pd

from smc2mpi.analysis.comparison.text import CaptionedTable, aligned
from smc2mpi.analysis.realtime.accuracy import usual_horizons
from smc2mpi.analysis.summary.text import LINE_WIDTH, warning_lines
from smc2mpi.analysis.targets import notes
from smc2mpi.analysis.targets.tables import TargetTables

_NEAREST_HORIZONS = 3  # are shown, and then the furthest
_LOOK_AHEAD_COLUMN = "looks ahead by"


def summarise_target(tables: TargetTables) -> str:
    """Return the text that `smc2mpi compare --target` prints."""
    scores = format_scores(tables)
    lines = [
        textwrap.fill(note, LINE_WIDTH, subsequent_indent="  ")
        for note in notes.target_notes(tables)
    ]
    paragraphs = [
        textwrap.fill(notes.heading(tables), LINE_WIDTH),
        *warning_lines(notes.target_warnings(tables)),
        aligned(scores.cells),
        textwrap.fill(scores.caption, LINE_WIDTH),
        "\n".join(lines),
    ]
    return "\n\n".join(filter(None, paragraphs))


def format_scores(tables: TargetTables) -> CaptionedTable:
    """Format the scores at a few horizons, each with its test against the first model."""
    first_model = next(iter(tables.models))
    usual = usual_horizons(tables.forecasters[first_model])
    is_shown = tables.scores["horizon"].isin([*usual[:_NEAREST_HORIZONS], usual[-1]])
    scores = tables.scores[is_shown].set_index(["horizon", "model"])

    tests = tables.tests
    tests = tests[(tests["model"] == first_model) & (tests["score"] == "squared_error")]
    p_values = tests.set_index(["horizon", "against"])["p_value"].reindex(scores.index)

    def formatted(values: pd.Series, layout: str) -> pd.Series:
        return values.map(lambda value: "" if pd.isna(value) else layout.format(value))

    cells = {
        "forecasts": formatted(scores["forecasts"], "{:,}"),
        "RMSE": formatted(scores["rmse"], "{:#.3g}"),
        "relative": formatted(scores["relative_rmse"], "{:.2f}"),
        "p": formatted(p_values, "{:.3f}"),
        "CRPS": formatted(scores["crps"], "{:#.3g}"),
        "log score": formatted(scores["log_score"], "{:.2f}"),
        "in 68%": formatted(scores["coverage_68"], "{:.0%}"),
        "in 90%": formatted(scores["coverage_90"], "{:.0%}"),
    }
    labels = notes.look_ahead_labels(tables)
    if labels:
        models = scores.index.get_level_values("model")
        cells[_LOOK_AHEAD_COLUMN] = pd.Series(
            [labels.get(name, "") for name in models], scores.index
        )

    caption = (
        f"{notes.horizon_in_words(tables)} The RMSE is that of the median. Beside it are its ratio "
        f"to that of {first_model} on the same dates, and the p-value of a Diebold–Mariano test "
        "that the two are equal. A lower CRPS and a higher log score are better. (AR) is an "
        "autoregression, and (naive) is no change."
    )
    return CaptionedTable(caption, pd.DataFrame(cells))
