"""Calibrated scenarios and day-ahead bids for solar and wind power.

>>> report = jacobid.bid(frame, bidding_zone="BE", curtailable=1)  # doctest: +SKIP
>>> report["bids"]  # doctest: +SKIP

Each command takes DataFrames or paths, and the settings of `Settings` as keyword arguments.
"""

from importlib.metadata import version

from ._commands import backtest, bid, check, clear, fit, forecast, prices, score, settle
from ._errors import Alert, DataError, Error, FileError, InternalError, SettingError
from ._jacobi import Jacobi
from ._report import Report
from ._scores import crps, energy_score, interval_score, log_score, pinball, quantile_crps, variogram_score
from ._settings import Settings

__version__ = version("jacobid")
__all__ = [
    "Alert",
    "DataError",
    "Error",
    "FileError",
    "InternalError",
    "Jacobi",
    "Report",
    "SettingError",
    "Settings",
    "backtest",
    "bid",
    "check",
    "clear",
    "crps",
    "energy_score",
    "fit",
    "forecast",
    "interval_score",
    "log_score",
    "pinball",
    "prices",
    "quantile_crps",
    "score",
    "settle",
    "variogram_score",
]
