"""The commands, as functions."""

import datetime
import json
import os
import sys
import time
import warnings
import zoneinfo
from collections.abc import Callable
from typing import Any, Protocol, Unpack

import numpy as np
import pandas as pd

from . import _core
from ._errors import Alert, SettingError
from ._frames import Data, Frames
from ._report import Report
from ._settings import Settings

SHARED = """
`data` is a DataFrame or a path, or a list of them to be joined on time. A frame has its times in its index or
in a column, and the columns that a file would have. `scenario` is a TOML file, which the other arguments
override. `progress` is True, False, or a function of the days done and the days due; by default progress is
shown in a terminal or a notebook.

Each alert is also given as an `Alert` warning. A command ignores the settings that are not its own:
"""
REFERENCE = json.loads(_core.settings_reference())
DAYS = {setting["name"].rstrip("_") for setting in REFERENCE if setting["kind"] == "date"}
STRICT_COMMANDS = ("bid", "clear", "settle", "forecast", "check")
Progress = bool | Callable[[int, int], object] | None


class Command(Protocol):
    def __call__(
        self,
        data: Data | None = None,
        *,
        scenario: str | os.PathLike[str] | None = None,
        progress: Progress = None,
        **settings: Unpack[Settings],
    ) -> Report: ...


class ProgressLine:
    """One line on standard error, once a run has taken a second."""

    def __init__(self, is_shown: bool) -> None:
        self.shown_from = time.monotonic() + 1 if is_shown else float("inf")
        self.text = ""

    def __call__(self, done: int, total: int) -> None:
        text = f"{done} of {total} days"
        if total and text != self.text and time.monotonic() > self.shown_from:
            self.text = text
            print(f"\r{text}", end="", file=sys.stderr, flush=True)

    def clear(self) -> None:
        if self.text:
            print("\r" + " " * len(self.text), end="\r", file=sys.stderr, flush=True)


def as_json(value: Any) -> Any:
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, zoneinfo.ZoneInfo):
        return value.key
    if isinstance(value, np.datetime64):
        return pd.Timestamp(value).isoformat()
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    raise SettingError(f"a {type(value).__name__} is no value of a setting")


def as_day(value: Any, name: str) -> Any:
    """A day's start in another zone has another date, so a time of day is not just cut off."""
    moment = pd.Timestamp(value) if isinstance(value, np.datetime64) else value
    if not isinstance(moment, datetime.datetime):
        return value
    if pd.isna(moment) or moment.time() != datetime.time():
        raise SettingError(f"{name}: {moment} is not a day's start; give the date on the market's clock")
    return moment.date()


def without_frames(given: dict[str, Any], has_scenario: bool) -> tuple[dict[str, Any], Frames]:
    """The settings, with a name in the place of each frame."""
    frames = Frames(has_scenario or any(key in given for key in ("timezone", "data_timezone", "bidding_zone")))
    for key in given.keys() & {"data", "forecast"}:
        given[key] = frames.paths(given[key], key)
    for key in given.keys() & {"trades", "invoice"}:
        given[key] = frames.path(given[key], key)
    if isinstance(given.get("fitted"), Report):
        model = given["fitted"]._core.model()
        if model is None:
            raise SettingError("fitted: this report has no model; give that of `fit`")
        given["fitted"], frames.contents["fitted"] = "fitted", model
    if "site" in given:
        given["site"] = [
            {**site, "data": frames.paths(site.get("data", []), f"data of {site.get('name')}")}
            for site in given["site"]
        ]
    if "file" in given:
        given["file"] = [
            {**file, "path": frames.path(file.get("path", ""), f"file[{place}]", "timezone" in file)}
            for place, file in enumerate(given["file"])
        ]
    return given, frames


def command(name: str, about: str) -> Command:
    def run(
        data: Data | None = None,
        *,
        scenario: str | os.PathLike[str] | None = None,
        progress: Progress = None,
        **settings: Unpack[Settings],
    ) -> Report:
        given = {key.rstrip("_"): value for key, value in {**settings, "data": data}.items() if value is not None}
        given |= {key: as_day(given[key], key) for key in given.keys() & DAYS}
        given, frames = without_frames(given, scenario is not None)
        line = ProgressLine(sys.stderr.isatty() or "ipykernel" in sys.modules if progress is None else progress is True)
        try:
            text = json.dumps(given, default=as_json)
            report = Report(_core.run(name, scenario, text, frames.contents, progress if callable(progress) else line))
        finally:
            line.clear()

        if report.alerts and name in STRICT_COMMANDS and report.summary["run"]["settings"]["strict"]:
            # The record already has this run, so its results must not be lost with the exception.
            error = Alert("\n".join(report.alerts))
            error.report = report
            raise error
        for alert in report.alerts:
            # Python shows a warning once for each place, and the same trouble may come back tomorrow.
            caller = sys._getframe(1)
            warnings.warn_explicit(alert, Alert, caller.f_code.co_filename, caller.f_lineno)
        return report

    run.__name__ = run.__qualname__ = name
    run.__doc__ = f"{about}\n{SHARED}\n" + "\n".join(f"{own['name']}: {own['help']}" for own in REFERENCE)
    return run


bid = command(
    "bid", "Bids for one delivery day, or for `days`. Its tables include `bids`, `quantiles` and `strategies`."
)
clear = command(
    "clear",
    "Clears a day's bid in `record`, at the prices in `data` or by the exchange's `trades`. Its tables include\n"
    "`position` and `stops`.",
)
settle = command(
    "settle",
    "Settles the days in `record` from `from_` to `to` against meters and prices. Its tables include `statement`,\n"
    "`days` and `scores`, and with an `invoice` also `differences`.",
)
backtest = command(
    "backtest", "Replays past days. Its tables include `strategies`, `days`, `settlement` and `standings`."
)
forecast = command("forecast", "Quantiles and paths of output for one day, as the tables `quantiles` and `paths`.")
fit = command("fit", "Fits the production models. `fitted` takes its report, or the model.json that `write` stores.")
score = command("score", "Ranks the quantiles or members in `forecast`, or else in `data`, as the table `standings`.")
prices = command("prices", "Forecasts prices for one day, or backtests price models from `from_`.")
check = command("check", "Says what was understood of the data, and what screening finds in it.")
