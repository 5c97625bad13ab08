"""Shocks identified at one date, draw by draw.

Each shock is a unit column q of a matrix Q, and its impact is L q. Instruments fix their columns
first. The columns of the shocks with restrictions are then drawn orthogonal to those, so that all
the shocks are uncorrelated.
"""

from os import PathLike, fspath
from typing import NamedTuple

import numpy as np

from smc2mpi.analysis import innovations
from smc2mpi.analysis.draws import Draws
from smc2mpi.analysis.structural.identification import instruments
from smc2mpi.analysis.structural.identification.constraints import (
    Effects,
    constraints_of,
    long_run_effects,
)
from smc2mpi.analysis.structural.identification.findings import Findings
from smc2mpi.analysis.structural.identification.keys import Scheme, Shock
from smc2mpi.analysis.structural.identification.narrative import Narrative
from smc2mpi.analysis.structural.identification.rotations import Sampler, orthogonalise
from smc2mpi.analysis.structural.identification.scheme import (
    SchemeSource,
    drawing_order,
    read_scheme,
)
from smc2mpi.arrays import Array
from smc2mpi.data.table import Table
from smc2mpi.errors import InputError
from smc2mpi.kernels.base.random import derive_key
from smc2mpi.record.posterior import equally_weighted_rows

_GENERALISED = ("generalised", "generalized")
# An instrument is redundant if those before it leave less than this share of its length.
_LEAST_NEW_SHARE = 1e-8


class Identified(NamedTuple):
    """S equally weighted draws of n shocks, each of variance one at the date that identifies it."""

    names: tuple[str, ...]
    draws: Draws  # the posterior draw behind each: restrictions favour some
    root: Array  # (S, K, K): L
    Q: Array  # (S, K, n): unit columns
    sizes: Array  # (S, n): in standard deviations, of the shocks whose responses are reported
    findings: Findings
    generalised: bool = False  # Then the shocks are correlated.

    @property
    def on_impact(self) -> Array:
        """The impacts L Q (S, K, n) of shocks of one standard deviation."""
        return self.root @ self.Q

    def take(self, which: slice) -> "Identified":
        """Return the draws at the positions `which`."""
        return self._replace(
            draws=self.draws.take(which),
            root=self.root[which],
            Q=self.Q[which],
            sizes=self.sizes[which],
        )

    def for_decomposition(self) -> "Identified":
        """Return the same shocks, with the warnings that concern only decompositions added."""
        return self._replace(findings=self.findings.for_decomposition())

    def check_uncorrelated(self, purpose: str) -> None:
        """Refuse generalised shocks for a `purpose` that needs uncorrelated ones."""
        if self.generalised:
            raise InputError(
                f"identification: generalised shocks are correlated, so they give no {purpose}. "
                "Use restrictions or an instrument."
            )

    def loadings(self, purpose: str) -> Array:
        """Return Q' L⁻¹ (S, n, K), which turns the errors of any date into its shocks."""
        self.check_uncorrelated(purpose)
        return np.linalg.solve(self.root.mT, self.Q).mT


def identify(
    source: SchemeSource, draws: Draws, table: Table, date: str | None = None, seed: int = 0
) -> Identified:
    """Identify the shocks that `source` describes: a file, a dictionary or "generalised".

    The covariance is that at `date`; else at the scheme's own date; else at the last.
    """
    try:
        if isinstance(source, str | PathLike) and fspath(source) in _GENERALISED:
            return _generalised(draws, table, innovations.row_of(date, draws, table))

        scheme = read_scheme(source, table.names)
        row = innovations.row_of(scheme.date if date is None else date, draws, table)
        rng = np.random.default_rng(derive_key(seed, "identification"))
        return _by_scheme(scheme, draws, table, row, rng)
    except InputError as error:
        raise InputError(f"identification: {error}") from None


def _generalised(draws: Draws, table: Table, row: int) -> Identified:
    """Return the shocks of Pesaran and Shin (1998): what is expected given one series' error.

    Shock j has the impact Σ e_j / √Σ_jj, so its q is row j of L, scaled to length one.
    """
    root = innovations.covariance_root(draws.with_common_labels(), row)
    Q = (root / np.linalg.norm(root, axis=2, keepdims=True)).mT
    sizes = np.ones((draws.size, len(table.names)))

    date = table.calendar.label(row)
    note = (
        "Each generalised shock is an error of one standard deviation in its series, with what "
        f"that implies for the others under the covariance of {date}."
    )
    return Identified(table.names, draws, root, Q, sizes, Findings(date, note), generalised=True)


