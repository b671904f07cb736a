"""The installed package against its own command line, on the synthetic samples."""

import _thread
import ast
import datetime
import importlib.metadata
import re
import runpy
import subprocess
import sys
import threading
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest

import jacobid

ROOT = Path(__file__).parents[2]
COMMAND = Path(sys.executable).with_name("jacobid")
QUICK = {"timezone": "Europe/Brussels", "paths": 300}
pytestmark = pytest.mark.filterwarnings("error::jacobid.Alert")


def sample(name):
    frame = pd.read_csv(ROOT / f"data/synthetic-{name}.csv")
    return frame.set_index(pd.to_datetime(frame.pop("time"), utc=True)).tz_convert("Europe/Brussels")


def test_the_package_is_the_installed_one():
    assert ROOT not in Path(jacobid.__file__).parents


def test_the_wheel_holds_the_projects_licence():
    wheel = importlib.metadata.distribution("jacobid")
    assert wheel.metadata.get_all("License-File") == ["LICENSE.txt"]
    assert wheel.read_text("licenses/LICENSE.txt") == (ROOT / "LICENSE").read_text()


@pytest.mark.parametrize(("name", "day", "periods"), [("solar", "2025-03-30", 92), ("wind", "2025-04-13", 24)])
def test_bids_equal_the_command_lines_across_a_clock_change_and_missing_values(name, day, periods, tmp_path):
    frame = sample(name)
    frame.iloc[500:520, frame.columns.get_loc("actual_mw")] = np.nan
    frame = frame.drop(frame.index[700:703])
    frame.to_csv(tmp_path / "data.csv")
    flags = f"--timezone Europe/Brussels --paths 300 --day {day} --out line"
    subprocess.run([COMMAND, "bid", "--data", "data.csv", *flags.split()], cwd=tmp_path, check=True)

    report = jacobid.bid(frame, day=datetime.date.fromisoformat(day), **QUICK)
    report.write(tmp_path / "own")
    assert (tmp_path / "own/bids.csv").read_text() == (tmp_path / "line/bids.csv").read_text()
    bids, written = report["bids"], pd.read_csv(tmp_path / "line/bids.csv")
    assert len(bids) == periods and str(bids["time"].dt.tz) == "Europe/Brussels"
    assert [time.isoformat() for time in bids["time"]] == list(written["time"])
    np.testing.assert_allclose(bids["bid_mw"], written["bid_mw"], atol=1e-6)


def test_every_form_of_the_same_data_gives_the_same_bids(tmp_path):
    frame = sample("wind")
    polars = pl.DataFrame({name: frame[name].to_numpy() for name in frame}, nan_to_null=True)
    polars = polars.with_columns(time=pl.Series(frame.index.tz_convert(None).to_numpy()).dt.replace_time_zone("UTC"))
    polars.write_parquet(tmp_path / "data.parquet")
    forms = [
        ROOT / "data/synthetic-wind.csv",
        frame.reset_index(),
        frame.rename_axis(None).tz_convert("Asia/Tokyo"),
        frame.set_axis([time.isoformat() for time in frame.index]),
        frame.assign(time=frame.index.tz_convert("UTC")),
        frame.tz_localize(None),
        frame.astype("Float64"),
        [frame["actual_mw"], frame.drop(columns="actual_mw")],
        polars.with_columns(pl.col("time").dt.convert_time_zone("Europe/Athens")),
        tmp_path / "data.parquet",
    ]
    expected = jacobid.bid(frame, **QUICK)["bids"]
    for form in forms:
        pd.testing.assert_frame_equal(jacobid.bid(form, **QUICK)["bids"], expected)


def test_sites_and_a_battery_are_keyword_arguments():
    wind = sample("wind")
    output, prices = wind.iloc[:, :3], wind.iloc[:, 3:6]
    sites = [{"name": "a", "data": output}, {"name": "b", "data": output / 2, "subsidy": 10}]
    report = jacobid.bid(prices, site=sites, per_site=True, battery_mw=10, battery_mwh=np.int64(20), **QUICK)
    assert set(report["site-quantiles"]["site"]) == {"a", "b"}
    assert 0 < report["battery"]["stored_mwh"].max() <= 20 + 1e-6


def test_a_fit_serves_from_memory_as_from_its_file(tmp_path):
    frame = sample("wind")
    fitted = jacobid.fit(frame[:"2025-05-25"], model="calibrated", **QUICK)
    fitted.write(tmp_path)
    own, stored, fresh = (
        jacobid.bid(frame, fitted=given, **QUICK) for given in (fitted, tmp_path / "model.json", None)
    )
    assert own["quantiles"].equals(stored["quantiles"]) and not own["quantiles"].equals(fresh["quantiles"])
    with pytest.raises(jacobid.SettingError, match="this report has no model"):
        jacobid.bid(frame, fitted=own, **QUICK)


def test_a_day_is_never_taken_from_another_zones_clock():
    frame, start = sample("wind"), pd.Timestamp("2025-06-01", tz="Europe/Brussels")
    for day in start, np.datetime64("2025-06-01", "ns"):
        assert jacobid.bid(frame, day=day, **QUICK)["bids"]["time"][0] == start
    with pytest.raises(jacobid.SettingError, match="not a day's start"):
        jacobid.bid(frame, day=start.tz_convert("UTC"), **QUICK)


