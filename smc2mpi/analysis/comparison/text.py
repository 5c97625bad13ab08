"""A comparison in words, and its tables as they are printed."""

from collections.abc import Iterator, Mapping
from itertools import combinations

import pandas as pd

from smc2mpi.analysis.comparison.averaging import horizon_of
from smc2mpi.analysis.comparison.evidence import seeds_disagree
from smc2mpi.analysis.comparison.find_runs import Runs
from smc2mpi.analysis.comparison.score_summary import over_series
from smc2mpi.record.stored import StoredRun

NOISE = 2.0  # standard errors

SCORES_LEGEND = (
    "On-line forecasts, averaged over series. A higher log score is better. CRPS and the median's "
    "absolute error are relative to the first model at that horizon, and lower is better. The "
    "naive forecast is no change."
)
TESTS_LEGEND = (
    "Diebold–Mariano tests over all series: the first's mean score less the second's, with the "
    "two-sided p-value. The first is the better if that is positive for the log score, and "
    "negative for the CRPS, which is in percent of the pair's mean."
)


def find_notes(table: pd.DataFrame, models: Mapping[str, Runs]) -> list[str]:
    return [*_ranking(table), *_seeds(table, models), *_twins(models), *_horizons(models)]


def _ranking(table: pd.DataFrame) -> Iterator[str]:
    best, *others = table.index
    if not others:
        yield f"{best} is the only model, so there is nothing to choose."
    for name in others:
        gap, error = -table.at[name, "log_bayes_factor"], table.at[name, "bayes_factor_error"]
        if table.at[name, "within_noise"]:
            yield (
                f"The lead of {best} over {name}, {gap:z.2f} ± {error:.2f}, is within the noise "
                f"({NOISE:g} standard errors). More chains or seeds would narrow the error."
            )
        elif name == others[0]:
            yield (
                f"{best} has the highest evidence. It leads {name} by {gap:.2f} ± {error:.2f} log "
                "points, which is beyond the noise."
            )


def _seeds(table: pd.DataFrame, models: Mapping[str, Runs]) -> Iterator[str]:
    if (table["runs"] > 1).any():
        yield (
            "Runs that differ only by seed are pooled. The spread is the standard deviation of "
            "their log evidence, and should be near the error that one run reports."
        )
    seeds = [run.job.seed for runs in models.values() for run in runs.values()]
    if len(models) > 1:
        shared = ". That is only approximate here: runs with the same seed share random numbers"
        yield (
            "The errors of differences assume that the runs are independent"
            f"{shared if len(set(seeds)) < len(seeds) else ''}."
        )


def _twins(models: Mapping[str, Runs]) -> Iterator[str]:
    firsts = {name: next(iter(runs.values())) for name, runs in models.items()}
    what = {
        name: (job.model.model_dump(exclude={"order"}), job.prior, _series(run))
        for name, run in firsts.items()
        for job in [run.job]
    }
    for one, other in combinations(what, 2):
        if what[one] == what[other]:
            yield (
                f"{one} and {other} are one model computed with other settings. It is counted "
                "twice in the probabilities."
            )


def _series(run: StoredRun) -> tuple[object, ...]:
    names, resolutions = run.table.names, run.problem.calibration.resolution
    order = names if run.problem.model.impact.ordered else ()
    return order, dict(zip(names, resolutions, strict=True)), run.table.exogenous.names


def _horizons(models: Mapping[str, Runs]) -> Iterator[str]:
    horizons = {name: horizon_of(runs) for name, runs in models.items()}
    silent, reached = [n for n in horizons if not horizons[n]], set(horizons.values()) - {0}
    if silent and reached:
        yield f"The scores and the average leave out {', '.join(silent)}: forecast.horizon is 0."
    if len(reached) > 1:
        yield f"The average stops at horizon {min(reached)}, the shortest forecast.horizon."


def spread_warnings(table: pd.DataFrame) -> Iterator[str]:
    for name, row in table.iterrows():
        if seeds_disagree(row["runs"], row["spread"], row["run_error"]):
            yield (
                f"{name}: the log evidence has a spread of {row['spread']:.2f} over {row['runs']} "
                f"seeds, but a run reports an error of {row['run_error']:.2f}, so the runs' errors "
                "are too small and the spread is used instead. Raise smc.chain_length."
            )


def evidence_text(table: pd.DataFrame) -> pd.DataFrame:
    rows = {}
    for name, row in table.iterrows():
        factor = f"{row['log_bayes_factor']:z.2f} ± {row['bayes_factor_error']:.2f}"
        cells = {
            "log evidence": f"{row['log_evidence']:.2f} ± {row['std_error']:.2f}",
            "log Bayes factor": "best" if name == table.index[0] else factor,
            "probability": f"{row['probability']:.3f}",
        }
        if (table["runs"] > 1).any():
            cells["seeds"] = str(row["runs"])
            cells["one run's error"] = f"{row['run_error']:.2f}"
            cells["spread"] = f"{row['spread']:.2f}" if row["runs"] > 1 else ""
        if table["within_noise"].any():
            cells[""] = "within noise" if row["within_noise"] else ""
        rows[name] = cells
    return pd.DataFrame.from_dict(rows, "index").rename_axis("model")


def scores_text(scores: pd.DataFrame) -> pd.DataFrame:
    """At the first horizon, and at the last that all models share."""
    table = over_series(scores)
    horizons = sorted({scores["horizon"].min(), scores.groupby("model")["horizon"].max().min()})
    table = pd.concat({h: table.xs(h, level="horizon") for h in horizons}, names=["horizon"])
    columns = {
        "log score": table["log_score"].map("{:.3f}".format),
        "CRPS": table["crps"].map("{:.3f}".format),
        "median's error": table["median_mae"].map("{:.3f}".format),
        "in 68% band": table["coverage_68"].map("{:.0%}".format),
        "in 90% band": table["coverage_90"].map("{:.0%}".format),
    }
    return pd.DataFrame(columns)


def tests_text(tests: pd.DataFrame) -> pd.DataFrame:
    styles = {"log_score": ("log score", "{:+.3f}"), "crps": ("CRPS", "{:+.1%}")}
    rows: dict[tuple[int, str], dict[str, str]] = {}
    for row in tests.sort_values("horizon", kind="stable").itertuples():
        title, style = styles[row.score]
        p_value = "no test" if pd.isna(row.p_value) else f"p = {row.p_value:.3f}"
        cells = rows.setdefault((row.horizon, f"{row.model} against {row.against}"), {})
        cells[title] = f"{style.format(row.difference)} ({p_value})"
    return pd.DataFrame.from_dict(rows, "index").rename_axis(["horizon", "models"])
