"""Times jacobid beside its Python peers in one run, and prints medians and ratios.

usage: compare.py DATA_FOLDER [PART ...]
The parts are kernels, python, frames, policy, trees, lasso, commands, batteries, scaling, desk, intraday,
steering, cache and earlier.
Run it from the project's root. Needs GNU time, the package in python/, LightGBM, Numba, properscoring, scoringrules
and scikit-learn. `earlier` needs another build of jacobid, named by JACOBID_EARLIER.
"""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import lightgbm
import numba
import numpy as np
import pandas as pd
import properscoring
import scoringrules
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import Lasso, LassoLarsIC
from synthetic_desk import LAST_DAY, steered_day, three_years
from threadpoolctl import threadpool_limits

import jacobid

PATHS, STEPS = 10_000, 1440
BINARY = "target/release/jacobid"
BENCH = ["cargo", "bench", "--features", "bench,networks", "--bench", "kernels"]


def median(work: Callable[[], object], runs: int) -> float:
    times = []
    for _ in range(runs):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def criterion(name: str) -> float:
    subprocess.run([*BENCH, "--", "--exact", name], check=True, capture_output=True)
    estimates = json.loads(Path("target/criterion", name, "new/estimates.json").read_text())
    return float(estimates["median"]["point_estimate"]) / 1e9


def versus(work: str, own: Callable[[], float], peer_name: str, peer: Callable[[], float], rounds: int = 7) -> None:
    """The two take turns, so that a change in the machine's speed meets both."""
    times = [(own(), peer()) for _ in range(rounds)]
    ratios = [theirs / ours for ours, theirs in times]
    ours, theirs = (1e3 * statistics.median(side) for side in zip(*times, strict=True))
    ratio = f"{statistics.median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})"
    print(f"{work}: {ours:.2f} ms; {peer_name}: {theirs:.2f} ms; ratio {ratio}", flush=True)


