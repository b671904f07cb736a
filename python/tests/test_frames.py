"""A frame is read as the CSV file of it is, and a report can be pickled."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest

import jacobid

SAMPLE = Path(__file__).parents[2] / "data/synthetic-wind.csv"
ZONE = {"timezone": "Europe/Brussels"}
# More rows than the core makes text for at once, and a clock change among them.
TIMES = pd.date_range("2025-03-01", periods=1500, freq="h", tz="Europe/Brussels")
OUTPUT = np.round(10 + 9 * np.sin(np.arange(len(TIMES)) / 7), 3)
PLAIN = pd.DataFrame({"time": TIMES, "forecast_mw": OUTPUT + 0.5, "actual_mw": OUTPUT, "capacity_mw": 25})
pytestmark = pytest.mark.filterwarnings("ignore::jacobid.Alert")


def changed(column, row, value):
    frame = PLAIN.copy()
    frame.loc[row, column] = value
    return frame


def issues():
    early = PLAIN.assign(issued=TIMES.normalize() - pd.Timedelta("20h"))
    late = PLAIN.assign(issued=TIMES.normalize() - pd.Timedelta("2h"), forecast_mw=1.0)
    return pd.concat([early, late]).drop(columns="actual_mw")


def sites(*names):
    return pd.concat(PLAIN.assign(site=name, actual_mw=OUTPUT / (1 + index)) for index, name in enumerate(names))


READABLE = {
    "float32": (PLAIN.astype({"actual_mw": "float32", "forecast_mw": "Float32"}), {}),
    "nullable": (changed("actual_mw", 1200, np.nan).convert_dtypes(), {}),
    "integers with holes": (PLAIN.assign(actual_mw=pd.array([3, None, 4] * 500, "Int16")), {}),
    "objects": (PLAIN.astype(object).assign(remark=[[1]] * len(PLAIN)), {}),
    "numbers as text": (PLAIN.assign(actual_mw=[f" {value} ".replace(".", ",") for value in OUTPUT.round(1)]), {}),
    "flags": (PLAIN.assign(curtailed=OUTPUT > 18), {}),
    "blank rows": (PLAIN.reindex([-1, *range(700), -2, *range(700, 1500)]), {}),
    "wall clock": (PLAIN.assign(time=TIMES.tz_localize(None)), {}),
    "ends": (PLAIN.assign(end=TIMES + pd.Timedelta("1h")), {}),
    "end labels": (PLAIN, {"label": "end"}),
    "dates and hours": (PLAIN[:600].assign(date=TIMES.date[:600], hour=TIMES.hour[:600]).drop(columns="time"), {}),
    "units and map": (PLAIN.rename(columns={"actual_mw": "Meter (MWh)"}), {"map": "actual_mw=Meter (MWh)"}),
    "issues": (issues(), {}),
    "sites": (sites("a, b", 'c "d"').astype({"site": "category"}), {}),
    "long site numbers": (sites(541448800000000001, 541448800000000002), {}),
    "where": (sites(1, 2), {"where": "site=2"}),
}
UNREADABLE = {
    "infinite": changed("actual_mw", 1300, np.inf),
    "huge": changed("actual_mw", 3, 1e15),
    "no time": changed("time", 1100, pd.NaT),
    "two values": pd.concat([PLAIN, changed("actual_mw", 9, 1.0)]),
    "no site": sites("a", None),
    "no rows": PLAIN[:0],
}


@pytest.mark.parametrize("case", READABLE)
def test_a_frame_gives_the_data_that_its_file_gives(case, tmp_path):
    frame, settings = READABLE[case]
    frame.to_csv(tmp_path / "data.csv", index=False)
    from_frame = jacobid.check(frame, **settings, **ZONE)["data"]
    from_file = jacobid.check(tmp_path / "data.csv", **settings, **ZONE)["data"]
    assert len(from_frame) >= 600
    pd.testing.assert_frame_equal(from_frame, from_file, check_exact=True)


@pytest.mark.parametrize("case", UNREADABLE)
def test_a_frame_gives_the_error_that_its_file_gives(case, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    UNREADABLE[case].to_csv("data", index=False)
    messages = []
    for data in UNREADABLE[case], "data":
        with pytest.raises(jacobid.DataError) as raised:
            jacobid.check(data, **ZONE)
        messages.append(str(raised.value))
    assert messages[0] == messages[1]


def test_polars_types_give_the_data_that_pandas_types_give():
    frame = sites(541448800000000001, 541448800000000002)
    columns = {name: frame[name].to_numpy() for name in frame.columns.drop("time")}
    times = pl.Series(frame["time"].dt.tz_convert(None).to_numpy()).dt.replace_time_zone("UTC")
    polars = pl.DataFrame(columns).with_columns(time=times)
    expected = jacobid.check(frame, **ZONE)["data"]
    for site in pl.col("site"), pl.col("site").cast(pl.String).cast(pl.Categorical):
        typed = polars.with_columns(site, pl.col("actual_mw").cast(pl.Float32), pl.col("capacity_mw").cast(pl.UInt8))
        np.testing.assert_allclose(jacobid.check(typed, **ZONE)["data"]["actual_mw"], expected["actual_mw"], rtol=1e-6)


def test_a_frames_hash_follows_its_values():
    def sha256(frame):
        return jacobid.check(frame, **ZONE).summary["run"]["inputs"][0]["sha256"]

    assert sha256(PLAIN) == sha256(PLAIN.copy()) != sha256(changed("actual_mw", 1400, 1.0))


def test_a_pickled_report_does_all_that_the_report_does(tmp_path):
    report = jacobid.backtest(SAMPLE, from_="2025-05-25", model="empirical", paths=100, scenarios=100, **ZONE)
    passed_on = pickle.loads(pickle.dumps(pickle.loads(pickle.dumps(report))))
    assert list(passed_on) == list(report)
    for name in "bids", "days", "quantiles":
        pd.testing.assert_frame_equal(passed_on[name], report[name])
    pd.testing.assert_frame_equal(passed_on["strategies"]["months"][0], report["strategies"]["months"][0])
    assert (passed_on.summary, passed_on.alerts, passed_on.notes) == (report.summary, report.alerts, report.notes)
    assert (repr(passed_on), passed_on._repr_html_()) == (repr(report), report._repr_html_())

    def files(paths):
        return {path.name: path.read_bytes() for path in paths}

    assert files(passed_on.write(tmp_path / "a")) == files(report.write(tmp_path / "b"))


def test_a_pickled_fit_serves_a_bid():
    quick = {"model": "empirical", "paths": 100, "scenarios": 100, **ZONE}
    fitted = jacobid.fit(SAMPLE, day="2025-05-20", **quick)
    first, second = (jacobid.bid(SAMPLE, fitted=fit, **quick) for fit in (fitted, pickle.loads(pickle.dumps(fitted))))
    assert first["bids"].equals(second["bids"])


def test_a_pickled_report_does_not_overwrite_its_input(tmp_path):
    PLAIN.to_csv(tmp_path / "data.csv", index=False)
    passed_on = pickle.loads(pickle.dumps(jacobid.check(tmp_path / "data.csv", **ZONE)))
    with pytest.raises(jacobid.DataError, match="would overwrite this input"):
        passed_on.write(tmp_path)
