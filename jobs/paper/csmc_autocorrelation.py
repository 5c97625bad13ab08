"""The paper's section 3.1: how CSMC mixes on the univariate model, by number of particles."""

from pathlib import Path

import click
import numpy as np
import pandas as pd

from jobs.paper import common
from smc2mpi.cli.options import on_first_rank
from smc2mpi.samplers.autocorrelation import ess_and_rhat
from smc2mpi.univariate import csmc

DATES, INITIAL_VARIANCE, PHI = 300, 1.0, 0.05
SHOWN = np.array([1, DATES // 2, DATES])
PARTICLES = (2, 5, 10, 30, 100)
LAGS = 30


@click.command(cls=common.Experiment)
@common.out
@common.quick
@on_first_rank
def main(out: Path, quick: bool) -> None:
    """Autocorrelation of λ_t under CSMC at the start, middle and end of a simulated sample."""
    common.make_folder(out)
    burn_in, draws = (50, 200) if quick else (500, 5000)
    rng = np.random.default_rng(1)
    x = rng.normal(0, INITIAL_VARIANCE**0.5) + rng.normal(0, PHI**0.5, DATES).cumsum()
    y = rng.normal(0, np.exp(x / 2))
    chains = np.empty((len(PARTICLES), len(SHOWN), draws))
    for chain, N in zip(chains, PARTICLES, strict=True):
        paths = csmc(
            y, PHI, draws=burn_in + draws, particles=N, initial_variance=INITIAL_VARIANCE, seed=N
        )
        chain[:] = np.exp(paths[burn_in:, SHOWN - 1].T)

    curves = common.autocorrelations(chains, LAGS)
    index = pd.MultiIndex.from_product(
        [PARTICLES, SHOWN, range(LAGS + 1)], names=["particles", "t", "lag"]
    )
    common.save_table(
        pd.DataFrame({"autocorrelation": curves.ravel()}, index), out / "autocorrelation.csv"
    )
    ess = ess_and_rhat(chains[:, :, None])[0]
    table = pd.DataFrame(
        np.hstack([curves[:, :, 1], ess / draws]),
        pd.Index(PARTICLES, name="particles"),
        [f"{figure}_t{t}" for figure in ("lag1", "ess_per_draw") for t in SHOWN],
    )
    common.save_table(table, out / "summary.csv", f"Mixing of λ_t over {draws:,} draws")
    figure = common.autocorrelation_figure(
        {f"N = {N}": curve[None] for N, curve in zip(PARTICLES, curves, strict=True)},
        [[f"λ at t = {t}" for t in SHOWN]],
    )
    common.save_figure(figure, out / "autocorrelation.png", "CSMC with backward sampling")


if __name__ == "__main__":
    main()
