"""What the summary of a replay says about its vintages and its forecasts."""

from collections.abc import Iterator

import numpy as np

from smc2mpi.analysis.realtime.accuracy import ReplayedSeries, last_at_each_horizon, usual_horizons
from smc2mpi.analysis.realtime.quantiles import Measure
from smc2mpi.record.stored import StoredReplay

_HORIZONS_SHOWN = 3


def describe_real_time(replay: StoredReplay) -> Iterator[str]:
    """Yield the span of the vintages, and each series' RMSE at its shortest usual horizons."""
    dates = replay.realtime.dates
    lines = [f"Real time: {len(dates):,} vintages, {dates[0].label} to {dates[-1].label}."]
    width = max(map(len, replay.table.names))
    for name in replay.table.names:
        forecasts = ReplayedSeries(replay, name, Measure()).forecasts(release=1)
        forecasts = last_at_each_horizon(forecasts.dropna(subset="outcome"))
        by_horizon = ((forecasts["outcome"] - forecasts[0.5]) ** 2).groupby(forecasts["horizon"])
        rmse = np.sqrt(by_horizon.mean()).loc[usual_horizons(forecasts)[:_HORIZONS_SHOWN]]
        cells = [f"{value:#8.3g} at {horizon:2}" for horizon, value in rmse.items()]
        if cells:
            lines.append(f"  {name:{width}}{''.join(cells)}")

    if len(lines) > 1:
        lines.insert(1, "RMSE against the first release, at each horizon from the vintage:")
        lines.append("For more, use `smc2mpi compare --target NAME`.")
    yield "\n".join(lines)
