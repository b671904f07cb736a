"""Bids on scikit-learn's quantiles, and compares them with `calibrated`, on the synthetic wind sample.

usage: own_quantiles.py data/synthetic-wind.csv
"""

import sys

import pandas as pd
from sklearn.ensemble import GradientBoostingRegressor

import jacobid

frame = pd.read_csv(sys.argv[1])
frame = frame.set_index(pd.to_datetime(frame.pop("time"), utc=True)).tz_convert("Europe/Brussels")

# The model learns from February and March, and forecasts the days after. It never sees what it is scored on.
past, later = frame.loc[:"2025-03-30"].dropna(), frame.loc["2025-04-01":]
features = ["forecast_mw", "wind_speed_100m_ms"]
quantiles = pd.DataFrame(index=later.index)
for percent in (5, 10, 25, 50, 75, 90, 95):
    model = GradientBoostingRegressor(loss="quantile", alpha=percent / 100, max_depth=2, random_state=0)
    quantiles[f"q{percent}"] = model.fit(past[features], past["actual_mw"]).predict(later[features])

# Each level has a model of its own, so quantiles may cross until they are sorted.
quantiles = quantiles.apply(sorted, axis=1, result_type="broadcast").clip(0, later["capacity_mw"], axis=0)
# With issue times, jacobid checks that each day's forecast came before gate closure.
quantiles["issued"] = later.index.normalize() - pd.Timedelta(hours=15)

report = jacobid.backtest(
    frame,
    quantiles=quantiles,
    model=["given", "calibrated"],
    strategy=["point", "optimal"],
    bidding_zone="BE",
    from_="2025-04-15",
    paths=1000,
)
print(report["standings"][["model", "crps"]].round(2).to_string(index=False))
print(report["strategies"][["strategy", "model", "net", "gain_per_mwh"]].round(2).to_string(index=False))
