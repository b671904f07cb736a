"""The steps of a bid, one by one, against the commands and against sums done by hand."""

import pickle

import numpy as np
import pandas as pd
import pytest

import jacobid

DAY = "2025-05-20"
NOON = pd.Timestamp("2025-06-01 12:00", tz="Europe/Brussels")
ONE = NOON + pd.Timedelta("1h")
QUICK = {"timezone": "Europe/Brussels", "model": "empirical", "paths": 200, "scenarios": 100}
pytestmark = pytest.mark.filterwarnings("error::jacobid.Alert")


@pytest.fixture
def forecaster(frame):
    return jacobid.Forecaster.fit(frame, day="2025-05-15", **QUICK)


def test_the_steps_give_the_bids_of_the_command(frame, forecaster):
    settings = {"day": DAY, "curtailable": 0.5, **QUICK}
    ensemble = forecaster.predict(frame, **settings)
    prices = jacobid.PriceScenarios.predict(frame, **settings)
    orders = jacobid.order_table(jacobid.optimise(ensemble, prices, **settings))

    with pytest.raises(jacobid.SettingError, match="curtailable"):
        jacobid.optimise(ensemble, prices, curtailable=1)
    with pytest.raises(TypeError, match="send its `paths"):
        pickle.dumps(ensemble)

    report = jacobid.bid(frame, fitted=forecaster, strategy="optimal", **settings)
    assert list(ensemble.times) == list(prices.times) == list(report["quantiles"]["time"])
    assert str(ensemble.times.tz) == "Europe/Brussels"
    np.testing.assert_allclose(ensemble.quantile(0.9), report["quantiles"]["q90"])
    assert ensemble.paths().shape == (ensemble.path_count, 24) == (200, 24)
    assert prices.day_ahead().shape == (prices.scenario_count, 24) and (prices.surplus() <= prices.shortfall()).all()
    assert list(orders["time"]) == list(report["bids"]["time"])
    np.testing.assert_allclose(orders[["bid_mw", "limit_price"]], report["bids"][["bid_mw", "limit_price"]])


def test_a_stored_forecaster_predicts_the_same(frame, forecaster, tmp_path):
    forecaster.save(tmp_path / "model.json")
    expected = forecaster.predict(frame, day=DAY, **QUICK).paths()
    for stored in jacobid.Forecaster.load(tmp_path / "model.json"), pickle.loads(pickle.dumps(forecaster)):
        np.testing.assert_array_equal(stored.predict(frame, day=DAY, **QUICK).paths(), expected)


def test_a_prediction_gives_its_alerts(frame, forecaster):
    frame.loc["2025-05-22":"2025-05-31", "actual_mw"] = 0
    with pytest.warns(jacobid.Alert, match="the meter has read about 0") as heard:
        forecaster.predict(frame, day="2025-06-02", **QUICK)
    assert heard[0].filename == __file__ and "meter-zero" in [warning.message.code for warning in heard]
    with pytest.raises(jacobid.Alert, match="no --timezone"):
        jacobid.Forecaster.fit(frame, day="2025-06-02", strict=True, model="empirical")
    with pytest.raises(jacobid.Alert):
        forecaster.predict(frame, day="2025-06-02", strict=True, **QUICK)


def test_your_own_paths_become_an_order_a_trade_and_money():
    ensemble = jacobid.Ensemble.from_paths([[2], [4], [6], [8], [10]], start=NOON, minutes=60, capacity=10)
    prices = jacobid.PriceScenarios.from_paths([[50]], [[40]], [[80]], start=NOON, minutes=60)
    # A surplus loses 10 and a shortfall 30, so the best bid is the quantile at 10 / (10 + 30).
    orders = jacobid.optimise(ensemble, prices)
    assert orders == [jacobid.Order(NOON, ONE).sell(4)]

    trades = jacobid.clear_orders(orders, pd.Series([55], [NOON]))
    assert trades == [jacobid.Trade(start=NOON, end=ONE, sold=4, price=55)]
    outcome = pd.DataFrame({"actual_mw": 7, "day_ahead_price": 55, "down_price": 45, "up_price": 70}, [NOON])
    for given in trades, pd.DataFrame(trades):
        assert list(jacobid.settle_trades(given, outcome)["net"]) == [4 * 55 + 3 * 45]


