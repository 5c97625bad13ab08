"""What the report says about the shocks: the model's own, or those that the user identifies."""

from collections.abc import Iterator, Sequence

from smc2mpi.reporting.blocks import Block, image, pages
from smc2mpi.reporting.chapters import PANELS, Chapters
from smc2mpi.reporting.decomposition_plots import plot_connectedness, plot_history
from smc2mpi.reporting.response_plot import plot_responses, plot_shares
from smc2mpi.reporting.subject import Subject

_SHOCKS = 6  # in one figure
_ALL_SHOCKS_UP_TO, _SHOCKS_OF_A_LARGE_MODEL = 18, 4


def responses(chapters: Chapters) -> Iterator[Block]:
    subject, of, periods = chapters.subject, chapters.of, chapters.periods
    if subject.identified:
        yield " ".join(subject.identified.findings["notes"]) + of
        caption = (
            f"Responses (rows) to the identified shocks (columns){of}, by {periods} since the "
            "shock. Each panel has its own scale."
        )
    else:
        caption = (
            f"Responses (rows) to shocks (columns) of one standard deviation as of "
            f"{subject.last_date}{of}, by {periods} since the shock. Shocks are identified "
            f"{subject.problem.model.impact.identification}, and each panel has its own scale."
        )
    if len(shown := _shown(subject)) < len(subject.shock_names):
        yield (
            f"Of the {len(subject.shock_names)} shocks{of}, these are the first {len(shown)}. "
            'In Python, plot("impulse_responses", shocks=[...]) draws any others.'
        )
    for suffix, names, shocks in _grids(subject):
        figure = plot_responses(subject, names, shocks)
        yield image(f"{chapters.prefix}impulse-responses{suffix}", caption, figure)
        caption = f"Responses{of}, continued."


def shares(chapters: Chapters) -> Iterator[Block]:
    if not (subject := chapters.subject).identified:
        return
    caption = (
        f"The share of each series' forecast error variance (rows) that is due to each shock "
        f"(columns){chapters.of}, by {chapters.periods} ahead."
    )
    for suffix, names, shocks in _grids(subject):
        figure = plot_shares(subject, names, shocks)
        yield image(f"{chapters.prefix}variance-decomposition{suffix}", caption, figure)
        caption = "Continued."


def history(chapters: Chapters) -> Iterator[Block]:
    subject = chapters.subject
    if not subject.identified or subject.identified.generalised:
        return
    caption = (
        f"What each identified shock has added to each series{chapters.of}, beside the effect of "
        "all shocks, which is the data less their baseline."
    )
    for suffix, names, shocks in _grids(subject, 1):
        figure = plot_history(subject, names, shocks)
        yield image(f"{chapters.prefix}historical-decomposition{suffix}", caption, figure)
        caption = "Continued."


def connectedness(chapters: Chapters) -> Iterator[Block]:
    subject = chapters.subject
    if not subject.identified or not subject.identified.generalised:
        return
    caption = (
        f"Connectedness at each date's volatilities{chapters.of}, in percent of the variance 10 "
        f"{chapters.periods} ahead: the total, and what each series gives less what it receives."
    )
    for suffix, names in pages(subject.table.names, PANELS - 1):
        figure = plot_connectedness(subject, names)
        yield image(f"{chapters.prefix}connectedness{suffix}", caption, figure)
        caption = "Continued."


def _shown(subject: Subject) -> Sequence[str]:
    shocks = subject.shock_names
    return shocks if len(shocks) <= _ALL_SHOCKS_UP_TO else shocks[:_SHOCKS_OF_A_LARGE_MODEL]


def _grids(
    subject: Subject, most: int = _SHOCKS
) -> Iterator[tuple[str, Sequence[str], Sequence[str]]]:
    """For each figure: the suffix of its file, its series and its shocks."""
    for across, shocks in pages(_shown(subject), most):
        for down, names in pages(subject.table.names, PANELS):
            yield across + down, names, shocks
