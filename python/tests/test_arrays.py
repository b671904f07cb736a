"""Scores against their definitions, and the diffusion against its own law."""

import _thread
import multiprocessing
import threading
import tracemalloc

import numpy as np
import pandas as pd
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


def test_every_layout_in_memory_is_read_rightly():
    records = np.array([(0, 8), (0, 1)], dtype=[("number", "i4"), ("member", "f8")])
    shifted = np.frombuffer(b"\0" + np.array([8.0, 1]).tobytes(), offset=1)
    for members in records["member"], shifted, np.array([8.0, 1], dtype=">f8"), np.array([8.0, 0, 1])[::-2]:
        assert jacobid.crps(members, 10) == 3.75


def test_what_is_masked_or_missing_is_not_scored():
    masked = np.ma.masked_equal([[8, 1], [8, -999]], -999)
    nullable = pd.DataFrame({"a": [8.0, 8], "b": pd.array([1, None], dtype="Float64")})
    for members in masked, list(masked), nullable, [[8, 1], [8, None]]:
        np.testing.assert_array_equal(jacobid.crps(members, 10), [3.75, np.nan])


def test_labels_must_agree():
    times = pd.date_range("2025-06-01", periods=2, freq="h", tz="UTC")
    members, outcomes = pd.DataFrame([[8, 1], [1, 8]], index=times), pd.Series([10, 20], index=times)
    assert list(jacobid.crps(members, outcomes.tz_convert("Asia/Tokyo"))) == [3.75, 13.75]
    assert list(jacobid.crps(members.T, outcomes, axis=0)) == [3.75, 13.75]
    for call in (
        lambda: jacobid.crps(members, outcomes[::-1]),
        lambda: jacobid.pinball(0.5, members[0], outcomes.shift(freq="h")),
        lambda: jacobid.interval_score(0.2, members[0], members[1][::-1], 1),
        lambda: jacobid.Jacobi.fit(outcomes / 100, outcomes[::-1] / 100, minutes=60),
    ):
        with pytest.raises(jacobid.SettingError, match="different labels"):
            call()
    with pytest.raises(jacobid.SettingError, match="is not 15 minutes after"):
        jacobid.Jacobi(0.3, 0.1).simulate(outcomes / 100, minutes=15)
    assert jacobid.Jacobi(0.3, 0.1).simulate(outcomes / 100, minutes=60, paths=3).shape == (3, 2)


@pytest.mark.parametrize(
    ("message", "score", "arguments"),
    [
        ("give 0.9 for P90", jacobid.pinball, (90, 1, 2)),
        ("give 0.9 for P90", jacobid.quantile_crps, ([10, 90], [1, 2], 1)),
        ("there are 3, for 2 quantiles", jacobid.quantile_crps, ([0.1, 0.5, 0.9], [1, 2], 1)),
        ("alpha: give one number above 0, up to 1", jacobid.interval_score, (20, 1, 2, 1)),
        ("alpha: give one number", jacobid.interval_score, ([], 1, 2, 1)),
        ("capacity: give one number", jacobid.log_score, ([[1, 2], [1, 2]], 1, [10, 1000])),
        ("real numbers", jacobid.crps, (np.array([1j, 2]), 1)),
        ("real numbers", jacobid.crps, ([1, 2], np.datetime64("2025-06-01"))),
        ("real numbers", jacobid.crps, ([[1, 2], [3]], 1)),
    ],
)
def test_a_wrong_argument_is_named(message, score, arguments):
    with pytest.raises(jacobid.SettingError, match=message):
        score(*arguments)


def simulated_score(seed):
    paths = jacobid.Jacobi(0.3, 0.1).simulate(np.full(24, 0.5), minutes=60, seed=seed)
    return jacobid.crps(paths, 0.5, axis=0).sum()


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="this system does not fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_process_works_as_its_parent_does():
    expected = [simulated_score(seed) for seed in range(3)]
    with multiprocessing.get_context("fork").Pool(2) as pool:
        assert pool.map_async(simulated_score, range(3)).get(timeout=120) == expected


def test_a_long_score_stops_on_ctrl_c():
    # These would take hours.
    paths = np.broadcast_to(rng.normal(size=(1000, 96)), (1_000_000, 1000, 96))
    threading.Timer(0.2, _thread.interrupt_main).start()
    with pytest.raises(KeyboardInterrupt):
        jacobid.energy_score(paths, np.zeros(96))


def test_many_rows_keep_their_order():
    outcomes = np.arange(100_000.0)
    np.testing.assert_allclose(jacobid.crps(np.zeros(100), outcomes), outcomes, atol=1e-9)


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
