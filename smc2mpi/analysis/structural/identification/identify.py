"""Shocks identified at one date, draw by draw."""

from os import PathLike, fspath
from typing import NamedTuple

import numpy as np

from smc2mpi.analysis import innovations
from smc2mpi.analysis.draws import Draws
from smc2mpi.analysis.structural.identification import instruments
from smc2mpi.analysis.structural.identification.constraints import Effects, constraints_of, long_run
from smc2mpi.analysis.structural.identification.findings import Findings
from smc2mpi.analysis.structural.identification.keys import Scheme
from smc2mpi.analysis.structural.identification.narrative import Narrative
from smc2mpi.analysis.structural.identification.rotations import Sampler, orthogonal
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
        """(S, K, n)."""
        return self.root @ self.Q

    def take(self, which: slice) -> "Identified":
        arrays = self.root[which], self.Q[which], self.sizes[which]
        draws = self.draws.take(which)
        return Identified(self.names, draws, *arrays, self.findings, self.generalised)

    def loadings(self, purpose: str) -> Array:
        """(S, n, K): the shocks at any date are these times the errors."""
        if self.generalised:
            raise InputError(
                f"identification: generalised shocks are correlated, so they give no {purpose}. "
                "Use restrictions or an instrument."
            )
        return np.linalg.solve(self.root.mT, self.Q).mT


def identify(
    source: SchemeSource, draws: Draws, table: Table, date: str | None = None, seed: int = 0
) -> Identified:
    """From the covariance at `date`; else at the scheme's own date; else at the last."""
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
    """Pesaran and Shin (1998): what is expected given one series' error, Σ e_j / √Σ_jj."""
    root, date = innovations.root(draws.labelled(), row), table.calendar.label(row)
    Q = (root / np.linalg.norm(root, axis=2, keepdims=True)).mT
    note = (
        "Each generalised shock is an error of one standard deviation in its series, with what "
        f"that implies for the others under the covariance of {date}."
    )
    return Identified(table.names, draws, root, Q, np.ones(Q.shape[:2]), Findings(date, note), True)


def _by_scheme(
    scheme: Scheme, draws: Draws, table: Table, row: int, rng: np.random.Generator
) -> Identified:
    labelled, order, date = draws.labelled(), drawing_order(scheme), table.calendar.label(row)
    root, count = innovations.root(labelled, row), len(draws.A)
    findings = Findings(date, f"The shocks are identified from the covariance of {date}.")
    for name, shock in scheme.shocks.items():
        findings.add_shock(name, shock)
    narrative = Narrative(scheme, order, labelled, table, root)
    Q = _instrumented(scheme, draws, table, root, findings, rng)
    if restricted := {name: scheme.shocks[name] for name in order[Q.shape[2] :]}:
        effects = Effects(table.names, draws.slopes, root, np.empty(0))
        if any(
            shock.long_run_zero or shock.long_run_positive or shock.long_run_negative
            for shock in restricted.values()
        ):
            effects = effects._replace(long_run=long_run(draws.slopes, root))
            findings.add_stability(draws)
        constraints = [constraints_of(*named, effects, narrative) for named in restricted.items()]
        sampler = Sampler(constraints, Q, effects, narrative)
        accepted = sampler.sample(rng)
        findings.add_sampling(accepted, sampler.tries)
        kept = equally_weighted_rows(accepted.log_weights, count)
        draws, root = draws.take(accepted.draws[kept]), root[accepted.draws[kept]]
        Q = accepted.Q[kept]
    Q = Q[..., [order.index(name) for name in scheme.shocks]]
    sizes = np.ones((count, len(order)))
    for j, shock in enumerate(scheme.shocks.values()):
        if shock.unit:
            effect = np.einsum("sk,sk->s", root[:, table.names.index(shock.unit)], Q[..., j])
            sizes[:, j] = 1 / (effect if shock.instrument else np.abs(effect))
    Q *= np.sign(sizes)[:, None]
    return Identified(tuple(scheme.shocks), draws, root, Q, np.abs(sizes), findings)


def _instrumented(
    scheme: Scheme,
    draws: Draws,
    table: Table,
    root: Array,
    findings: Findings,
    rng: np.random.Generator,
) -> Array:
    """Q (S, K, m) for the m shocks with instruments, each uncorrelated with those before it."""
    given = {
        name: instruments.read_instrument(
            shock.instrument, table, draws.lags, f"shocks.{name}.instrument"
        )
        for name, shock in scheme.shocks.items()
        if shock.instrument
    }
    if not given:
        return np.empty((*root.shape[:2], 0))
    covariances, errors = instruments.covariances_with(given, draws, table, rng)
    columns: list[Array] = []
    for name, raw in zip(given, np.moveaxis(np.linalg.solve(root, covariances), 2, 0), strict=True):
        shock = scheme.shocks[name]
        stage = instruments.first_stage(given[name], errors, table, shock.unit)
        findings.add_first_stage(name, shock, stage)
        q, length = orthogonal(raw, columns)
        if (length <= 1e-8 * np.linalg.norm(raw, axis=1)).any():
            raise InputError(f"shocks.{name}: its instrument adds nothing to those before it.")
        columns.append(q)
    return np.stack(columns, axis=2)
