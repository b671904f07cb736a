"""A synthetic desk of 100 sites in quarter hours, with three years in its record."""

import sqlite3
import subprocess
from contextlib import closing
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd

SITES, RECORDED_DAYS, METERED_DAYS = 100, 1095, 70
LAST_DAY = date(2025, 6, 30)
BATTERIES = 10
QUICK = ["--model", "empirical", "--paths", "100", "--scenarios", "100"]
# The tables that hold a day's rows, by the column that names its run, its bid or its clearing.
TABLES = {
    "id": ["runs", "bids", "clearings"],
    "bid": ["promises", "sites", "products", "orders", "forecasts"],
    "clearing": ["prices", "trades", "stops"],
}


def write_data(folder: Path) -> Path:
    """Writes the prices of three years, each site's latest weeks, and the scenario, whose path it returns."""
    rng = np.random.default_rng(1)
    times = pd.date_range(end=f"{LAST_DAY} 23:45Z", periods=96 * (RECORDED_DAYS + 1), freq="15min")

    def wander(count: int) -> np.ndarray:
        return np.convolve(rng.normal(size=count), np.ones(25) / 5, "same")

    price = 60 + 35 * wander(len(times))
    prices = {"time": times, "day_ahead_price": price, "imbalance_price": price + 30 * wander(len(times))}
    pd.DataFrame(prices).to_csv(folder / "prices.csv", index=False, float_format="%.2f")

    scenario = "timezone = 'UTC'\nrecord = 'desk.db'\ndata = ['prices.csv']\n"
    count = 96 * METERED_DAYS
    weather = wander(count)
    for site in range(SITES):
        level = weather + wander(count) / 2
        forecast, actual = (50 / (1 + np.exp(-x)) for x in (level, level + wander(count) / 3))
        columns = {"time": times[-count:], "forecast_mw": forecast, "actual_mw": actual, "capacity_mw": 50}
        pd.DataFrame(columns).to_csv(folder / f"{site}.csv", index=False, float_format="%.2f")
        scenario += f"[[site]]\nname = 'site {site}'\ndata = ['{site}.csv']\nowner = 'owner {site % 10}'\n"
        scenario += f"curtailable = {site % 2}\nsubsidy = {site % 5 * 10}\n"
    (folder / "desk.toml").write_text(scenario)
    return folder / "desk.toml"


def copy_to_earlier_days(record: Path) -> None:
    """Repeats the record's one cleared day, which has the runs 1 and 2, on each of the days before."""
    with closing(sqlite3.connect(record)) as db, db:
        for key, tables in TABLES.items():
            for table in tables:
                names = [row[1] for row in db.execute(f"PRAGMA table_info({table})")]
                for back in range(1, RECORDED_DAYS):
                    changed = {name: f"{name} + {2 * back}" for name in ("id", "run", "bid", "clearing")}
                    changed |= {name: f"{name} - {86400 * back}" for name in ("time", "end")}
                    changed["day"] = f"date(day, '-{back} days')"
                    values = ", ".join(changed.get(name, name) for name in names)
                    db.execute(f"INSERT INTO {table} SELECT {values} FROM {table} WHERE {key} <= 2")


def three_years(folder: Path, binary: str) -> Path:
    """Returns the scenario. Every day has cleared but `LAST_DAY`, which is only bid."""
    scenario = write_data(folder)

    def run(command: str, day: date, *flags: str) -> None:
        subprocess.run([binary, command, scenario, "--day", str(day), *flags], check=True, capture_output=True)

    run("bid", LAST_DAY - timedelta(1), *QUICK)
    run("clear", LAST_DAY - timedelta(1))
    copy_to_earlier_days(folder / "desk.db")
    run("bid", LAST_DAY, *QUICK)
    return scenario


def steered_day(folder: Path, binary: str) -> Path:
    """Returns a scenario in which ten of the sites have batteries, and `LAST_DAY` has cleared."""
    scenario = write_data(folder)
    text = scenario.read_text()
    for site in range(BATTERIES):
        readings = pd.read_csv(folder / f"{site}.csv").assign(stored_mwh=10.0)
        readings.to_csv(folder / f"{site}.csv", index=False)
        name = f"name = 'site {site}'\n"
        text = text.replace(name, name + "battery = { mw = 10, mwh = 20, cycles = 2, price-model = 'week' }\n")
    scenario.write_text(text)
    for command, flags in (("bid", QUICK), ("clear", [])):
        subprocess.run([binary, command, scenario, "--day", str(LAST_DAY), *flags], check=True, capture_output=True)
    return scenario
