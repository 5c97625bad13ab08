"""The news in a few short tables, as the command line and the report show it."""

import textwrap

import pandas as pd

from smc2mpi.analysis import titles
from smc2mpi.analysis.arguments import distinct_label
from smc2mpi.analysis.news.steps import RE_ESTIMATION, RELEASE, REVISION
from smc2mpi.analysis.news.table import releases_in
from smc2mpi.analysis.rounding import decimals_for_changes
from smc2mpi.analysis.summary.text import LINE_WIDTH
from smc2mpi.data.table import Table

_LATEST_RELEASES = 3  # of each series
_MOST_SOURCES = 5  # with a column of their own


def by_cause(news: pd.DataFrame, table: Table, sources: list[str]) -> pd.DataFrame:
    """Sum one series' contributions, with a row for each date and a column for each cause.

    The releases of each of the `sources` have a column, headed by its label.
    """
    labels = {name: titles.label(table, name) for name in sources}
    if len(set(labels.values())) < len(labels):
        labels = {name: name for name in sources}
    of_kinds = {RELEASE: "other releases", REVISION: "revisions", RE_ESTIMATION: RE_ESTIMATION}
    of_kinds = {kind: distinct_label(words, labels.values()) for kind, words in of_kinds.items()}

    of_releases = news["source"].map(labels).where(news["kind"] == RELEASE)
    causes = of_releases.fillna(news["kind"].map(of_kinds))
    sums = news["contribution"].groupby([news["date"], causes]).sum().unstack()
    columns = [name for name in [*labels.values(), *of_kinds.values()] if name in sums]
    return sums.loc[news["date"].unique(), columns]


def main_sources(news: pd.DataFrame, most: int) -> list[str]:
    """Return the `most` series whose releases matter most, whatever the units of the forecasts."""
    releases = news[news["kind"] == RELEASE]
    sizes = releases["contribution"].abs()
    shares = sizes / sizes.groupby(releases["series"]).transform("sum")
    by_source = shares.groupby(releases["source"], sort=False).sum()
    return [name for name in by_source.index if name in by_source.nlargest(most).index]


def latest_releases(news: pd.DataFrame, table: Table) -> pd.DataFrame:
    """Format what was expected of each series' latest releases, and what came."""
    rows = {}
    for name, releases in releases_in(news).groupby("source", sort=False):
        latest = releases.tail(_LATEST_RELEASES)
        decimals = decimals_for_changes(latest["actual"] - latest["expected"], latest["actual"])
        for release in latest.itertuples():
            numbers = [release.expected, release.actual]
            rows[titles.title(table, name), release.source_date] = [
                f"{number:z,.{decimals}f}" for number in numbers
            ]
    index = pd.MultiIndex.from_tuples(list(rows), names=["series", "for"])
    return pd.DataFrame(list(rows.values()), index, columns=["expected", "came"])


def changes_of(news: pd.DataFrame, table: Table) -> pd.DataFrame:
    """Format one series' forecasts before and after, with the causes between them.

    Re-estimation has its standard error beside it.
    """
    parts = by_cause(news, table, main_sources(news, _MOST_SOURCES))
    last_steps = news[news["kind"] == RE_ESTIMATION].set_index("date")
    after = last_steps["after"]
    decimals = decimals_for_changes(after - last_steps["before"], after)

    def formatted(values: pd.Series, sign: str = "") -> pd.Series:
        return values.map(lambda value: f"{value:{sign}z,.{decimals}f}")

    causes = parts.apply(formatted, sign="+")
    causes.iloc[:, -1] += " ± " + formatted(last_steps["std_error"])
    shown = [formatted(last_steps["before"]), causes, formatted(after)]
    return pd.concat(shown, axis=1)


def describe_news(news: pd.DataFrame, table: Table) -> str:
    """Return the latest releases, each series' changes at the dates to come, and the notes."""
    parts = []
    releases = latest_releases(news, table)
    if releases.empty:
        parts.append("There are no new values.\n")
    else:
        parts.append(f"{releases.to_string()}\n")

    still_open = news[news["status"] != "history"]
    for name, rows in still_open.groupby("series", sort=False):
        title = titles.title(table, name, news.attrs["units"])
        parts.append(f"{title}\n{changes_of(rows, table).rename_axis(None).to_string()}\n")
    parts += [textwrap.fill(note, LINE_WIDTH) for note in news.attrs["notes"]]
    return "\n".join(parts)
