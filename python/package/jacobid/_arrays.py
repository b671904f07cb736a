"""Arrays as the core reads them."""

import itertools
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from ._errors import SettingError

Floats = NDArray[np.float64]


def floats(values: ArrayLike, name: str) -> Floats:
    """Whatever is masked or missing becomes NaN. An ordinary array of float64 is not copied."""
    try:
        array = plain(values)
        if array.dtype.kind in "cmM":
            raise TypeError(f"its type is {array.dtype}")
        # A field of a record array need not lie on whole numbers' boundaries, where the core would read it.
        return np.require(array, np.float64, "A")
    except (TypeError, ValueError) as error:
        raise SettingError(f"{name}: not an array of real numbers ({error})") from None


def plain(values: Any) -> NDArray[Any]:
    array = np.asarray(values)
    if np.ma.is_masked(values):
        return np.where(values.mask, np.nan, array)
    if isinstance(values, list | tuple) and any(np.ma.is_masked(row) for row in values):
        return np.array([plain(row) for row in values])
    return np.where(pd.isna(array), np.nan, array) if array.dtype == object else array


def check_labels(**arguments: object) -> None:
    """Values are paired by position, so pandas' labels must not say otherwise."""
    labelled = [(name, value.axes) for name, value in arguments.items() if isinstance(value, pd.Series | pd.DataFrame)]
    for (first, first_axes), (second, second_axes) in itertools.combinations(labelled, 2):
        fewer, more = sorted([first_axes, second_axes], key=len)
        if not all(any(are_same(axis, other) for other in more) for axis in fewer):
            raise SettingError(
                f"{first} and {second} have different labels; align them, or pair them by position with .to_numpy()"
            )


def are_same(first: pd.Index, second: pd.Index) -> bool:
    # The same instants in another zone are not `equals`.
    return first.equals(second) or list(first) == list(second)


def line(values: ArrayLike, name: str) -> Floats:
    array = floats(values, name)
    if array.ndim != 1:
        raise SettingError(f"{name}: it has {array.ndim} axes; give one value for each period")
    return np.ascontiguousarray(array)


def check_steps(values: object, name: str, minutes: int) -> None:
    """Rows that were dropped, or another step, would put the values in the wrong periods."""
    if isinstance(values, pd.Series) and isinstance(times := values.index, pd.DatetimeIndex):
        odd = times[1:][times[1:] - times[:-1] != pd.Timedelta(minutes=count(minutes, "minutes"))]
        if len(odd):
            raise SettingError(
                f"{name}: {odd[0]} is not {minutes} minutes after the time before it; "
                "correct `minutes`, or restore missing rows with .asfreq()"
            )


def count(value: int, name: str) -> int:
    if not isinstance(value, int | np.integer) or not 0 <= value < 2**32:
        raise SettingError(f"{name}: {value} is no whole number from 0 to 2³² − 1")
    return int(value)


def rows(values: ArrayLike, name: str) -> Floats:
    """An array with a row for each path, and a column for each period."""
    if isinstance(values, pd.DataFrame) and isinstance(values.index, pd.DatetimeIndex):
        raise SettingError(f"{name}: it has a row for each period; give a row for each path, as .T does")
    array = floats(values, name)
    if array.ndim != 2:
        raise SettingError(f"{name}: it has {array.ndim} axes; give a row for each path, with a value for each period")
    return array
