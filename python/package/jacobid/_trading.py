"""From forecasts to money, step by step: optimise orders, plan a battery, clear and settle."""

from collections.abc import Iterable
from dataclasses import dataclass, fields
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
    the market's rules and the sites' terms with them. Your own are for one delivery day and one site, whose market
    and terms the settings give; the first path then goes with the first scenario, and so on.
    """
    if not (isinstance(ensemble, Ensemble) and isinstance(prices, PriceScenarios)):
        raise SettingError("optimise: give an Ensemble and then PriceScenarios; the `from_paths` of each takes arrays")
    orders = _core.optimise(ensemble._core, prices._core, core_settings(None, scenario, settings))
    return [Order._of(order, ensemble._zone) for order in orders]


@dataclass(frozen=True, eq=False)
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
    end: float | None = None,
    scenario: Scenario = None,
    **settings: Unpack[Settings],
) -> BatteryPlan:
    """The plan that earns most at these prices, one for each period of `minutes`.

    The battery is that of `battery_mw`, `battery_mwh` and the like. It stands alone, and charges from the grid. It
    ends with `end` MWh; without that, what is left over is worth nothing.
    """
    check_steps(prices, "prices", minutes)
    given = core_settings(None, scenario, settings)
    return BatteryPlan(*_core.plan_battery(given, count(minutes, "minutes"), line(prices, "prices"), end))


def clear_orders(orders: Iterable[Order], prices: ArrayLike) -> list[Trade]:
    """Clears each order at its price, and gives a trade for each. A step whose limit equals the price is filled."""
    orders = listed(orders)
    check_times(prices, "prices", np.array([order._core.delivery()[0] for order in orders]), "the orders")
    clearing = line(prices, "prices")
    sold = _core.clear([order._core for order in orders], clearing)
    cleared = zip(orders, sold, clearing.tolist(), strict=True)
    return [Trade(order.start, order.end, mw, price) for order, mw, price in cleared]


def settle_trades(
    trades: Iterable[Trade] | pd.DataFrame,
    /,
    data: Data | None = None,
    *,
    scenario: Scenario = None,
    **settings: Unpack[Settings],
) -> pd.DataFrame:
    """Settles every period that a trade covers, and gives a row for each, as a backtest's `settlement` has.

    A frame of trades has a column for each field of `Trade`. `data` has the meters and the prices, which count as
    they are: nothing is screened or estimated. The settings give the subsidies, costs and price impact.
    """
    if isinstance(trades, pd.DataFrame):
        names = [field.name for field in fields(Trade)]
        if lacking := [name for name in names if name not in trades]:
            raise SettingError(f"trades: no column `{lacking[0]}`; give {', '.join(names)}")
        trades = [Trade(*row) for row in trades[names].itertuples(index=False)]
    plain = [
        (second(instant(trade.start, "trades")), second(instant(trade.end, "trades")), trade.sold, trade.price)
        for trade in trades
    ]
    return as_frame(_core.settle(plain, core_settings(data, scenario, settings)))
