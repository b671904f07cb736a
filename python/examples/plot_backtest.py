"""From a DataFrame to a plotted backtest, on the synthetic wind sample.

usage: plot_backtest.py data/synthetic-wind.csv backtest.png
"""

import sys

import matplotlib.pyplot as plt
import pandas as pd

import jacobid

frame = pd.read_csv(sys.argv[1])
frame = frame.set_index(pd.to_datetime(frame.pop("time"), utc=True))

report = jacobid.backtest(frame, bidding_zone="BE", from_="2025-04-15", model="calibrated", paths=1000)
print(report["strategies"][["strategy", "net", "gain_per_mwh", "gain_interval"]])

figure, (bands, gains) = plt.subplots(2, figsize=(9, 6), layout="constrained")
week = report["quantiles"].set_index("time").tail(7 * 24)
bands.fill_between(week.index, week["q10"], week["q90"], alpha=0.3, label="P10 to P90")
bands.plot(week["actual_mw"], color="black", label="measured")
bands.set(title="A synthetic wind farm", ylabel="MW")
bands.legend()

net = report["days"].pivot(index="day", columns="strategy", values="net").dropna()
gains.plot((net["optimal"] - net["point"]).cumsum())
gains.set(ylabel="Gain over the vendor's forecast, EUR")
figure.savefig(sys.argv[2])
