"""Times between pandas and the core, which counts Unix seconds."""

import datetime
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ._errors import SettingError

Instant: TypeAlias = str | datetime.datetime
Zone: TypeAlias = str | datetime.tzinfo


def instant(time: Instant, name: str) -> pd.Timestamp:
    """A time that has a zone or an offset, and is a whole second."""
    try:
        stamp = pd.Timestamp(time)
    except (TypeError, ValueError):
        stamp = pd.NaT
    if pd.isna(stamp) or stamp.tz is None or stamp.microsecond or stamp.nanosecond:
        raise SettingError(f"{name}: {time} is no instant; give a time with its zone, such as 2025-06-01T12:00+02:00")
    return stamp


def second(time: pd.Timestamp) -> int:
    return round(time.timestamp())


def as_time(second: int, zone: Zone) -> pd.Timestamp:
    return pd.Timestamp(second, unit="s", tz="UTC").tz_convert(zone)


def as_times(seconds: NDArray[np.int64], zone: Zone) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(seconds.astype("datetime64[s]"), tz="UTC", name="time").tz_convert(zone)


def check_times(values: object, name: str, seconds: NDArray[np.int64], what: str) -> None:
    """Values are paired with `what` by position, so the times in a Series' index must not say otherwise."""
    if isinstance(values, pd.Series) and isinstance(index := values.index, pd.DatetimeIndex):
        if index.tz is None or not np.array_equal(index.as_unit("s").asi8, seconds):
            raise SettingError(
                f"{name}: its times are not the starts of {what}; align it, or pair them by position with .to_numpy()"
            )
