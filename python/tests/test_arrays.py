"""Scores against their definitions, and the diffusion against its own law."""

import tracemalloc

import numpy as np
import pytest

import jacobid

rng = np.random.default_rng(1)


def by_definition(members, outcomes):
    pairs = abs(members[..., :, None] - members[..., None, :]).mean(axis=(-1, -2))
    return abs(members - outcomes[..., None]).mean(axis=-1) - pairs / 2


@pytest.mark.parametrize("axis", [0, 1, 2])
def test_crps_along_any_axis_is_its_definition(axis):
    members, outcomes = rng.normal(size=(3, 4, 700)), rng.normal(size=(3, 4))
    found = jacobid.crps(np.ascontiguousarray(np.moveaxis(members, -1, axis)), outcomes, axis=axis)
    np.testing.assert_allclose(found, by_definition(members, outcomes), atol=1e-12)


def test_near_ties_and_outliers_are_sorted_exactly():
    members = np.stack([1e9 + rng.normal(size=600), np.r_[1e6, rng.normal(size=599) * 1e-3], rng.integers(0, 3, 600)])
    outcomes = members[:, 1]
    np.testing.assert_allclose(jacobid.crps(members, outcomes), by_definition(members, outcomes), rtol=1e-9)


def test_scores_worked_by_hand():
    assert (jacobid.crps([8, 1], 10), jacobid.crps([8, 1], 10, fair=True)) == (3.75, 2)
    assert list(jacobid.pinball(0.75, 10, [14, 6])) == [3, 1]
    assert jacobid.quantile_crps([0.25, 0.75], [8, 12], 10) == 1
    assert jacobid.interval_score(0.2, 8, 12, 13) == 14
    assert jacobid.energy_score([[0, 0], [6, 8]], [3, 4]) == 2.5
    assert list(jacobid.variogram_score([[[0, 1], [0, 9]]] * 2, [0, 16])) == [8, 8]
    assert jacobid.log_score([4, 5, 5.5, 7], 5, 10) < jacobid.log_score([4, 5, 5.5, 7], 9, 10)
    assert np.isnan(jacobid.crps([[1, np.nan], [1, 2]], [1, np.nan])).all()
    with pytest.raises(jacobid.SettingError, match="do not fit"):
        jacobid.crps(np.ones((3, 5)), np.ones(4))


def test_members_are_not_copied():
    members = rng.normal(size=(200, 5000))
    tracemalloc.start()
    jacobid.crps(members, 0)
    jacobid.crps(members, 0, axis=0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < members.nbytes / 20


def test_a_flat_forecast_gives_the_stationary_beta_law():
    paths = jacobid.Jacobi(theta=0.5, alpha=0.1).simulate(np.full(24, 0.4), minutes=60, paths=20_000, seed=1)
    assert paths.shape == (20_000, 24) and paths.dtype == np.float64
    assert (paths.mean(), paths.var()) == pytest.approx((0.4, 0.4 * 0.6 * 0.1 / 1.1), rel=0.02)


def test_a_fit_finds_the_parameters_again():
    forecast = 0.5 + 0.2 * np.sin(np.arange(60 * 96) / 40)
    actual = jacobid.Jacobi(0.6, 0.02).simulate(forecast, minutes=15, paths=1, seed=7)[0]
    fitted = jacobid.Jacobi.fit(forecast, actual, minutes=15)
    assert (fitted.theta, fitted.alpha) == pytest.approx((0.6, 0.02), rel=0.25)
    with pytest.raises(jacobid.SettingError, match="no share of capacity"):
        fitted.simulate([50.0], minutes=15)
