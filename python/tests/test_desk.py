"""`bid`, `clear` and `settle` on one record, with the synthetic wind sample."""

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
