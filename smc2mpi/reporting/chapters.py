"""What the report says about one run or fit, topic by topic."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from smc2mpi.analysis.comparison.score_summary import summarise_scores
from smc2mpi.analysis.summary.diagnostics import diagnostics_table
from smc2mpi.analysis.summary.marginals import likely_outliers, parameter_table
from smc2mpi.record.notes import find_notes
from smc2mpi.record.stored import StoredRun
from smc2mpi.reporting.blocks import Block, grid, image, pages
from smc2mpi.reporting.plots import BY_SERIES
from smc2mpi.reporting.sampler_plots import plot_convergence
from smc2mpi.reporting.subject import Subject

PANELS = 18  # in one figure
_MOST_CELLS = 40
_OFF_SCALE = "Any red arrowhead marks a value off the scale."
_PERIODS = {
    "monthly": "months",
    "quarterly": "quarters",
    "annual": "years",
    "weekly": "weeks",
    "business": "business days",
    "daily": "days",
    "none": "rows",
}


class Chapters:
    """`name` sets this subject apart from the others in the page; it is empty if there are none."""

    def __init__(self, subject: Subject, name: str, file_prefix: str) -> None:
        self.subject, self.prefix = subject, file_prefix
        self.of = f" ({name})" if name else ""
        self._names = subject.table.names
        self.periods = _PERIODS[subject.table.calendar.frequency]

    def data(self) -> Iterator[Block]:
        values, calibration = self.subject.table.values, self.subject.problem.calibration
        columns = {
            "transformation": [self.subject.units(name) for name in self._names],
            "mean": _figures(np.nanmean(values, axis=0)),
            "standard deviation": _figures(np.nanstd(values, axis=0)),
            "empty cells": np.isnan(values).sum(axis=0),
            "prior shock size": _figures(np.sqrt(calibration.scales)),
            "prior own lag": [f"{value:g}" for value in calibration.persistence],
        }
        if calibration.resolution.any():
            columns["resolution"] = [f"{step:g}" if step else "" for step in calibration.resolution]
        table = pd.DataFrame(columns, pd.Index(self._names, name="series"))
        order = ", in Cholesky order" * self.subject.problem.model.impact.ordered
        yield grid(f"The series{order}{self.of}.", table, words=1)
        yield from find_notes(self.subject.problem)
        yield from self.by_series("data", f"The data as modelled{self.of}. {_OFF_SCALE}")

    def forecast(self) -> Iterator[Block]:
        subject = self.subject
        yield from self.by_series(
            "forecast",
            f"Forecasts from {subject.last_date}{self.of}. The bands hold parameter, volatility "
            f"and shock uncertainty. {_OFF_SCALE}",
        )
        ahead = subject.forecast["horizon"].isin([1, subject.horizon // 2, subject.horizon])
        by_series = subject.forecast[ahead].set_index("date").groupby("series")
        table = pd.DataFrame([_intervals(by_series.get_group(name)) for name in self._names])
        table.index = pd.Index([subject.title(name) for name in self._names], name="series")
        yield grid(f"Median forecasts, with 68% bands{self.of}.", table)

    def missing(self) -> Iterator[Block]:
        cells = self.subject.missing
        if not len(cells):
            return
        shown = cells.tail(_MOST_CELLS).set_index(["date", "series"])
        columns = {"median": "q50", "16%": "q16", "84%": "q84", "5%": "q05", "95%": "q95"}
        table = pd.DataFrame({n: _figures(shown[q]) for n, q in columns.items()}, shown.index)
        at_edge = shown.index.get_level_values("date") == self.subject.last_date
        table.insert(0, "kind", np.where(at_edge, "nowcast", "gap"))
        part = f": the last {len(shown)} of {len(cells):,}" if len(shown) < len(cells) else ""
        yield grid(f"The posterior of the empty cells{self.of}{part}.", table, words=1)
        names = [name for name in self._names if name in set(cells["series"])]
        yield from self.by_series("missing", f"The empty cells in context{self.of}.", names)

    def volatility(self) -> Iterator[Block]:
        tails = ", leaving its fat tails aside" * bool(self.subject.problem.model.shocks.unknowns)
        yield from self.by_series(
            "volatility",
            f"The standard deviation of each structural shock{tails}{self.of}, given the whole "
            f"sample, on a log scale. {self.subject.problem.model.volatility.sentence}",
        )

    def parameters(self) -> Iterator[Block]:
        subject = self.subject
        table = parameter_table(subject.draws, subject.table).set_index("series")
        titles = {unknown.name: unknown.title for unknown in subject.problem.model.unknowns}
        low, median, high = (
            pd.Series(_figures(table[q]), table.index, str) for q in ("q05", "q50", "q95")
        )
        table = table.assign(
            text=median + "  [" + low + ", " + high + "]", title=table["parameter"].map(titles)
        )
        if len(own := table[table.index != ""]):
            columns = {title: rows["text"] for title, rows in own.groupby("title", sort=False)}
            yield grid(
                f"Each shock's parameters{self.of}: medians, with 90% bands.",
                pd.DataFrame(columns),
            )
        if len(common := table[table.index == ""]):
            texts = (
                common.set_index("title").rename_axis("")["text"].to_frame("median, with 90% band")
            )
            yield grid(f"The shrinkage{self.of}. A smaller variance is a tighter prior.", texts)
        if subject.outliers is not None:
            caption = f"The probability that each shock was an outlier{self.of}."
            yield from self.by_series("outliers", caption)
            if len(cells := likely_outliers(subject.outliers, _MOST_CELLS)):
                texts = cells.map("{:.2f}".format).to_frame("probability")
                yield grid(f"The most probable outliers{self.of}.", texts)

    def calibration(self) -> Iterator[Block]:
        results = self.subject.results
        if not isinstance(results, StoredRun) or not len(results.scores):
            return
        yield from self.by_series(
            "calibration",
            f"Where the outcomes fell in their one-step forecasts{self.of}. Flat is right; a hump "
            "means bands that were too wide, a U too narrow, and a slope a bias.",
        )
        yield from self.by_series(
            "coverage",
            f"The share of outcomes inside each band{self.of}, by {self.periods} ahead.",
        )
        scores = summarise_scores(results.scores[results.scores["horizon"] == 1])
        columns = {
            "forecasts": scores["forecasts"],
            "log score": scores["log_score"].map("{:.3f}".format),
            "CRPS": _figures(scores["crps"]),
            "median's absolute error": _figures(scores["median_mae"]),
            "in 68% band": scores["coverage_68"].map("{:.0%}".format),
            "in 90% band": scores["coverage_90"].map("{:.0%}".format),
        }
        table = pd.DataFrame(columns).droplevel("horizon")
        yield grid(f"Mean scores of the one-step forecasts{self.of}.", table)

    def convergence(self) -> Iterator[Block]:
        results = self.subject.results
        if len(diagnostics_table(results)):
            chains = "Chains of the last move" if isinstance(results, StoredRun) else "Chains"
            yield image(
                f"{self.prefix}convergence",
                f"{chains}{self.of}, by draw, for the element of each block that mixes worst. "
                "They should overlap, and show no trend.",
                plot_convergence(results),
            )

    def by_series(self, kind: str, caption: str, names: Sequence[str] = ()) -> Iterator[Block]:
        for suffix, some in pages(names or self._names, PANELS):
            figure = BY_SERIES[kind](self.subject, some)
            yield image(f"{self.prefix}{kind}{suffix}", caption, figure)
            caption = "Continued."


def _figures(values: Sequence[float] | np.ndarray) -> list[str]:
    return [f"{v:,.0f}" if 100 <= abs(v) < 1e9 else f"{v:#.3g}".rstrip(".") for v in values]


def _intervals(bands: pd.DataFrame) -> pd.Series:
    """With the decimals that show the narrowest band's width to two digits."""
    width, largest = (bands["q84"] - bands["q16"]).min(), bands[["q16", "q84"]].abs().max(axis=None)
    decimals = int(np.clip(1 - np.floor(np.log10(max(width, 1e-12))), 0, 8))
    style = f"z,.{decimals}f" if largest < 1e9 else ".3g"
    texts = bands[["q50", "q16", "q84"]].map(lambda value: format(value, style))
    return texts["q50"] + "  [" + texts["q16"] + ", " + texts["q84"] + "]"
