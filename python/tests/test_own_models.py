"""Your own quantiles, price forecast and bids as frames, on the synthetic wind sample."""

import pandas as pd
import pytest

import jacobid

QUICK = {"timezone": "Europe/Brussels", "paths": 200, "scenarios": 100}
WEEK = {"from_": "2025-05-12", "to": "2025-05-18", **QUICK}
pytestmark = pytest.mark.filterwarnings("ignore::jacobid.Alert")


def test_quantiles_and_a_price_forecast_serve_as_frames_as_they_do_as_files(frame, tmp_path):
    issued = frame.index.normalize() - pd.Timedelta("15h")
    shares = {"q10": 0.7, "q50": 0.95, "q90": 1}
    quantiles = pd.DataFrame({name: frame["forecast_mw"] * share for name, share in shares.items()})
    prices = frame["day_ahead_price"].shift(48).rename("price_forecast").to_frame()
    frames = {"quantiles": quantiles.assign(issued=issued), "price_forecast": prices.assign(issued=issued)}
    files = {name: tmp_path / f"{name}.csv" for name in frames}
    for name, table in frames.items():
        table.to_csv(files[name])

    day = {"day": "2025-05-20", "model": "given", "battery_mw": 5, "battery_mwh": 10, **QUICK}
    from_frames, from_files = (jacobid.bid(frame, **given, **day) for given in (frames, files))
    for table in "bids", "quantiles", "battery":
        pd.testing.assert_frame_equal(from_frames[table], from_files[table])
    median = from_frames["quantiles"]["q50"].to_numpy()
    assert median == pytest.approx(quantiles.loc["2025-05-20", "q50"].to_numpy(), rel=0.05)


def test_a_reports_bids_are_settled_again_as_given(frame):
    settings = {"model": "empirical", "strategy": "optimal", "curtailable": 0.5, **WEEK}
    bids = jacobid.backtest(frame, **settings)["bids"]
    again = jacobid.backtest(frame, bids=bids[bids["strategy"] == "optimal"], **settings)
    net = again["strategies"].set_index("strategy")["net"]
    assert net["given"] == pytest.approx(net["optimal"], rel=1e-6)


def test_bids_that_were_changed_by_hand_are_cleared(frame, tmp_path):
    desk = {"day": "2025-05-17", "timezone": "Europe/Brussels", "record": tmp_path / "desk.db"}
    bids = jacobid.bid(frame, model="empirical", paths=200, scenarios=100, **desk)["bids"]
    changed = bids[["time", "end"]].assign(bid_mw=bids["bid_mw"] // 2)
    position = jacobid.clear(frame, bids=changed, **desk)["position"]
    assert list(position["sold_mw"]) == pytest.approx(list(changed["bid_mw"]))


def test_where_and_map_may_be_dictionaries(frame):
    quantiles = pd.DataFrame({"q10": 10, "q50": 20, "q90": 30, "model": "mine"}, frame.index)
    both = pd.concat([quantiles, quantiles.assign(q50=25, model="theirs")])
    renamed = frame.rename(columns={"actual_mw": "X"})
    choice = {"where": {"model": "theirs"}, "map": {"actual_mw": "X"}}
    report = jacobid.forecast(renamed, day="2025-05-20", quantiles=both, **choice, **QUICK)
    assert report["quantiles"]["q50"].to_numpy() == pytest.approx(25, abs=1)