def _by_scheme(
    scheme: Scheme, draws: Draws, table: Table, row: int, rng: np.random.Generator
) -> Identified:
    """Return the shocks that instruments and restrictions identify from the covariance in `row`."""
    date = table.calendar.label(row)
    findings = Findings(date, f"The shocks are identified from the covariance of {date}.")
    for name, shock in scheme.shocks.items():
        findings.add_shock(name, shock)
        findings.add_external(name, shock, table.names[: draws.model.mean.external_count])

    labelled = draws.with_common_labels()
    root = innovations.covariance_root(labelled, row)
    order = drawing_order(scheme)
    narrative = Narrative(scheme, order, labelled, table, root)
    Q, correlations = _instrumented_columns(scheme, draws, table, root, findings, rng)

    restricted = {name: scheme.shocks[name] for name in order if not scheme.shocks[name].instrument}
    if restricted:
        effects = _effects(restricted, draws, table, root, findings)
        constraints = [
            constraints_of(name, shock, effects, narrative) for name, shock in restricted.items()
        ]
        published_weights = scheme.zero_weights == "published"
        sampler = Sampler(constraints, Q, effects, narrative, published_weights)
        accepted = sampler.sample(rng)
        findings.add_sampling(accepted, sampler.tries)
        if sampler.weighs_zeros:
            findings.add_published_weights()

        # Resample the accepted pairs of draw and rotation to S of equal weight.
        kept = equally_weighted_rows(accepted.log_weights, draws.size)
        draw_numbers = accepted.draw_numbers[kept]
        draws = draws.take(draw_numbers)
        root = root[draw_numbers]
        Q = accepted.Q[kept]

    Q = Q[..., [order.index(name) for name in scheme.shocks]]  # back in the file's order
    signed_sizes = _signed_sizes(scheme, table, root, Q, correlations)
    Q *= np.sign(signed_sizes)[:, None]
    return Identified(tuple(scheme.shocks), draws, root, Q, np.abs(signed_sizes), findings)


def _instrumented_columns(
    scheme: Scheme,
    draws: Draws,
    table: Table,
    root: Array,
    findings: Findings,
    rng: np.random.Generator,
) -> tuple[Array, dict[str, float]]:
    """Return Q (S, K, m) of the m shocks with instruments, and their correlations with the truth.

    Each instrument may be correlated with its own shock and with those listed before it. So its q
    is the part of L⁻¹ cov(u, z) that is orthogonal to theirs.
    """
    values = {}
    for name, shock in scheme.shocks.items():
        if shock.instrument:
            key = f"shocks.{name}.instrument"
            values[name] = instruments.read_instrument(shock.instrument, table, draws.lags, key)
    if not values:
        return np.empty((draws.size, len(table.names), 0)), {}

    covariances, mean_errors = instruments.covariances_with(values, draws, table, rng)
    if table.aggregations:
        findings.add_latent_errors()
    directions = np.linalg.solve(root, covariances)
    central_directions = np.linalg.solve(root, covariances.mean(axis=0, keepdims=True))

    columns: list[Array] = []
    central_columns: list[Array] = []
    correlations = {}
    for j, (name, z) in enumerate(values.items()):
        shock = scheme.shocks[name]
        stage = instruments.first_stage(z, mean_errors, table, shock.unit)
        findings.add_first_stage(name, shock, stage)

        direction = directions[..., j]
        remainder = orthogonalise(direction, columns)
        if (remainder.length <= _LEAST_NEW_SHARE * np.linalg.norm(direction, axis=1)).any():
            raise InputError(f"shocks.{name}: its instrument adds nothing to those before it.")
        columns.append(remainder.direction)

        central = orthogonalise(central_directions[..., j], central_columns).direction
        central_columns.append(central)
        correlations[name] = instruments.correlation_with_true_shock(remainder.direction, central)
        findings.add_correlation(name, shock, correlations[name])
    return np.stack(columns, axis=2), correlations


def _effects(
    restricted: dict[str, Shock], draws: Draws, table: Table, root: Array, findings: Findings
) -> Effects:
    """Return the effects that the restrictions are about, and warn if some have no long run."""
    long_run = np.empty(0)
    if any(shock.restricts_long_run for shock in restricted.values()):
        long_run = long_run_effects(draws.slopes, root)
        findings.add_stability(draws)
    return Effects(table.names, draws.slopes, on_impact=root, long_run=long_run)


def _signed_sizes(
    scheme: Scheme, table: Table, root: Array, Q: Array, correlations: dict[str, float]
) -> Array:
    """Return the multiple (S, n) of each shock whose responses are reported.

    With a `unit`, it moves that series by one. Restrictions have already set a shock's sign. An
    instrument has not, so that multiple may be negative.

    Without a `unit` it is 1, except that it makes up for what an instrument's noise takes away: see
    `instruments.correlation_with_true_shock`. A `unit` takes a ratio, in which that loss cancels.
    """
    sizes = np.ones((len(Q), len(scheme.shocks)))
    for j, (name, shock) in enumerate(scheme.shocks.items()):
        if shock.unit:
            k = table.names.index(shock.unit)
            effect = np.einsum("sk,sk->s", root[:, k], Q[..., j])
            sizes[:, j] = 1 / (effect if shock.instrument else np.abs(effect))
        elif shock.instrument:
            sizes[:, j] = 1 / correlations[name]
    return sizes