def test_paths_keep_their_rows_in_any_memory_layout():
    paths = np.arange(12.0).reshape(4, 3)
    for given in paths, np.asfortranarray(paths), pd.DataFrame(paths):
        ensemble = jacobid.Ensemble.from_paths(given, start=NOON, minutes=15, capacity=12)
        np.testing.assert_array_equal(ensemble.paths(), paths)


def test_an_order_clears_by_its_limits():
    order = jacobid.Order(NOON, ONE).sell(2).sell_at_or_above(0, 8).buy_below(-50, 1)
    trades = jacobid.clear_orders(3 * [order], [-60, -5, 0])
    assert [trade.sold for trade in trades] == [1, 2, 10]
    outcome = pd.DataFrame({"actual_mw": 2, "day_ahead_price": -5, "imbalance_price": 0}, [NOON])
    assert list(jacobid.settle_trades(trades[1:2], outcome)["offered_mwh"]) == [10]
    assert pickle.loads(pickle.dumps(order.for_battery(1))) == order.for_battery(1) != order


def test_a_battery_buys_low_and_sells_high():
    plan = jacobid.plan_battery([20, 90, 100], minutes=60, battery_mw=1, battery_mwh=1, battery_efficiency=0.81)
    np.testing.assert_allclose([plan.charge, plan.discharge], [[1, 0, 0], [0, 0, 0.81]], atol=1e-6)
    assert plan.profit == pytest.approx(61) and plan.stored[-1] == pytest.approx(0, abs=1e-6)


def test_wrong_arguments_are_refused_by_name(frame):
    order = jacobid.Order(NOON, ONE).sell(1)
    hour = {"start": NOON, "minutes": 60, "capacity": 10}
    gapped = frame["day_ahead_price"].iloc[[0, 1, 3]]
    cases = {
        "day: give the delivery day": lambda: jacobid.Forecaster.fit(frame, **QUICK),
        "start: .* is no instant": lambda: jacobid.Order("2025-06-01 12:00", ONE),
        "paths: it has 1 axes": lambda: jacobid.Ensemble.from_paths([1, 2], **hour),
        "paths: it has a row for each period": lambda: jacobid.Ensemble.from_paths(frame[["actual_mw"]], **hour),
        r"paths\[1\]": lambda: jacobid.Ensemble.from_paths([[1], [np.nan]], **hour),
        "prices: its times are not": lambda: jacobid.clear_orders([order], pd.Series([50], [ONE])),
        "prices: there are 2 for 1": lambda: jacobid.clear_orders([order], [50, 60]),
        "prices: .* is not 60 minutes after": lambda: jacobid.plan_battery(gapped, minutes=60),
        "trades: no column `end`": lambda: jacobid.settle_trades(pd.DataFrame({"start": [NOON]}), frame),
        "fitted: a int is no model": lambda: jacobid.bid(frame, fitted=3),
    }
    for message, call in cases.items():
        with pytest.raises(jacobid.SettingError, match=message):
            call()


def test_an_intraday_trade_is_charged_its_fee():
    purchase = jacobid.Order(NOON, ONE).buy(4).in_auction("ida1")
    assert pickle.loads(pickle.dumps(purchase)) == purchase
    trades = jacobid.clear_orders([jacobid.Order(NOON, ONE).sell(10), purchase], [50, 60])
    outcome = pd.DataFrame({"actual_mw": 6, "day_ahead_price": 50, "imbalance_price": 90}, [NOON])
    for table in trades, pd.DataFrame(trades).rename(columns={"start": "time"}):
        assert list(jacobid.settle_trades(table, outcome, intraday_fee=0.5)["net"]) == [10 * 50 - 4 * 60.5]


def test_a_table_of_orders_has_one_curve_for_plants_and_batteries():
    empty = jacobid.Order(NOON, ONE)
    table = jacobid.order_table([empty.sell(2).sell_at_or_above(0, 8), empty.sell(5).for_battery(0)])
    expected = {"time": NOON, "end": ONE, "bid_mw": [7, 8], "limit_price": [np.nan, 0], "battery_mw": [5, 0]}
    pd.testing.assert_frame_equal(table, pd.DataFrame(expected), check_dtype=False)
