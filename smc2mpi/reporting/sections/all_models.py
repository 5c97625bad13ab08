"""What the report says about all its runs and fits together."""

from collections.abc import Iterator

import pandas as pd

from smc2mpi.analysis.comparison.find_runs import RunsAndFits
from smc2mpi.analysis.comparison.replicates import AVERAGE
from smc2mpi.analysis.comparison.tables import ComparisonTables
from smc2mpi.analysis.comparison.text import format_forecast_tables, format_ranking
from smc2mpi.analysis.summary.diagnostics import diagnostics_table
from smc2mpi.record.stored import Stored, StoredRun
from smc2mpi.reporting.blocks import Block, image, split_among_figures, text_table
from smc2mpi.reporting.plots.comparison import plot_bayes_factors, plot_scores
from smc2mpi.reporting.plots.samplers import plot_ess
from smc2mpi.reporting.words import unknowns_in_words

_MOST_RUNS = 6  # in one figure of the ESS
_MOST_MODELS_ACROSS = 4  # A table of more models has their names down the side.


def specifications(listed: RunsAndFits) -> Iterator[Block]:
    """Yield a paragraph on what all the models have in common, and a table of their settings."""
    first, *others = [stored.problem.model.sentences for stored in listed.values()]
    shared = [sentence for sentence in first if all(sentence in other for other in others)]
    yield " ".join(shared)

    settings = {name: _main_settings(stored) for name, stored in listed.items()}
    further = pd.DataFrame([_further_settings(stored) for stored in listed.values()], list(listed))
    differs = further.nunique(dropna=False) > 1
    for key in further.columns[differs]:
        for name in listed:
            settings[name][key] = further.at[name, key]

    table = pd.DataFrame(settings).fillna("")
    if len(listed) > _MOST_MODELS_ACROSS:
        table = table.T
    caption = "The model, and how it was estimated."
    yield text_table(caption, table.rename_axis(""), word_columns=len(table.columns))


def _main_settings(results: Stored) -> dict[str, str]:
    """Return the settings that are always shown, by their labels."""
    problem = results.problem
    job = results.job
    T = len(results.table.values) - job.model.lags
    settings = {
        "lags": str(job.model.lags),
        "volatility": job.model.volatility,
        "shocks": job.model.shocks,
        "impact matrix": job.model.impact,
        "prior on own lags, on others, and its decay": problem.model.mean.tightness,
        "dates": f"{problem.date(0)} to {problem.date(T - 1)}",
        "explosive draws": f"{results.explosive_share:.0%}",
    }
    if not isinstance(results, StoredRun):
        settings["sampler"] = f"Particle Gibbs, {job.mcmc.chains} × {job.mcmc.draws:,} draws"
        return settings

    method = problem.model.volatility.method
    settings["sampler"] = f"{method}, {job.smc.chains} × {job.smc.chain_length:,} particles"
    if problem.training_dates:
        settings["trained to"] = problem.date(problem.training_dates - 1)
    else:
        settings["trained to"] = "no training sample"
    if len(results.history.vintages) > 1:
        settings["data vintages"] = str(len(results.history.vintages))
    return settings


def _further_settings(results: Stored) -> dict[str, str]:
    """Return the settings that are shown only where models differ in them."""
    job = results.job
    settings = {}
    for key, value in job.prior.model_dump(exclude={"rho1", "rho2", "rho3", "shrinkage"}).items():
        settings[f"prior.{key}"] = "default" if value in (None, {}) else str(value)

    settings["order"] = ", ".join(results.table.names)
    settings["intercept"] = str(job.model.intercept).lower()
    settings["exogenous"] = ", ".join(results.table.exogenous.names)
    settings["kernel"] = job.kernel.preset
    return settings


