"""A run or fit that the report shows in detail, and how its captions and files are named."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from matplotlib.figure import Figure

from smc2mpi.reporting.analyses import Analyses
from smc2mpi.reporting.blocks import Image, image, split_among_figures
from smc2mpi.reporting.plots.by_name import PLOTS_BY_SERIES

MOST_SERIES = 18  # in one figure; the others continue in further ones
OFF_SCALE = "Any red arrowhead marks a value off the scale."

_PERIODS = {
    "monthly": "months",
    "quarterly": "quarters",
    "annual": "years",
    "weekly": "weeks",
    "52-week": "weeks",
    "business": "business days",
    "daily": "days",
    "none": "rows",
}


class ShownModel(NamedTuple):
    """The analyses of a run or fit, with what sets it apart from the others in the page."""

    analyses: Analyses
    name: str
    among_several: bool  # whether the report is on other runs or fits too
    file_prefix: str  # empty unless several are shown in detail

    @property
    def tag(self) -> str:
        """The name as captions add it, such as " (p4)". It is empty if there are no others."""
        return f" ({self.name})" if self.among_several and self.name else ""

    @property
    def periods(self) -> str:
        """The unit of a horizon, such as "months"."""
        return _PERIODS[self.analyses.table.calendar.frequency]

    def identification_warnings(self) -> list[str]:
        """Return the warnings on the user's identification and its decompositions, if any."""
        identified = self.analyses.identified
        if identified is None:
            return []
        whose = f"{self.name}: " if self.among_several else ""
        findings = identified.findings.for_decomposition()
        return [whose + warning for warning in findings["warnings"]]

    def image(self, stem: str, caption: str, figure: Figure) -> Image:
        """Render a figure under a file name that is this model's own."""
        return image(self.file_prefix + stem, caption, figure)

    def images_by_series(
        self, kind: str, caption: str, names: Sequence[str] = (), stem: str = ""
    ) -> Iterator[Image]:
        """Yield the figures of a kind with a panel for each of `names`, by default all series.

        Their files are named by `stem`, or else by their kind.
        """
        names = names or self.analyses.table.names
        for suffix, some_names in split_among_figures(names, MOST_SERIES):
            figure = PLOTS_BY_SERIES[kind](self.analyses, some_names)
            yield self.image((stem or kind) + suffix, caption, figure)
            caption = "Continued."
