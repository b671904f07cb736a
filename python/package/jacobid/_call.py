"""What all calls share: keyword arguments as the core's settings, and alerts as warnings."""

import datetime
import json
import os
import sys
import warnings
import zoneinfo
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from . import _core
from ._errors import Alert, SettingError
from ._frames import Data, Frames
from ._report import Report

Scenario: TypeAlias = str | os.PathLike[str] | None
REFERENCE = json.loads(_core.settings_reference())
DAYS = {setting["name"].rstrip("_") for setting in REFERENCE if setting["kind"] == "date"}
# The settings that name one table, or several, for which frames may stand.
TABLES = {"trades", "invoice", "quantiles", "price_forecast", "bids"}
TABLE_LISTS = {"data", "forecast"}


def core_settings(data: Data | None, scenario: Scenario, settings: Mapping[str, Any]) -> _core.Settings:
    overrides = {key.rstrip("_"): value for key, value in {**settings, "data": data}.items() if value is not None}
    overrides |= {key: as_day(overrides[key], key) for key in overrides.keys() & DAYS}
    overrides |= {key: as_pairs(overrides[key]) for key in overrides.keys() & {"map", "where"}}
    overrides, frames = without_frames(overrides, scenario is not None)
    return _core.Settings(scenario, json.dumps(overrides, default=as_json), frames.contents)


def as_alerts(codes_and_messages: list[tuple[str, str]]) -> list[Alert]:
    alerts = []
    for code, message in codes_and_messages:
        alerts.append(Alert(message))
        alerts[-1].code = code
    return alerts


def give_alerts(alerts: Sequence[str | Alert], is_strict: bool, report: Report | None = None) -> None:
    """Warns of each alert at the user's own line, or raises them all."""
    if alerts and is_strict:
        # The record already has this run, so its results must not be lost with the exception.
        error = Alert("\n".join(map(str, alerts)))
        error.report = report
        raise error
    caller = sys._getframe()
    while caller.f_back and caller.f_globals.get("__package__") == __package__:
        caller = caller.f_back
    for alert in alerts:
        # Python shows a warning once for each line, and the same trouble may come back tomorrow.
        warnings.warn_explicit(alert, Alert, caller.f_code.co_filename, caller.f_lineno)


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


def as_pairs(value: Any) -> Any:
    """A dictionary in the form of the command line, such as `model=mine`."""
    return [f"{key}={entry}" for key, entry in value.items()] if isinstance(value, Mapping) else value


def as_day(value: Any, name: str) -> Any:
    """A day's start in another zone has another date, so a time of day is not just cut off."""
    moment = pd.Timestamp(value) if isinstance(value, np.datetime64) else value
    if not isinstance(moment, datetime.datetime):
        return value
    if pd.isna(moment) or moment.time() != datetime.time():
        raise SettingError(f"{name}: {moment} is not a day's start; give the date on the market's clock")
    return moment.date()


def without_frames(overrides: dict[str, Any], has_scenario: bool) -> tuple[dict[str, Any], Frames]:
    """The settings, with a name instead of each frame."""
    frames = Frames(has_scenario or any(key in overrides for key in ("timezone", "data_timezone", "bidding_zone")))
    for key in overrides.keys() & TABLE_LISTS:
        overrides[key] = frames.paths(overrides[key], key)
    for key in overrides.keys() & TABLES:
        overrides[key] = frames.path(overrides[key], key)
    if not isinstance(overrides.get("fitted", ""), str | os.PathLike):
        frames.contents["fitted"] = model_json(overrides["fitted"])
        overrides["fitted"] = "fitted"
    if "site" in overrides:
        overrides["site"] = [
            {**site, "data": frames.paths(site.get("data", []), f"data of {site.get('name')}")}
            for site in overrides["site"]
        ]
    if "file" in overrides:
        overrides["file"] = [
            {**file, "path": frames.path(file.get("path", ""), f"file[{index}]", "timezone" in file)}
            for index, file in enumerate(overrides["file"])
        ]
    return overrides, frames


def model_json(fitted: Any) -> str:
    core = getattr(fitted, "_core", None)
    if isinstance(core, _core.Forecaster):
        return core.json()
    if not isinstance(fitted, Report):
        raise SettingError(f"fitted: a {type(fitted).__name__} is no model; give a Forecaster, a report or a path")
    model = fitted._core.model()
    if model is None:
        raise SettingError("fitted: this report has no model; give that of `fit`")
    return model
