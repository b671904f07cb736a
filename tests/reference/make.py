"""Writes values.json: synthetic inputs, and what other implementations make of them.

Needs numpy, scipy, scoringrules, statsmodels, scikit-learn, PyWavelets, LightGBM and pvlib.
"""

import json
from pathlib import Path
from typing import Any

import lightgbm
import numpy as np
import pandas as pd
import pvlib
import pywt
import scoringrules as sr
from scipy import fft, optimize, stats
from sklearn.ensemble import RandomForestRegressor
from sklearn.linear_model import Lasso, Ridge
from sklearn.tree import DecisionTreeRegressor
from statsmodels.tsa.api import SARIMAX, ETSModel, SimpleExpSmoothing, seasonal_decompose
from statsmodels.tsa.seasonal import MSTL

rng = np.random.default_rng(1)
Values = dict[str, Any]


def scores() -> Values:
    paths = (50 + rng.normal(size=(40, 5)).cumsum(axis=1) * 3).round(3)
    outcomes = np.array([51.0, 47.5, 58.25, 44.0, 50.5])
    members = paths.T
    low, high = np.quantile(members, [0.1, 0.9], axis=1)
    quartiles = np.quantile(members, [0.25, 0.75], axis=1)
    spread = np.minimum(members.std(axis=1, ddof=1), (quartiles[1] - quartiles[0]) / 1.34)
    kernels = stats.norm.pdf(outcomes[:, None], members, (1.06 * spread * 40**-0.2)[:, None])
    differences = (0.3 + rng.normal(size=60)).round(3)
    waves = fft.dct(differences, norm="ortho")[1:7]
    return {
        "members": members,
        "outcomes": outcomes,
        "crps": sr.crps_ensemble(outcomes, members, estimator="nrg"),
        "fair": sr.crps_ensemble(outcomes, members, estimator="fair"),
        "pinball": sr.quantile_score(outcomes, low, 0.1),
        "interval": sr.interval_score(outcomes, low, high, 0.2),
        "log": -np.log(kernels.mean(axis=1)),
        "energy": sr.es_ensemble(outcomes, paths),
        "variogram": sr.vs_ensemble(outcomes, paths, p=0.5),
        "differences": differences,
        "p_value": 2 * stats.t.sf(abs(differences.mean()) / np.sqrt(np.mean(waves**2) / 60), 6),
    }


def lasso() -> Values:
    x = (rng.normal(size=(20, 30)) + rng.normal(size=(20, 1))).round(2)
    y = (x[:, 0] - 2 * x[:, 3] + rng.normal(size=20)).round(2)
    fit = Lasso(alpha=0.05, fit_intercept=False, tol=1e-14, max_iter=10**6).fit(x, y)
    return {"x": x, "y": y, "coefficients": fit.coef_}


def seasonal() -> Values:
    hours = np.arange(4 * 168)
    waves = 10 * np.sin(2 * np.pi * hours / 24) + 5 * np.sin(2 * np.pi * hours / 168)
    series = (50 + waves + rng.normal(size=len(hours))).round(3)
    windows = np.lib.stride_tricks.sliding_window_view(series, 4)
    x, y = windows[:, :3], windows[:, 3]
    bands = pywt.mra(series[:200], "db10", level=3, transform="dwt", mode="symmetric")
    forest = RandomForestRegressor(500, max_depth=3, min_samples_leaf=5, max_features=1, random_state=0)
    return {
        "series": series,
        "seasonal_indices": seasonal_decompose(series[:72], "multiplicative", period=24).seasonal[:24],
        "stl_last_week": MSTL(series, periods=(24, 168), stl_kwargs={"seasonal_deg": 0}).fit().seasonal[-168:, 1],
        "wavelet_bands": np.array([bands[0], bands[3], bands[2], bands[1]]),
        "tree": DecisionTreeRegressor(max_depth=3, min_samples_leaf=5).fit(x, y).predict(x[:24]),
        "forest": forest.fit(x, y).predict(x[:24]),
        "ridge": Ridge(1.0, fit_intercept=False).fit(np.c_[x - 50, np.ones(len(x))], y - 50).predict([[1, 2, 3, 1]]),
    }


def smoothing() -> Values:
    steps = np.arange(200)
    series = (30 + 0.1 * steps + rng.normal(size=200).cumsum() * 0.5 + rng.normal(size=200)).round(3)
    line = np.poly1d(np.polyfit(steps, series, 1))
    ahead = line(np.arange(200, 206))
    doubled = SimpleExpSmoothing(2 * series - line(steps), initialization_method="estimated").fit().forecast(6)
    forecasts = {
        "trend": ahead,
        "ses": SimpleExpSmoothing(series, initialization_method="estimated").fit().forecast(6),
        "holt": ETSModel(series, trend="add").fit(disp=False).forecast(6),
        "damped": ETSModel(series, trend="add", damped_trend=True).fit(disp=False).forecast(6),
        "theta": (doubled + ahead) / 2,
    }
    return {"drifting": series, "smoothing": forecasts}


