"""Calibrated scenarios and day-ahead bids for solar and wind power.

>>> report = jacobid.bid(frame, bidding_zone="BE", curtailable=1)  # doctest: +SKIP
>>> report["bids"]  # doctest: +SKIP

Each command takes DataFrames or paths, and the settings of `Settings` as keyword arguments. The steps of a
bid can also be taken one by one, from `Forecaster` to `settle_trades`, and a `Policy` runs in the backtest.
"""

from importlib.metadata import version

from ._commands import backtest, bid, check, clear, fit, forecast, prices, score, settle, steer
from ._contexts import BatteryState, BidContext, SteerContext
from ._errors import Alert, DataError, Error, FileError, InternalError, PolicyError, SettingError
from ._forecasts import Ensemble, Forecaster, PriceScenarios
from ._jacobi import Jacobi
from ._orders import Order, Step, Trade, order_table
from ._policy import Policy, Setpoints
from ._report import Report
from ._scores import crps, energy_score, interval_score, log_score, pinball, quantile_crps, variogram_score
from ._settings import Settings
from ._trading import BatteryPlan, clear_orders, optimise, plan_battery, settle_trades

__version__ = version("jacobid")
__all__ = [
    "Alert",
    "BatteryPlan",
    "BatteryState",
    "BidContext",
    "DataError",
    "Ensemble",
    "Error",
    "FileError",
    "Forecaster",
    "InternalError",
    "Jacobi",
    "Order",
    "Policy",
    "PolicyError",
    "PriceScenarios",
    "Report",
    "Setpoints",
    "SettingError",
    "Settings",
    "SteerContext",
    "Step",
    "Trade",
    "backtest",
    "bid",
    "check",
    "clear",
    "clear_orders",
    "crps",
    "energy_score",
    "fit",
    "forecast",
    "interval_score",
    "log_score",
    "optimise",
    "order_table",
    "pinball",
    "plan_battery",
    "prices",
    "quantile_crps",
    "score",
    "settle",
    "settle_trades",
    "steer",
    "variogram_score",
]
