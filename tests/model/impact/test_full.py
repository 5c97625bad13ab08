"""The labelling that the analyses give a full A."""

import h5py
import numpy as np
from scipy import stats

import smc2mpi
from smc2mpi.kernels.base.random import derive_key
from tests.support import joint, probes, small_models, tiny_job
from tests.support.monte_carlo import assert_law

PRIOR = small_models.prior(3, small_models.STUDENT | {"model.impact": "full"})


def draws():
    return joint.draw_parameters(PRIOR, 2, 200, np.random.default_rng(1))


def covariances(draws):
    inverse, nu = np.linalg.inv(draws["A"]), draws["degrees_of_freedom"]
    return inverse * (np.exp(draws["log_lambda"][:, :, 0]) * nu / (nu - 2))[:, None] @ inverse.mT


def labelled(draws):
    return PRIOR.model.with_common_labels(joint.Joint(draws, y=draws.A).particles(np.eye(3) > 1))


def test_labelling_changes_names_and_not_the_distribution_of_the_errors():
    before, after = draws(), labelled(draws())
    assert 0.1 < (after["A"] != before.A).any(axis=(1, 2)).mean() < 0.9
    np.testing.assert_allclose(np.diagonal(after["A"], axis1=1, axis2=2), 1)
    np.testing.assert_allclose(covariances(after), covariances(before), rtol=1e-6)


def test_the_labelling_depends_on_neither_the_order_nor_the_units():
    order, units = [2, 0, 1], np.array([1e3, 1, 0.01])

    def changed(draws):
        A = (draws["A"] * np.divide.outer(units, units))[:, order][:, :, order]
        draws = draws | {"log_lambda": draws["log_lambda"] + 2 * np.log(units)[:, None]}
        others = ("Phi", "log_lambda", "degrees_of_freedom")
        return joint.Joint({name: draws[name][:, order] for name in others}, A=A)

    ours, theirs = labelled(changed(draws())), changed(labelled(draws()))
    for name, values in theirs.items():
        np.testing.assert_allclose(ours[name], values, atol=1e-12)


def test_the_draw_along_the_determinant_has_both_its_modes():
    for mean, power in (0.0, 0.01), (0.4, 3.0), (-2.0, 0.6), (0.02, 400.0):
        grid = np.linspace(-30, 30, 120_000)
        logs = power * np.log(np.abs(grid)) + stats.norm.logpdf(grid, mean)
        levels = np.exp(logs - logs.max()).cumsum()
        drawn = probes.tilted_draws(derive_key(1, "tilted"), mean, power, 20_000)
        assert_law(np.interp(drawn, grid, levels / levels[-1]), stats.uniform.cdf)


def test_chains_in_different_modes_are_not_told_to_draw_more(tmp_path):
    tiny_job.work("fit", tmp_path, overrides=tiny_job.FAMILY["full"], quiet=True)
    with h5py.File(tmp_path / "results.h5", "r+") as file:
        file["diagnostics/rhat_A"][0, 1] = 7.0
    warnings = " ".join(smc2mpi.load(tmp_path).warnings)
    assert "different modes of the full A (R-hat 7.0)" in warnings
    assert "Raise mcmc.draws" not in warnings
