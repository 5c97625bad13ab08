"""The posterior and the data in the form that ArviZ takes."""

import numpy as np
import xarray as xr

from smc2mpi.record.stored import Stored, StoredRun
from smc2mpi.storage.draws import open_posterior


def data_tree(stored: Stored, seed: int) -> xr.DataTree:
    """Return a tree with the groups `posterior`, equally weighted, and `observed_data`."""
    posterior = open_posterior(stored.file)
    if isinstance(stored, StoredRun):
        posterior = _resampled(posterior, stored, seed)

    data = stored.table.frame()
    coordinates = {"date": data.index.tolist(), "series": list(stored.table.names)}
    observed = xr.DataArray(data.to_numpy(), coords=coordinates).to_dataset(name="y")
    return xr.DataTree.from_dict({"posterior": posterior, "observed_data": observed})


def _resampled(weighted: xr.Dataset, run: StoredRun, seed: int) -> xr.Dataset:
    """Resample a run's draws to equal weight, as one chain of as many, and close `weighted`."""
    rows = run.rows(weighted["log_weight"].size, seed)
    with weighted:
        posterior = weighted.drop_vars(["log_weight", "chain", "draw"]).load()

    # Indexers that share a dimension pick pairs of chain and draw, not all their combinations.
    chains, draws = divmod(rows, posterior.sizes["draw"])
    posterior = posterior.isel(
        chain=xr.DataArray(chains, dims="sample"), draw=xr.DataArray(draws, dims="sample")
    )

    posterior = posterior.rename(sample="draw").expand_dims(chain=[0])
    posterior = posterior.assign_coords(draw=np.arange(len(rows)))
    posterior.attrs["resampled"] = "systematically, from the weighted SMC² population"
    return posterior