def test_the_other_commands_give_their_tables():
    frame = sample("wind")
    backtest = jacobid.backtest(
        frame, name="synthetic farm", from_="2025-05-15", model="calibrated", strategy=["point", "optimal"], **QUICK
    )
    assert all(isinstance(table, pd.DataFrame) for table in backtest.values())
    assert backtest["strategies"]["months"][0]["month"][0] == "2025-05"
    assert "synthetic farm" in backtest._repr_html_() and "optimal" in repr(backtest)

    scored = jacobid.score(frame, forecast=backtest["quantiles"], timezone="Europe/Brussels")["standings"]
    own = backtest["standings"].set_index("model")["quantile_crps"]["calibrated"]
    assert scored.set_index("model")["quantile_crps"]["calibrated"] == pytest.approx(own, rel=1e-4)
    assert jacobid.forecast(frame, **QUICK)["paths"].shape == (24, 303)
    assert len(jacobid.prices(frame, model="naive", **QUICK)["prices"]) == 24
    assert jacobid.check(scenario=ROOT / "scenarios/wind-dual.toml").summary["sites"][0]["technology"] == "wind"


def test_errors_have_the_command_lines_messages():
    frame = sample("wind")
    cases = [
        (jacobid.SettingError, "has no time zone", frame.tz_localize(None), {}),
        (jacobid.SettingError, "did you mean `capacity`", frame, {"capcity": 3}),
        (jacobid.SettingError, "risk-weight: 2 is out of range", frame, {"risk_weight": 2}),
        (jacobid.SettingError, "finite", frame, {"risk_weight": float("nan")}),
        (jacobid.SettingError, "is no table", 5, {}),
        (jacobid.DataError, "no actual_mw column", frame[["forecast_mw"]], {}),
        (jacobid.DataError, "`x` is not a number", frame.assign(actual_mw="x"), {}),
        (jacobid.DataError, "different times", frame.assign(time=frame.index + pd.Timedelta("1h")), {}),
        (jacobid.FileError, "cannot read nowhere.csv", "nowhere.csv", {}),
    ]
    for kind, message, data, settings in cases:
        with pytest.raises(kind, match=message):
            jacobid.bid(data, **settings)


def test_an_alert_warns_every_time_and_is_raised_when_strict():
    frame = sample("wind")
    frame.loc["2025-05-22":"2025-05-31", "actual_mw"] = 0
    with warnings.catch_warnings(record=True) as heard:
        warnings.simplefilter("default")
        reports = [jacobid.bid(frame, **QUICK) for _ in range(2)]
    assert [str(warning.message) for warning in heard] == 2 * reports[0].alerts
    assert "meter-zero" in list(reports[0]["alerts"]["code"])
    with pytest.raises(jacobid.Alert, match="the meter has read about 0"):
        jacobid.bid(frame, strict=True, **QUICK)


def test_a_long_run_lets_other_threads_work_and_stops_on_ctrl_c():
    seen, started = [], threading.Event()

    def note(done, total):
        seen.append((done, total))
        if done:
            started.set()

    # Without prices, the walk over days is all that progress counts.
    output = sample("solar")[["forecast_mw", "actual_mw", "capacity_mw"]]
    threading.Thread(target=lambda: started.wait() and _thread.interrupt_main(), daemon=True).start()
    with pytest.raises(KeyboardInterrupt):
        jacobid.backtest(output, timezone="Europe/Brussels", paths=20_000, progress=note)
    assert 0 < seen[-1][0] < seen[-1][1]

    # The work itself ends too: sooner or later the process is idle.
    def is_idle():
        before = time.process_time()
        time.sleep(0.2)
        return time.process_time() - before < 0.02

    assert any(is_idle() for _ in range(100))


def test_every_command_that_reads_data_is_a_function():
    usage = subprocess.run([COMMAND, "--help"], check=True, capture_output=True, text=True).stdout
    commands = set(re.findall(r"^  (\w+)  ", usage.partition("Commands:")[2].partition("\n\n")[0], re.MULTILINE))
    assert {"bid", "steer"} <= commands
    assert commands - set(jacobid.__all__) <= {"init", "download", "completions", "help"}


def test_the_typed_settings_are_those_of_the_core():
    generated = runpy.run_path(str(ROOT / "python/type_settings.py"))["text"]()
    kept = Path(jacobid.__file__).with_name("_settings.py").read_text()
    assert ast.dump(ast.parse(generated)) == ast.dump(ast.parse(kept)), "run python/type_settings.py"

    keys = set(jacobid.check(sample("wind"), **QUICK).summary["run"]["settings"])
    own = {name.rstrip("_").replace("_", "-") for name in jacobid.Settings.__annotations__}
    assert {key for key in keys - own if not key.startswith("download")} == {"data", "battery", "source"}
    assert all(f"\n{name}: " in jacobid.bid.__doc__ for name in jacobid.Settings.__annotations__)


def test_the_example_plots_a_backtest(tmp_path):
    subprocess.run(
        [
            sys.executable,
            ROOT / "python/examples/plot_backtest.py",
            ROOT / "data/synthetic-wind.csv",
            tmp_path / "a.png",
        ],
        check=True,
    )
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