def model_choice(comparison: ComparisonTables) -> Iterator[Block]:
    """Yield the evidence, and for several models their Bayes factors and forecast scores too."""
    dates = comparison.by_date["date"].unique()
    ranking = format_ranking(comparison)
    caption = (
        f"The log density of the data from {dates[0]} to {dates[-1]}, each date given the earlier "
        "ones, ± one Monte Carlo standard error."
    )

    if len(ranking) == 1:
        yield text_table(caption, ranking.drop(columns=["log Bayes factor", "probability"]))
        notes = comparison.notes[1:]  # The first only says that there is nothing to choose.
        if notes:
            yield " ".join(notes)
        return

    yield text_table(f"{caption} The models are equally probable beforehand.", ranking)
    yield " ".join(comparison.notes)
    look_ahead = _look_ahead_in_a_caption(comparison)
    yield image(
        "bayes-factors",
        "How the evidence built up. A line falls when that model predicts a date worse than the "
        f"one that is best at the end.{look_ahead}",
        plot_bayes_factors(comparison),
    )
    if not comparison.scores.empty:
        yield from _forecast_accuracy(comparison)


def whose_forecasts(comparison: ComparisonTables) -> str:
    """Say which of several models the report follows."""
    return (
        f"This report follows {comparison.table.index[0]}, the most probable of the "
        f"{len(comparison.table)} models. A report on another's folder shows the same for that one."
    )


def _look_ahead_in_a_caption(comparison: ComparisonTables) -> str:
    """Return a sentence, after a space, for each model that uses later data."""
    sentences = ""
    for name in comparison.table.index:
        labels = comparison.look_ahead[name]
        if labels:
            sentences += f" {name} looks ahead by {', '.join(labels)}."
    return sentences


def _forecast_accuracy(comparison: ComparisonTables) -> Iterator[Block]:
    scores, *tests = format_forecast_tables(comparison)
    caption = scores.caption
    if (comparison.scores["model"] == AVERAGE).any():
        caption += f" {AVERAGE} mixes the models by their probabilities at the time."

    yield text_table(caption, scores.cells)
    yield image(
        "scores",
        f"The models' scores by horizon.{_look_ahead_in_a_caption(comparison)}",
        plot_scores(comparison),
    )
    for table in tests:
        yield text_table(table.caption, table.cells)


def samplers(listed: RunsAndFits) -> Iterator[Block]:
    """Yield charts of each run's ESS, and a table of how well all the chains have mixed."""
    runs = {name: stored for name, stored in listed.items() if isinstance(stored, StoredRun)}
    for suffix, names in split_among_figures(list(runs), _MOST_RUNS):
        yield image(
            f"ess{suffix}",
            "The effective share of the particles after each observation. When it falls below a "
            "threshold they are resampled and moved. A surprise brings several moves at once.",
            plot_ess({name: runs[name] for name in names}),
        )

    by_model = {name: diagnostics_table(stored) for name, stored in listed.items()}
    diagnostics = pd.concat(by_model, names=["model"])
    if diagnostics.empty:
        return

    caption = (
        "How well the chains mixed. The effective sample size, ESS, is what they are worth in "
        "independent draws. R-hat compares the chains, and should be near 1."
    )
    if runs:
        caption += " For a run, these are the short chains of its last move."
    yield text_table(caption, _format_diagnostics(diagnostics, listed))


def _format_diagnostics(diagnostics: pd.DataFrame, listed: RunsAndFits) -> pd.DataFrame:
    """Format diagnostics that are indexed by model and block, with words for the blocks."""
    columns = {
        "elements": diagnostics["elements"].map("{:,.0f}".format),
        "mean ESS": diagnostics["ess_mean"].map("{:,.0f}".format),
        "smallest ESS": diagnostics["ess_min"].map("{:,.0f}".format),
        "largest R-hat": diagnostics["rhat_max"].map("{:.3f}".format),
    }
    words: dict[str, str] = {}
    for stored in listed.values():
        words |= unknowns_in_words(stored)

    table = pd.DataFrame(columns).rename(index=words, level="block")
    return table if len(listed) > 1 else table.droplevel("model")
