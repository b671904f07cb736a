"""Policies that are written in Python, in backtests of the synthetic wind sample."""

import _thread
import datetime
import threading
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import jacobid

DATA = Path(__file__).parents[2] / "data"
QUICK = {"timezone": "Europe/Brussels", "model": "empirical", "paths": 200, "scenarios": 100}
WEEK = {"from_": "2025-05-12", "to": "2025-05-18", "strategy": ["point", "optimal"], **QUICK}
DAYS = [datetime.date(2025, 5, day) for day in range(12, 19)]
pytestmark = pytest.mark.filterwarnings("error::jacobid.Alert")


def vendor(context):
    return context.orders(context.point_forecast)


def best(context):
    return jacobid.optimise(context.ensemble(), context.price_scenarios())


class Keeper(jacobid.Policy):
    def __init__(self):
        self.contexts = []
        self.threads = set()

    def bid(self, context):
        self.contexts.append(context)
        self.threads.add(threading.current_thread())
        for product, mw in zip(context.products, context.point_forecast, strict=True):
            yield jacobid.Order(*product).sell(mw // 1)


def nets(report):
    return report["strategies"].set_index("strategy")["net"]


@pytest.mark.parametrize("threads", [1, 4])
def test_policies_earn_what_the_built_in_strategies_that_they_copy_earn(frame, threads):
    net = nets(jacobid.backtest(frame, policies=[vendor, best, Keeper], threads=threads, **WEEK))
    assert net["vendor"] == pytest.approx(net["point"], rel=1e-6)
    assert net["best"] == pytest.approx(net["optimal"], rel=1e-6)

    week = frame.loc["2025-05-12":"2025-05-18"]
    sold = week["forecast_mw"] // 1
    surplus = week["actual_mw"] - sold
    by_hand = sold * week["day_ahead_price"] + surplus * week["down_price"].where(surplus > 0, week["up_price"])
    assert net["Keeper"] == pytest.approx(by_hand.sum())


def test_a_policy_is_called_in_order_on_the_callers_thread_and_sees_no_future(frame):
    keeper = Keeper()
    assert "mine" in nets(jacobid.backtest(frame, policies={"mine": keeper}, **WEEK))
    assert [context.day for context in keeper.contexts] == DAYS
    assert keeper.threads == {threading.current_thread()}

    # The run is over, and the context still knows only what it knew.
    first = keeper.contexts[0]
    assert first.now == pd.Timestamp("2025-05-11 12:00", tz="Europe/Brussels")
    actual = first.history("actual_mw", 3)
    assert len(actual) == 4 * 24 and actual[first.now :].isna().all()
    np.testing.assert_allclose(actual["2025-05-09"], frame.loc["2025-05-09", "actual_mw"])
    assert first.history("day_ahead_price", 0).isna().all()
    np.testing.assert_allclose(first.site_history(first.sites[0], "forecast_mw", 0), first.point_forecast)
    assert (first.quantile(0.1) <= first.quantile(0.9)).all() and (first.capacity == 120).all()


def test_a_policy_runs_a_battery(frame):
    class Nightly(jacobid.Policy):
        runs_batteries = True

        def bid(self, context):
            battery = context.batteries[0]
            assert (battery.power, battery.energy, battery.stored_at_start) == pytest.approx((5, 10, 0), abs=1e-6)
            night, evening = (jacobid.Order(*context.products[hour]).for_battery(0) for hour in (3, 19))
            return [*vendor(context), night.buy(5), evening.sell(5)]

    battery = {"battery_mw": 5, "battery_mwh": 10, "battery_efficiency": 1, "battery_grid_charging": True}
    net = nets(jacobid.backtest(frame, policies=Nightly, battery_price_model="week", **battery, **WEEK))
    prices = frame.loc["2025-05-12":"2025-05-18", "day_ahead_price"]
    spread = prices.at_time("19:00").sum() - prices.at_time("03:00").sum()
    assert net["Nightly"] - net["point"] == pytest.approx(5 * spread, abs=1)


def test_a_policy_trades_intraday(frame):
    class Nudger(jacobid.Policy):
        def bid(self, context):
            assert context.auction == "day-ahead" and np.isnan(context.day_ahead_prices).all()
            return context.orders(context.point_forecast // 1)

        def bid_intraday(self, context):
            assert context.auction == "ida1" and np.isfinite(context.day_ahead_prices).all()
            np.testing.assert_allclose(context.position, context.point_forecast // 1)
            # Intraday products last a quarter of an hour.
            return [jacobid.Order(*product).sell(1) for product in context.products[48:52]]

    # One more MWh is sold at noon of each day, for 5 more than the day-ahead price.
    frame["ida1_price"] = frame["day_ahead_price"] + 5
    frame["imbalance_price"] = frame["day_ahead_price"]
    frame = frame.drop(columns=["up_price", "down_price"])
    with warnings.catch_warnings(action="ignore", category=jacobid.Alert):
        report = jacobid.backtest(frame, policies=[Nudger, vendor], auction="ida1", **WEEK)
    net = nets(report)
    assert net["Nudger"] - net["vendor"] == pytest.approx(7 * 5)


def test_a_policy_steers_on_what_is_published():
    class Siesta(jacobid.Policy):
        def bid(self, context):
            return vendor(context)

        def steer(self, context):
            older, newest = context.recent("imbalance_price", 2)
            assert np.isfinite(older) and np.isnan(newest)
            stop = jacobid.Setpoints().cap_site(0, 0)
            return stop if context.start.hour == 13 else jacobid.Setpoints().cap_site(0, np.inf)

    report = jacobid.backtest(DATA / "synthetic-solar.csv", policies=Siesta, curtailable=1, **WEEK)
    settled = report["settlement"].query("strategy == 'Siesta'").set_index("time")["delivered_mwh"]
    assert (settled.at_time("13:15") == 0).all() and (settled.at_time("12:45") > 0).all()


def test_an_exception_names_the_policy_and_the_day_and_is_the_cause(frame):
    fault = ZeroDivisionError("no spread")

    def fragile(context):
        if context.day == DAYS[2]:
            raise fault
        return []

    message = "the policy `fragile` failed for 2025-05-14: ZeroDivisionError: no spread"
    with pytest.raises(jacobid.PolicyError, match=message) as raised:
        jacobid.backtest(frame, policies=fragile, **WEEK)
    assert raised.value.__cause__ is fault and fault.__traceback__.tb_frame is not None


@pytest.mark.parametrize(
    ("policy", "message"),
    [
        (lambda context: [jacobid.Order(*context.products[0]).sell(500)], "500.* MW available"),
        (lambda context: [jacobid.Order(*context.products[0]).sell(np.nan)], "no usable number"),
        (lambda context: context.point_forecast, "give a list of Order, and not float64"),
        (lambda context: None, "not NoneType"),
        (lambda context: context.orders(context.history("actual_mw", 1)[:24]), "not the starts of the products"),
    ],
)
def test_an_invalid_answer_names_the_policy_and_the_day(frame, policy, message):
    with pytest.raises(jacobid.PolicyError, match=f"the policy `wrong` failed for 2025-05-12: .*{message}"):
        jacobid.backtest(frame, policies={"wrong": policy}, **WEEK)


def test_what_is_no_policy_or_has_a_taken_name_is_refused(frame):
    for policies, message in ([3], "3 is no policy"), ({"optimal": vendor}, "is taken"), ([vendor, vendor], "is taken"):
        with pytest.raises(jacobid.SettingError, match=message):
            jacobid.backtest(frame, policies=policies, **WEEK)


def test_ctrl_c_stops_a_policy_that_never_returns(frame):
    days = []

    def endless(context):
        days.append(context.day)
        threading.Thread(target=_thread.interrupt_main).start()
        while True:
            time.sleep(0.01)

    with pytest.raises(KeyboardInterrupt):
        jacobid.backtest(frame, policies=endless, **WEEK)
    assert "vendor" in nets(jacobid.backtest(frame, policies=vendor, **WEEK))
    assert days == DAYS[:1]


def test_backtests_with_policies_run_side_by_side(frame):
    with ThreadPoolExecutor(3) as threads:
        results = list(threads.map(lambda _: nets(jacobid.backtest(frame, policies=best, **WEEK))["best"], range(3)))
    assert len(set(results)) == 1
