"""The commands, as functions."""

import sys
import time
from collections.abc import Callable
from typing import Protocol, Unpack

from . import _core
from ._call import REFERENCE, Scenario, core_settings, give_alerts
from ._frames import Data
from ._policy import Policies, start
from ._report import Report
from ._settings import Settings

SHARED = """
`data` is a DataFrame or a path, or a list of them to be joined on time. A frame has its times in its index or
in a column, and the columns that a file would have. `scenario` is a TOML file, which the other arguments
override. `progress` is True, False, or a function of the days done and the days due; by default progress is
shown in a terminal or a notebook.

Each alert is also given as an `Alert` warning. A command ignores the settings that are not its own:
"""
Progress = bool | Callable[[int, int], object] | None


class Command(Protocol):
    def __call__(
        self,
        data: Data | None = None,
        *,
        scenario: Scenario = None,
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


def run(name: str, settings: _core.Settings, progress: Progress, policies: Policies | None = None) -> Report:
    running = [] if policies is None else start(policies, settings.zone())
    line = ProgressLine(sys.stderr.isatty() or "ipykernel" in sys.modules if progress is None else progress is True)
    try:
        report = Report(_core.run(name, settings, running, progress if callable(progress) else line))
    finally:
        line.clear()
    give_alerts(report.alerts, settings.is_strict() and _core.can_be_strict(name), report)
    return report


def documentation(about: str) -> str:
    return f"{about}\n{SHARED}\n" + "\n".join(f"{setting['name']}: {setting['help']}" for setting in REFERENCE)


def command(name: str, about: str) -> Command:
    def call(
        data: Data | None = None,
        *,
        scenario: Scenario = None,
        progress: Progress = None,
        **settings: Unpack[Settings],
    ) -> Report:
        return run(name, core_settings(data, scenario, settings), progress)

    call.__name__ = call.__qualname__ = name
    call.__doc__ = documentation(about)
    return call


def backtest(
    data: Data | None = None,
    *,
    scenario: Scenario = None,
    progress: Progress = None,
    policies: Policies | None = None,
    **settings: Unpack[Settings],
) -> Report:
    return run("backtest", core_settings(data, scenario, settings), progress, policies)


backtest.__doc__ = documentation(
    "Replays past days. Its tables include `strategies`, `days`, `settlement` and `standings`. `policies` adds your\n"
    "own ways of trading: one `Policy` or function, a list of them, or a dictionary of them by name."
)
bid = command(
    "bid", "Bids for one delivery day, or for `days`. Its tables include `bids`, `quantiles` and `strategies`."
)
clear = command(
    "clear",
    "Clears a day's bid in `record`, at the prices in `data` or by the exchange's `trades`. Its tables include\n"
    "`position` and `stops`.",
)
steer = command(
    "steer",
    "Gives the table `setpoints` for the present period, or for that of `as_of`, from the position in `record` and\n"
    "the newest prices in `data`.",
)
settle = command(
    "settle",
    "Settles the days in `record` from `from_` to `to` against meters and prices. Its tables include `statement`,\n"
    "`days` and `scores`, and with an `invoice` also `differences`.",
)
forecast = command("forecast", "Quantiles and paths of output for one day, as the tables `quantiles` and `paths`.")
fit = command("fit", "Fits the production models. `fitted` takes its report, or the model.json that `write` stores.")
score = command("score", "Ranks the quantiles or members in `forecast`, or else in `data`, as the table `standings`.")
prices = command("prices", "Forecasts prices for one day, or backtests price models from `from_`.")
check = command("check", "Says what was understood of the data, and what screening finds in it.")
