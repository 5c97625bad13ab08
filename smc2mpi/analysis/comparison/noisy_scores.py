"""Keeping log scores that are simulation noise out of a comparison.

Far in a forecast's tail the log score rests on a few draws. It is then wrong by tens of points,
which is more than separates two models over all other dates. Leaving it out for that model alone
would reward the model for its miss, so the forecast's log score is left out for all of them.
"""

from collections.abc import Iterable, Iterator

import pandas as pd

from smc2mpi.analysis.comparison.naive import FORECAST_KEYS

_MOST_DATES_LISTED = 4


def noisy_forecasts(tables: Iterable[pd.DataFrame]) -> pd.DataFrame:
    """Return the keys of the forecasts whose log score is noisy in any of these `scores` tables."""
    noisy = [scores.loc[scores["noisy"] == 1, FORECAST_KEYS] for scores in tables]
    return pd.concat(noisy).drop_duplicates()


def without_log_scores(scores: pd.DataFrame, forecasts: pd.DataFrame) -> pd.DataFrame:
    """Return `scores` with those `forecasts` marked as noisy, and their log scores NaN."""
    keys = pd.MultiIndex.from_frame(scores[FORECAST_KEYS])
    is_noisy = keys.isin(list(forecasts.itertuples(index=False, name=None)))
    return scores.assign(log_score=scores["log_score"].mask(is_noisy), noisy=is_noisy.astype(int))


def notes_on_noisy_scores(forecasts: pd.DataFrame) -> Iterator[str]:
    """Yield a note on what is left out, given the table of `noisy_forecasts`."""
    if forecasts.empty:
        return

    dates = list(forecasts["date"].unique())
    if len(dates) <= _MOST_DATES_LISTED:
        outcomes = ", ".join(sorted(dates))
    else:
        commonest = forecasts["date"].value_counts().index[0]
        outcomes = f"{len(dates)} dates, most often {commonest}"
    yield (
        f"The mean log scores and their tests leave out, for every model, {len(forecasts):,} of "
        f"the forecasts (of {outcomes}). Those outcomes lie so far in some model's tail that its "
        "log score is simulation noise. This flatters thin tails; the evidence and the CRPS count "
        "every date."
    )