def sarimax() -> Values:
    x = rng.normal(size=624).round(2)
    shape = {"order": (1, 0, 1), "seasonal_order": (1, 0, 0, 24)}
    errors = SARIMAX(np.zeros(600), **shape).simulate([0.6, 0.3, 0.4, 1.0], 600, random_state=2)
    y = (20 + 2 * x[:600] + errors).round(3)
    regressors = np.c_[np.ones(624), x]
    fit = SARIMAX(y, regressors[:600], **shape).fit(disp=False)
    return {"x": x, "y": y, "forecast": fit.forecast(24, exog=regressors[600:])}


def boosting() -> Values:
    x = np.outer(np.arange(6000), np.sqrt([2, 3, 5, 7, 11, 13, 17, 19])) % 1
    signal = 10 * np.sin(np.pi * x[:, 0] * x[:, 1]) + 20 * (x[:, 2] - 0.5) ** 2 + 10 * x[:, 3] + 5 * x[:, 4]
    y = (signal + 4 * x[:, 7]) / 30
    shape = {"num_leaves": 24, "learning_rate": 0.05, "max_bin": 64, "extra_trees": True, "verbose": -1}
    sampling = {"bagging_fraction": 0.5, "bagging_freq": 1, "feature_fraction": 0.5, "num_threads": 1}
    data = lightgbm.Dataset(x[:4000, :7], y[:4000])
    trees = lightgbm.train({"objective": "huber", "alpha": 0.2, **shape, **sampling}, data, 300)
    return {"lightgbm_rmse": np.sqrt(np.mean((trees.predict(x[4000:, :7]) - y[4000:]) ** 2))}


def sunlight() -> Values:
    own, sun = np.random.default_rng(2), []
    for latitude, longitude, second in own.uniform([-75, -180, 9e8], [75, 180, 2.4e9], (200, 3)).round():
        found = pvlib.solarposition.spa_python(pd.to_datetime([second], unit="s", utc=True), latitude, longitude)
        sun.append([latitude, longitude, second, found.zenith.iloc[0], found.azimuth.iloc[0]])
    zenith, azimuth, clearness = own.uniform([10, 0, 0.1], [80, 360, 0.9], (20, 3)).T
    ghi = 1361 * clearness * np.cos(np.radians(zenith))
    # On this day of the year the sun is at its mean distance.
    parts = pvlib.irradiance.erbs(ghi, zenith, 101)
    panels = pvlib.irradiance.get_total_irradiance(
        35, 200, zenith, azimuth, parts["dni"], ghi, parts["dhi"], albedo=0.2
    )
    clear = pvlib.clearsky.haurwitz(pd.Series(zenith)).ghi
    return {"sun": np.round(sun, 4), "panels": np.c_[zenith, azimuth, ghi, clear, panels["poa_global"]].round(5)}


def arbitrage(prices: Any, supply: Any, hours: float) -> float:
    """10 MW, between 2 and 19 of 20 MWh from a start at 5, 81% round trip, wear of 4, and 1.5 cycles."""
    count = len(prices)
    gained = np.kron([0.9, -1 / 0.9], np.tril(np.ones((count, count)))) * hours
    rows = np.vstack([gained, -gained, np.tile(np.eye(count), 2), np.repeat([0, hours / 0.9], count)])
    limits = np.r_[np.repeat([14, 3, 10], count), 30]
    bounds = [(0, most) for most in (*supply, *[10] * count)]
    return -optimize.linprog(np.r_[prices, 4 - prices] * hours, rows, limits, bounds=bounds, method="highs").fun


def battery() -> Values:
    own, days = np.random.default_rng(3), []
    for count in (23, 24, 25, 92, 96, 100):
        noon, hours = np.sin(np.linspace(0, np.pi, count)) ** 4, 1 if count < 26 else 0.25
        prices, outputs = (90 - 170 * noon + own.normal(0, 25, count)).round(2), (14 * noon).round(2)
        optima = [arbitrage(prices, supply, hours) for supply in ([10] * count, outputs)]
        days.append({"prices": prices, "outputs": outputs, "optima": optima})
    return {"battery": days}


if __name__ == "__main__":
    values = {"scores": scores(), "lasso": lasso(), **seasonal(), **smoothing(), "sarimax": sarimax()}
    values |= {**boosting(), **sunlight(), **battery()}
    text = json.dumps(values, default=lambda array: np.ravel(array).tolist(), separators=(",", ":"))
    Path(__file__).with_name("values.json").write_text(text + "\n")
