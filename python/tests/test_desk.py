"""`bid`, `clear`, `steer` and `settle` on one record, with the synthetic wind sample."""

import pickle

import numpy as np
import pandas as pd
import pytest

import jacobid

SATURDAY = "2025-05-17"
SUNDAY = "2025-05-18"
QUICK = {"model": "empirical", "paths": 200, "scenarios": 100}
pytestmark = pytest.mark.filterwarnings("error::jacobid.Alert")


@pytest.fixture
def desk(tmp_path):
    return {"timezone": "Europe/Brussels", "record": tmp_path / "desk.db"}


def test_a_weekend_is_settled_on_what_was_bid(frame, desk):
    bids = jacobid.bid(frame, day=SATURDAY, days=2, **QUICK, **desk)["bids"]
    prices = frame["day_ahead_price"]
    position = pd.concat(jacobid.clear(prices, day=day, **desk)["position"] for day in (SATURDAY, SUNDAY))
    assert list(position["time"]) == list(bids["time"])
    np.testing.assert_allclose(position["sold_mw"], bids["bid_mw"], atol=1e-6)

    weekend = frame.loc[SATURDAY:SUNDAY]
    sold = bids["bid_mw"].to_numpy()
    imbalance = weekend["actual_mw"] - sold
    imbalance_price = weekend["down_price"].where(imbalance > 0, weekend["up_price"])
    line = jacobid.settle(frame, from_=SATURDAY, to=SUNDAY, **desk)["statement"].iloc[0]
    assert line["day_ahead_revenue"] == pytest.approx((sold * weekend["day_ahead_price"]).sum(), abs=0.01)
    assert line["balancing_revenue"] == pytest.approx((imbalance * imbalance_price).sum(), abs=0.01)


def test_trades_and_an_invoice_may_be_frames(frame, desk):
    bids = jacobid.bid(frame, day=SATURDAY, **QUICK, **desk)["bids"]
    trades = pd.DataFrame({"time": bids["time"], "sold_mw": bids["bid_mw"]})
    trades.loc[trades["sold_mw"].idxmax(), "sold_mw"] -= 1
    with pytest.warns(jacobid.Alert):
        cleared = jacobid.clear(frame, day=SATURDAY, trades=trades, **desk)
    np.testing.assert_allclose(cleared["position"]["sold_mw"], trades["sold_mw"], atol=1e-6)
    assert len(cleared["trade-differences"]) == 1

    saturday = frame.loc[SATURDAY]
    imbalance = saturday["actual_mw"] - trades["sold_mw"].to_numpy()
    amount = imbalance * saturday["down_price"].where(imbalance > 0, saturday["up_price"])
    invoice = pd.DataFrame({"imbalance_mwh": imbalance, "amount": amount})
    invoice.loc[invoice.index[5], "amount"] -= 100
    with pytest.warns(jacobid.Alert):
        differences = jacobid.settle(frame, from_=SATURDAY, to=SATURDAY, invoice=invoice, **desk)["differences"]
    assert list(differences["time"]) == [invoice.index[5]]
    assert list(differences["cause"]) == ["price"]


def test_a_strict_alert_carries_the_results_that_were_recorded(frame, desk):
    jacobid.bid(frame, day=SATURDAY, **QUICK, **desk)
    jacobid.clear(frame, day=SATURDAY, **desk)
    with pytest.raises(jacobid.Alert) as raised:
        jacobid.settle(frame, from_=SATURDAY, to=SUNDAY, strict=True, **desk)
    assert "days-unsettled" in list(raised.value.report["alerts"]["code"])
    assert len(raised.value.report["statement"]) == 1
    passed_on = pickle.loads(pickle.dumps(raised.value))
    assert str(passed_on) == str(raised.value)
    assert passed_on.report["statement"].equals(raised.value.report["statement"])


def test_a_day_without_a_bid_cannot_be_cleared(frame, desk):
    jacobid.bid(frame, day=SATURDAY, **QUICK, **desk)
    with pytest.raises(jacobid.Error, match=SUNDAY):
        jacobid.clear(frame, day=SUNDAY, **desk)


def test_an_intraday_auction_trades_a_newer_forecast(frame, desk):
    first = frame["forecast_mw"].to_frame().assign(issued=frame.index.normalize() - pd.Timedelta("15h"))
    newer = first.loc[SATURDAY].assign(issued=pd.Timestamp("2025-05-16 14:00", tz="Europe/Brussels"))
    newer["forecast_mw"] /= 2
    data = [frame.drop(columns="forecast_mw").assign(ida1_price=frame["day_ahead_price"]), first, newer]
    day = {"day": SATURDAY, **desk}

    sold = []
    for auction in "day-ahead", "ida1":
        jacobid.bid(data, auction=auction, strategy="point", **QUICK, **day)
        sold.append(jacobid.clear(data, auction=auction, **day)["position"]["sold_mw"].mean())
    assert sold == pytest.approx([2 * newer["forecast_mw"].mean(), newer["forecast_mw"].mean()], abs=0.1)


def test_steering_stops_a_plant_while_a_surplus_is_charged(frame, desk):
    # The imbalance price wanders slowly around the day-ahead price, and is far below zero on Saturday morning.
    spread = pd.Series(np.random.default_rng(1).normal(0, 100, len(frame)), frame.index).ewm(alpha=0.1).mean()
    spread[f"{SATURDAY} 06:00" : f"{SATURDAY} 09:00"] -= [100, 200, 300, 400]
    frame = frame.drop(columns=["up_price", "down_price"]).assign(imbalance_price=frame["day_ahead_price"] + spread)
    desk |= {"curtailable": 1, "deliberate_imbalance": "allowed"}
    jacobid.bid(frame, day=SATURDAY, strategy="point", **QUICK, **desk)
    jacobid.clear(frame, day=SATURDAY, **desk)

    now = pd.Timestamp(f"{SATURDAY} 10:00", tz="Europe/Brussels")
    setpoints = jacobid.steer(frame, as_of=now, **desk)["setpoints"]
    assert list(setpoints["time"]) == [now]
    assert list(setpoints["cap_mw"]) == [0]
