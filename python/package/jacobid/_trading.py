"""From forecasts to money, step by step: optimise orders, plan a battery, clear and settle."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Unpack

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from . import _core
from ._arrays import Floats, check_steps, count, line
from ._call import Scenario, core_settings
from ._errors import SettingError
from ._forecasts import Ensemble, PriceScenarios
from ._frames import Data
from ._orders import Order, Trade, listed
from ._report import as_frame
from ._settings import Settings
from ._times import check_times, instant, second


def optimise(
    ensemble: Ensemble, prices: PriceScenarios, *, scenario: Scenario = None, **settings: Unpack[Settings]
) -> list[Order]:
    """The plants' day-ahead orders that earn most, as the strategy `optimal` finds them. There is one for each product.

    The settings give the attitude to risk: `risk_weight`, `risk_basis` and `band`. jacobid's price scenarios bring
    the market's rules and the sites' terms with them, and the settings must not state others. Without any setting,
    the attitude to risk is also that of the run or the call that made them. Your own scenarios are for one delivery
    day and one site, whose market and terms the settings give; the first path then goes with the first scenario.
    """
    if not (isinstance(ensemble, Ensemble) and isinstance(prices, PriceScenarios)):
        raise SettingError("optimise: give an Ensemble and then PriceScenarios; the `from_paths` of each takes arrays")
    core = core_settings(None, scenario, settings) if settings or scenario else None
    orders = _core.optimise(ensemble._core, prices._core, core)
    return [Order._of(order, ensemble._zone) for order in orders]


@dataclass(frozen=True, eq=False, kw_only=True)
class BatteryPlan:
    """What a battery does in each period. It comes from `plan_battery`."""

    charge: Floats
    """The MW that it takes."""
    discharge: Floats
    """The MW that it gives. At a negative price it may charge in the same period, by alternating."""
    stored: Floats
    """The MWh that it holds as the period ends."""
    profit: float
    """What it earns at the given prices, after wear."""


def plan_battery(
    prices: ArrayLike,
    *,
    minutes: int,
    end_mwh: float | None = None,
    scenario: Scenario = None,
    **settings: Unpack[Settings],
) -> BatteryPlan:
    """The plan that earns most at these prices, one for each period of `minutes`.

    The battery is that of `battery_mw`, `battery_mwh` and the like. It stands alone, and charges from the grid. It
    ends with `end_mwh`; without that, what is left over is worth nothing.
    """
    check_steps(prices, "prices", minutes)
    core = core_settings(None, scenario, settings)
    charge, discharge, stored, profit = _core.plan_battery(
        core, count(minutes, "minutes"), line(prices, "prices"), end_mwh
    )
    return BatteryPlan(charge=charge, discharge=discharge, stored=stored, profit=profit)


def clear_orders(orders: Iterable[Order], prices: ArrayLike) -> list[Trade]:
    """Clears each order at its price, and gives a trade for each. A step whose limit equals the price is filled."""
    orders = listed(orders)
    check_times(prices, "prices", np.array([order._core.delivery()[0] for order in orders]), "the orders")
    clearing = line(prices, "prices")
    sold = _core.clear([order._core for order in orders], clearing)
    cleared = zip(orders, sold, clearing.tolist(), strict=True)
    return [
        Trade(
            start=order.start,
            end=order.end,
            sold=mw,
            price=price,
            offered=order.offered,
            auction=order.auction,
            battery=order.battery,
        )
        for order, mw, price in cleared
    ]


def settle_trades(
    trades: Iterable[Trade] | pd.DataFrame,
    /,
    data: Data | None = None,
    *,
    scenario: Scenario = None,
    **settings: Unpack[Settings],
) -> pd.DataFrame:
    """Settles every period that a trade covers, and gives a row for each, as a backtest's `settlement` has.

    A frame of trades has the columns `start` or `time`, `end`, `sold` and `price`, and may have `offered` and
    `auction`. `data` has the meters and the prices, which count as they are: nothing is screened or estimated, and no
    stop is simulated. The settings give the subsidies, costs, price impact and intraday fee.
    """
    if isinstance(trades, pd.DataFrame):
        trades = trades_of_frame(trades)
    plain = []
    for trade in trades:
        start, end = (second(instant(edge, "trades")) for edge in (trade.start, trade.end))
        offered = trade.sold if trade.offered is None or np.isnan(trade.offered) else trade.offered
        plain.append((start, end, offered, trade.sold, trade.price, trade.auction))
    return as_frame(_core.settle(plain, core_settings(data, scenario, settings)))


def trades_of_frame(frame: pd.DataFrame) -> list[Trade]:
    if "start" not in frame:
        frame = frame.rename(columns={"time": "start"})
    names = ["start", "end", "sold", "price"]
    if lacking := [name for name in names if name not in frame]:
        raise SettingError(f"trades: no column `{lacking[0]}`; give {', '.join(names)}")
    if "offered" in frame:
        names.append("offered")
    if "auction" in frame:
        frame = frame.astype({"auction": object}).fillna({"auction": ""})
        names.append("auction")
    return [Trade(**row) for row in frame[names].to_dict("records")]