@numba.njit(fastmath=True)
def numba_day(keep: Any, push: Any, spread: float, rng: Any) -> Any:
    x, noise, readings = np.full(PATHS, 0.4), np.empty(PATHS), np.empty((STEPS // 15, PATHS))
    for step in range(STEPS):
        for path in range(PATHS):
            noise[path] = rng.standard_normal()
        for path in range(PATHS):
            moved = keep[step] * x[path] + push[step] + spread * np.sqrt(x[path] * (1 - x[path])) * noise[path]
            x[path] = min(max(moved, 0.0), 1.0)
        if step % 15 == 14:
            readings[step // 15] = x
    return readings


def numba_arguments() -> tuple[Any, ...]:
    p = 0.5 + 0.3 * np.sin(np.pi * np.arange(STEPS + 1) / 720)
    keep = 1 - np.maximum(0.3, (0.03 + 60 * abs(np.diff(p))) / np.minimum(p, 1 - p)[:-1]) / 60
    return keep, p[1:] - keep * p[:-1], np.sqrt(0.06 / 60), np.random.Generator(np.random.SFC64(1))


def python(_: Path) -> None:
    arguments, forecast = numba_arguments(), 0.5 + 0.3 * np.sin(np.pi * np.arange(97) / 48)
    members, outcomes = numba_day(*arguments), np.full(96, 0.5)
    own, peer = partial(jacobid.crps, members, outcomes), partial(properscoring.crps_ensemble, outcomes, members)
    print(f"the two CRPS differ by {abs(own() - peer()).max():.1e} at most")
    versus("crps from Python", partial(median, own, 31), "properscoring", partial(median, peer, 11))
    simulate = partial(jacobid.Jacobi(0.3, 0.1).simulate, forecast, minutes=15, paths=PATHS)
    versus(
        "simulate from Python",
        partial(median, simulate, 31),
        "Numba",
        partial(median, partial(numba_day, *arguments), 5),
    )


def cpu_seconds(work: Callable[[], object]) -> float:
    """Summed over all threads, so that other work on the machine hardly counts."""
    start = time.process_time()
    work()
    return time.process_time() - start


def frames(_: Path) -> None:
    """`check` on a million rows, passed as a frame or as that frame's CSV text."""
    rng = np.random.default_rng(1)
    times = pd.date_range("2022-01-01", periods=100_000, freq="15min", tz="UTC")
    sites = []
    for site in range(10):
        level = np.convolve(rng.normal(size=len(times)), np.ones(25) / 5, "same")
        forecast, actual = (50 / (1 + np.exp(-x)) for x in (level, level + rng.normal(size=len(times)) / 3))
        columns = {"time": times, "site": f"farm {site}", "forecast_mw": forecast, "actual_mw": actual}
        sites.append(pd.DataFrame(columns).assign(capacity_mw=50.0))
    check = partial(jacobid.check, timezone="UTC", no_screening=True)

    def as_text(frame: pd.DataFrame) -> None:
        # NumPy writes times several times as fast as `to_csv` does.
        stamps = np.datetime_as_string(frame["time"].dt.tz_convert(None).to_numpy(), unit="s", timezone="UTC")
        with tempfile.TemporaryDirectory() as folder:
            frame.assign(time=stamps).to_csv(Path(folder, "data.csv"), index=False)
            check(Path(folder, "data.csv"))

    whole = pd.concat(sites, ignore_index=True)
    for digits, frame in ("every digit", whole), ("two decimals", whole.round({"forecast_mw": 2, "actual_mw": 2})):
        as_arrays = partial(cpu_seconds, partial(check, frame))
        peer = partial(cpu_seconds, partial(as_text, frame))
        versus(f"CPU for a synthetic frame of a million rows with {digits}", as_arrays, "as CSV", peer, 3)


def policy(data: Path) -> None:
    def point_forecast(context: jacobid.BidContext) -> list[jacobid.Order]:
        return context.orders(context.point_forecast)

    solar = partial(jacobid.backtest, data / "be-solar.csv", scenario="scenarios/be-solar.toml")
    year = partial(solar, model="calibrated", strategy="optimal")
    with_policy = partial(cpu_seconds, partial(year, policies=point_forecast))
    versus("CPU for be-solar's year", partial(cpu_seconds, year), "with a trivial Python policy", with_policy, 5)


def trees(_: Path) -> None:
    primes = [number for number in range(2, 264) if all(number % other for other in range(2, number))]
    x = (np.outer(np.arange(16_000), np.sqrt(primes)) % 1).astype(np.float32)
    y = np.sin(3 * x[:, 0] * x[:, 1]) / 2 + x[:, 2] * x[:, 3] / 2
    shape = {
        "objective": "huber",
        "alpha": 0.08,
        "num_leaves": 24,
        "learning_rate": 0.08,
        "max_bin": 64,
        "extra_trees": True,
    }
    sampling = {"bagging_fraction": 0.5, "bagging_freq": 1, "feature_fraction": 0.4, "num_threads": 1, "verbose": -1}
    peer = partial(median, lambda: lightgbm.train(shape | sampling, lightgbm.Dataset(x, y), 200), 3)
    versus("200 trees", partial(criterion, "trees"), "LightGBM", peer, 3)


def kernels(_: Path) -> None:
    arguments = numba_arguments()
    members, outcomes = numba_day(*arguments), np.full(96, 0.5)
    one_thread = partial(criterion, "simulate-1")
    versus("simulate a day", one_thread, "Numba", partial(median, partial(numba_day, *arguments), 5))
    versus("on two threads", partial(criterion, "simulate-2"), "one thread", one_thread)
    for library in (properscoring, scoringrules):
        peer = partial(median, partial(library.crps_ensemble, outcomes, members), 31)
        versus("sort and CRPS", partial(criterion, "crps"), library.__name__, peer)
    versus("a network's step", partial(criterion, "network"), "candle", partial(criterion, "network-candle"), 3)
    print(f"optimiser, 96 periods and 1,000 scenarios: {criterion('optimiser'):.2f} s")


def process(words: str, runs: int, binary: str = BINARY) -> tuple[float, float]:
    """The median seconds and the peak megabytes of a whole process that writes its files."""
    with tempfile.TemporaryDirectory() as out:
        command = ["time", "-f", "%M", "-o", f"{out}/peak", binary, *words.split(), "--out", out]
        seconds = median(lambda: subprocess.run(command, check=True, capture_output=True), runs)
        return seconds, int(Path(out, "peak").read_text()) / 1024


def show(work: str, words: str, runs: int = 3) -> None:
    seconds, megabytes = process(words, runs)
    print(f"{work}: {seconds:.2f} s, {megabytes:.0f} MB", flush=True)


def lasso(data: Path) -> None:
    table = pd.read_csv(data / "epf-de.csv").iloc[-1456 * 24 :, 1:]
    price, *drivers = (table[name].to_numpy().reshape(-1, 24) for name in table)
    lagged = [price[7 - lag : 1456 - lag] for lag in (1, 2, 3, 7)]
    lagged += [driver[7 - lag : 1456 - lag] for driver in drivers for lag in (0, 1, 7)]
    values = np.hstack([price[7:], *lagged])
    values -= np.median(values, axis=0)
    values = np.arcsinh(values / (np.median(abs(values), axis=0) / 0.6745))
    inputs = np.hstack([values[:, 24:], np.eye(7)[np.arange(len(values)) % 7]])

    def one_day() -> None:
        for target in values[:, :24].T:
            penalty = LassoLarsIC(criterion="aic", max_iter=2500).fit(inputs, target).alpha_
            Lasso(alpha=penalty, max_iter=2500, precompute=True).fit(inputs, target)

    def own_day() -> float:
        return process(f"prices scenarios/epf-de.toml --data-dir {data} --from 2017-01-02 --threads 1", 1)[0] / 364

    versus("a day of lear, four windows", own_day, "scikit-learn, one window", partial(median, one_day, 1), 3)
    for model in ("lear", "ensemble"):
        show(f"two years of {model}", f"prices scenarios/epf-de.toml --data-dir {data} --model {model}", 1)


def commands(data: Path) -> None:
    wind, solar = (f"scenarios/be-{kind}.toml --data-dir {data}" for kind in ("wind", "solar"))
    show("bid from two years", f"bid {wind}", 5)
    show("a year, calibrated and optimal", f"backtest {solar} --model calibrated --strategy optimal")
    show("a year, tracking", f"backtest {wind} --model tracking", 1)
    show("a year, every model and strategy", f"backtest {solar}", 1)
    battery = "--battery-mw 2000 --battery-mwh 4000 --battery-grid-charging"
    show("bid with a battery", f"bid {solar} {battery} --day 2025-09-20")
    show("a year with a battery", f"backtest {solar} {battery} --model calibrated --strategy optimal", 1)
    farms = f"scenarios/gefcom-wind.toml --data-dir {data}"
    show("bid for one farm from its weather", f"bid {farms} --where site=zone01 --day 2013-12-30")
    show("a year of ten farms from their weather", f"backtest {farms} --model calibrated", 1)


def batteries(data: Path) -> None:
    """What batteries add to a run, each as a ratio to the same run with fewer."""

    def seconds(words: str) -> Callable[[], float]:
        return lambda: process(words, 1)[0]

    solar = f"scenarios/be-solar.toml --data-dir {data} --model calibrated --strategy optimal"
    battery = "--battery-mw 2000 --battery-mwh 4000 --battery-grid-charging"
    year = f"backtest {solar}"
    versus("a year without a battery", seconds(year), "with one", seconds(f"{year} {battery}"), 3)
    with tempfile.TemporaryDirectory() as folder:
        for count in (1, 10):
            battery = "battery = {{ mw = {}, mwh = 400, grid-charging = true }}"
            tables = "".join(f'[[site]]\nname = "store {mw}"\n{battery.format(mw)}\n' for mw in range(200, 200 + count))
            plant = 'timezone = "UTC"\n[[site]]\nname = "solar"\ndata = ["be-solar.csv"]\n'
            Path(folder, f"{count}.toml").write_text(plant + tables)
        one, ten = (seconds(f"bid {folder}/{count}.toml --data-dir {data} --day 2025-09-20") for count in (1, 10))
        versus("bid with one battery", one, "with ten", ten, 5)


def synthetic(path: Path, sites: int, days: int, minutes: int) -> None:
    rng, count = np.random.default_rng(1), days * 1440 // minutes
    times = np.datetime_as_string(np.datetime64("1925-01-01T00:00") + np.arange(count) * minutes, timezone="UTC")

    def wander() -> Any:
        return np.convolve(rng.normal(size=count), np.ones(25) / 5, "same")

    weather, common = wander(), wander()
    for site in range(sites):
        level = weather + wander() / 2
        forecast, actual = (50 / (1 + np.exp(-x)) for x in (level, level + (common + wander()) / 3))
        columns = {"time": times, "site": site, "forecast_mw": forecast, "actual_mw": actual, "capacity_mw": 50}
        pd.DataFrame(columns).round(2).to_csv(path, mode="a", header=site == 0, index=False)


def scaling(_: Path) -> None:
    cases = [("bid", 52, 365, 60), ("bid", 520, 365, 60), ("check", 1, 3652, 15), ("check", 1, 36520, 15)]
    for command, sites, days, minutes in cases:
        with tempfile.TemporaryDirectory() as folder:
            synthetic(Path(folder, "data.csv"), sites, days, minutes)
            show(
                f"{command}, {sites} synthetic sites, {days} days of {minutes} minutes",
                f"{command} --data {folder}/data.csv",
            )


def desk(_: Path) -> None:
    with tempfile.TemporaryDirectory() as folder:
        scenario = three_years(Path(folder), BINARY)
        print(f"three years of 100 synthetic sites: {Path(folder, 'desk.db').stat().st_size / 1e6:.0f} MB")
        show("clear a new day", f"clear {scenario} --day {LAST_DAY}", 1)
        show("clear it again", f"clear {scenario} --day {LAST_DAY}", 5)
        show("settle a month", f"settle {scenario} --from {LAST_DAY.replace(day=1)} --to {LAST_DAY}")


def intraday(data: Path) -> None:
    """Each intraday bid beside the day-ahead one for the same day, without a battery and with one."""

    def seconds(words: str) -> Callable[[], float]:
        return lambda: process(words, 1)[0]

    battery = "--battery-mw 2000 --battery-mwh 4000 --battery-grid-charging"
    for assets, flags in (("a plant", ""), ("a plant and a battery", battery)):
        with tempfile.TemporaryDirectory() as folder:
            day = f"scenarios/be-solar.toml --data-dir {data} --day 2025-09-20"
            process(f"bid {day} {flags} --record {folder}/cleared.db", 1)
            process(f"clear {day} --record {folder}/cleared.db", 1)
            day_ahead = seconds(f"bid {day} {flags} --record {folder}/open.db")
            for auction in ("ida1", "ida2", "ida3"):
                later = seconds(f"bid {day} {flags} --record {folder}/cleared.db --auction {auction}")
                versus(f"bid in {auction} for {assets}", later, "day-ahead", day_ahead, 5)


def steering(data: Path) -> None:
    year = f"backtest scenarios/be-solar.toml --data-dir {data} --model calibrated --strategy optimal"
    year += " --battery-mw 2000 --battery-mwh 4000 --battery-grid-charging"
    versus("a year with a battery", lambda: process(year, 1)[0], "steered", lambda: process(f"{year} --steer", 1)[0], 3)
    with tempfile.TemporaryDirectory() as folder:
        scenario = steered_day(Path(folder), BINARY)
        show("steer 100 synthetic sites and 10 batteries", f"steer {scenario} --as-of {LAST_DAY}T00:00Z", 5)


def synthetic_prices(path: Path) -> None:
    """Prices for GEFCom's two years, which have none of their own."""
    rng, hours = np.random.default_rng(1), np.arange(731 * 24)
    times = np.datetime_as_string(np.datetime64("2012-01-01T00:00") + 60 * hours, timezone="UTC")
    day_ahead = 50 + 15 * np.sin(np.pi * hours / 12) + rng.normal(0, 5, len(hours))
    imbalance = day_ahead + rng.normal(0, 20, len(hours))
    columns = {"time": times, "day_ahead_price": day_ahead, "imbalance_price": imbalance}
    pd.DataFrame(columns).round(2).to_csv(path, index=False)


def cache(data: Path) -> None:
    """GEFCom's ten farms with an empty cache of fits, and then with what that run left in it."""

    def seconds(words: str) -> float:
        return process(words, 1)[0]

    def compare(work: str, later: float, first: float) -> None:
        print(f"{work}: {later:.2f} s; the first: {first:.2f} s; ratio {first / later:.2f}", flush=True)

    with tempfile.TemporaryDirectory() as folder:
        bid = f"bid scenarios/gefcom-wind.toml --data-dir {data} --cache {folder}/bid"
        # A whole week follows the first morning, so one of its days has the weekly refit.
        first, *week = (seconds(f"{bid} --day 2013-12-{day}") for day in range(23, 31))
        compare("the next morning's bid, median of a week", statistics.median(week), first)
        compare("the slowest of that week", max(week), first)

        synthetic_prices(Path(folder, "prices.csv"))
        files = f"--data {data}/gefcom-wind.csv --data {folder}/prices.csv --cache {folder}/year"
        year = f"backtest scenarios/gefcom-wind.toml {files} --model calibrated --strategy optimal"
        first = seconds(year)
        compare("the year again, with other trading settings", seconds(f"{year} --price-impact 0.07"), first)


def earlier(data: Path) -> None:
    def seconds(words: str, binary: str) -> float:
        return process(words, 1, binary)[0]

    if other := os.environ.get("JACOBID_EARLIER"):
        with tempfile.TemporaryDirectory() as folder:
            synthetic(Path(folder, "data.csv"), 10, 730, 60)
            sites = f"backtest --data {folder}/data.csv --timezone UTC --from 1926-01-01 --model calibrated"
            solar = f"backtest scenarios/be-solar.toml --data-dir {data}"
            battery = (
                f"bid scenarios/be-solar.toml --data-dir {data} --day 2025-09-20 --battery-mw 2000 --battery-mwh 4000"
            )
            cases = {"be-solar's year": solar, "a year of ten synthetic sites": sites, "bid with a battery": battery}
            for work, words in cases.items():
                versus(work, partial(seconds, words, BINARY), other, partial(seconds, words, other), 2)


if __name__ == "__main__":
    # Only the runs that name a folder for it have a cache of fits.
    os.environ["JACOBID_CACHE"] = "off"
    # This builds the binary too.
    subprocess.run([*BENCH, "--no-run"], check=True, capture_output=True)
    warnings.simplefilter("ignore", ConvergenceWarning)
    print(f"{os.cpu_count()} cores")
    with threadpool_limits(1):
        runs = (commands, batteries, scaling, desk, intraday, steering, cache, earlier)
        for part in (kernels, python, frames, policy, trees, lasso, *runs):
            if part.__name__ in sys.argv[2:] or not sys.argv[2:]:
                part(Path(sys.argv[1]))
