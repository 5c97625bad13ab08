"""What the report says about all its runs and fits together."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from smc2mpi.analysis.comparison import text as verdict
from smc2mpi.analysis.comparison.find_runs import AVERAGE, Found
from smc2mpi.analysis.comparison.tables import Contest
from smc2mpi.analysis.summary.diagnostics import diagnostics_table
from smc2mpi.record.stored import Stored, StoredRun
from smc2mpi.reporting.blocks import Block, grid, image, pages
from smc2mpi.reporting.comparison_plots import plot_bayes_factors, plot_scores
from smc2mpi.reporting.sampler_plots import plot_ess, symbols

_TRACES = 6  # in one figure


def models(shown: Found) -> Iterator[Block]:
    first, *others = (r.problem.model.sentences for r in shown.values())
    yield " ".join(text for text in first if all(text in other for other in others))
    facts = {name: _facts(results) for name, results in shown.items()}
    settings = pd.DataFrame([_settings(results) for results in shown.values()], list(shown))
    for key in settings.columns[settings.nunique(dropna=False) > 1]:
        for name in shown:
            facts[name][key] = settings.at[name, key]
    yield grid("The model, and how it was estimated.", _by_name(facts), words=99)


def _by_name(facts: dict[str, dict[str, str]]) -> pd.DataFrame:
    """Names across the top while they fit, and otherwise down the side."""
    table = pd.DataFrame(facts).fillna("")
    return (table if len(facts) <= 4 else table.T).rename_axis("")


def _facts(results: Stored) -> dict[str, str]:
    problem, job = results.problem, results.job
    dates = len(results.table.values) - job.model.lags
    facts = {
        "lags": str(job.model.lags),
        "volatility": job.model.volatility,
        "shocks": job.model.shocks,
        "A": job.model.impact,
        "Minnesota ρ₁, ρ₂, ρ₃": problem.model.mean.tightness,
        "dates": f"{problem.date(0)} to {problem.date(dates - 1)}",
        "explosive draws": f"{results.explosive_share:.0%}",
    }
    if not isinstance(results, StoredRun):
        return facts | {"sampler": f"Particle Gibbs, {job.mcmc.chains} × {job.mcmc.draws:,} draws"}
    method = problem.model.volatility.method
    training, vintages = problem.training_dates, len(results.ledger.vintages)
    return (
        facts
        | {"sampler": f"{method}, {job.smc.chains} × {job.smc.chain_length:,} particles"}
        | {"trained to": problem.date(training - 1) if training else "no training sample"}
        | ({"data vintages": str(vintages)} if vintages > 1 else {})
    )


def _settings(results: Stored) -> dict[str, Any]:
    """Those that are shown only where models differ in them."""
    prior = results.job.prior.model_dump(exclude={"rho1", "rho2", "rho3", "shrinkage"})
    settings = {
        f"prior.{key}": "default" if v in (None, {}) else str(v) for key, v in prior.items()
    }
    return settings | {
        "order": ", ".join(results.table.names),
        "intercept": str(results.job.model.intercept).lower(),
        "exogenous": ", ".join(results.table.exogenous.names),
        "kernel": results.job.kernel.preset,
    }


def choice(comparison: Contest) -> Iterator[Block]:
    dates, several = comparison.by_date["date"].unique(), len(comparison.table) > 1
    table = verdict.evidence_text(comparison.table)
    yield grid(
        f"The log density of the data from {dates[0]} to {dates[-1]}, each date given the earlier "
        "ones, ± one Monte Carlo standard error."
        + (" The models are equally probable beforehand." if several else ""),
        table if several else table.drop(columns=["log Bayes factor", "probability"]),
    )
    if notes := comparison.notes[0 if several else 1 :]:
        yield " ".join(notes)
    if not several:
        return
    yield image(
        "bayes-factors",
        "How the evidence built up. A line falls when that model predicts a date worse than the "
        "one that is best at the end.",
        plot_bayes_factors(comparison),
    )
    if len(comparison.scores):
        mixed = (comparison.scores["model"] == AVERAGE).any()
        average = f" {AVERAGE} mixes the models by their probabilities at the time." * int(mixed)
        (legend, scores), *tests = comparison.forecast_texts()
        yield grid(legend + average, scores)
        yield image("scores", "The models' scores by horizon.", plot_scores(comparison))
        yield from (grid(*text) for text in tests)
    yield (
        f"The sections below follow the most probable, {comparison.table.index[0]}."
        " A report on another's folder shows the same for that one."
    )


def samplers(shown: Found) -> Iterator[Block]:
    runs = [(name, results) for name, results in shown.items() if isinstance(results, StoredRun)]
    for suffix, some in pages(runs, _TRACES):
        yield image(
            f"ess{suffix}",
            "The effective share of the particles after each observation. When it falls below a "
            "threshold they are resampled and moved. A surprise brings several moves at once.",
            plot_ess(dict(some)),
        )
    table = pd.concat({name: diagnostics_table(r) for name, r in shown.items()}, names=["model"])
    if len(table):
        columns = {
            "elements": table["elements"].map("{:,.0f}".format),
            "mean ESS": table["ess_mean"].map("{:,.0f}".format),
            "smallest ESS": table["ess_min"].map("{:,.0f}".format),
            "largest R-hat": table["rhat_max"].map("{:.3f}".format),
        }
        text = pd.DataFrame(columns).rename(
            index={n: s for r in shown.values() for n, s in symbols(r).items()}, level="block"
        )
        yield grid(
            "Mixing of the impact matrix A, the coefficients Π and the other unknowns. "
            "ESS is the worth in independent draws, and R-hat should be near 1."
            + (" For a run, these are the short chains of its last move." if runs else ""),
            text if len(shown) > 1 else text.droplevel("model"),
        )
