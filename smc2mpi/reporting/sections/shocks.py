"""What the report says about the shocks: the model's own, or those that the user identifies."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from smc2mpi.reporting.analyses import Analyses
from smc2mpi.reporting.blocks import Block, split_among_figures
from smc2mpi.reporting.plots.decompositions import plot_connectedness, plot_historical_decomposition
from smc2mpi.reporting.plots.historical_bars import plot_historical_bars
from smc2mpi.reporting.plots.responses import plot_responses, plot_variance_decomposition
from smc2mpi.reporting.sections.shown_model import MOST_SERIES, ShownModel

_MOST_SHOCKS = 6  # in one figure

# Of a model with more shocks than this, the report shows only the first few.
_ALL_SHOCKS_UP_TO = 18
_SHOCKS_OF_A_LARGE_MODEL = 4


class _FigurePart(NamedTuple):
    """The series and shocks that share one figure, and the suffix of that figure's file."""

    suffix: str
    names: Sequence[str]
    shocks: Sequence[str]


def responses(model: ShownModel) -> Iterator[Block]:
    """Yield how the shocks are identified, and the impulse responses to them."""
    analyses = model.analyses
    if analyses.identified:
        yield " ".join(analyses.identified.findings["notes"]) + model.tag
        caption = (
            f"Responses (rows) to the identified shocks (columns){model.tag}, by {model.periods} "
            "since the shock. Each panel has its own scale."
        )
    else:
        caption = (
            f"Responses (rows) to shocks (columns) of one standard deviation as of "
            f"{analyses.last_date}{model.tag}, by {model.periods} since the shock. Shocks are "
            f"identified {analyses.problem.model.impact.identification}, and each panel has its "
            "own scale."
        )

    shown = len(_shown_shocks(analyses))
    if shown < len(analyses.shock_names):
        yield (
            f"Of the {len(analyses.shock_names)} shocks{model.tag}, these are the first {shown}. "
            'In Python, plot("impulse_responses", shocks=[...]) draws any others.'
        )

    for part in _figure_parts(analyses, _MOST_SHOCKS):
        figure = plot_responses(analyses, part.names, part.shocks)
        yield model.image(f"impulse-responses{part.suffix}", caption, figure)
        caption = f"Responses{model.tag}, continued."


def shares(model: ShownModel) -> Iterator[Block]:
    """Yield the variance decomposition, if the user has identified shocks."""
    analyses = model.analyses
    if not analyses.identified:
        return

    caption = (
        f"The share of each series' forecast error variance (rows) that is due to each shock "
        f"(columns){model.tag}, by {model.periods} ahead."
    )
    for part in _figure_parts(analyses, _MOST_SHOCKS):
        figure = plot_variance_decomposition(analyses, part.names, part.shocks)
        yield model.image(f"variance-decomposition{part.suffix}", caption, figure)
        caption = "Continued."


def history(model: ShownModel) -> Iterator[Block]:
    """Yield the historical decomposition, if restrictions or instruments identify the shocks."""
    analyses = model.analyses
    if not analyses.identified or analyses.identified.generalised:
        return

    caption = f"What the shocks have added to each series lately{model.tag}."
    for suffix, names in split_among_figures(analyses.table.names, MOST_SERIES):
        yield model.image(
            f"historical-bars{suffix}", caption, plot_historical_bars(analyses, names)
        )
        caption = "Continued."

    caption = (
        f"What each identified shock has added to each series{model.tag}, beside the effect of "
        "all shocks, which is the data less their baseline."
    )
    for part in _figure_parts(analyses, most_shocks=1):
        figure = plot_historical_decomposition(analyses, part.names, part.shocks)
        yield model.image(f"historical-decomposition{part.suffix}", caption, figure)
        caption = "Continued."


def connectedness(model: ShownModel) -> Iterator[Block]:
    """Yield the connectedness by date, if the user has asked for generalised shocks."""
    analyses = model.analyses
    if not analyses.identified or not analyses.identified.generalised:
        return

    caption = (
        f"Connectedness at each date's volatilities{model.tag}, in percent of the variance 10 "
        f"{model.periods} ahead: the total, and what each series gives less what it receives."
    )
    most_series = MOST_SERIES - 1  # The total takes one panel.
    for suffix, names in split_among_figures(analyses.table.names, most_series):
        figure = plot_connectedness(analyses, names)
        yield model.image(f"connectedness{suffix}", caption, figure)
        caption = "Continued."


def _shown_shocks(analyses: Analyses) -> Sequence[str]:
    if len(analyses.shock_names) <= _ALL_SHOCKS_UP_TO:
        return analyses.shock_names
    return analyses.shock_names[:_SHOCKS_OF_A_LARGE_MODEL]


def _figure_parts(analyses: Analyses, most_shocks: int) -> Iterator[_FigurePart]:
    """Cut the grid of all series by the shown shocks into parts that each fit in a figure."""
    for shock_suffix, shocks in split_among_figures(_shown_shocks(analyses), most_shocks):
        for series_suffix, names in split_among_figures(analyses.table.names, MOST_SERIES):
            yield _FigurePart(shock_suffix + series_suffix, names, shocks)
