"""DataFrames as the core reads them.

A frame is passed as an array for each column. It then meets the same reader as a file does, so
names, units, sites, issue times and `map` all mean what they mean there.
"""

import os
import re
from collections.abc import Hashable
from pathlib import Path
from typing import Any, Protocol, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ._arrays import are_same
from ._errors import DataError, FileError, SettingError


class Polars(Protocol):
    """A polars DataFrame, for type checkers that do not have polars."""

    def get_columns(self) -> Any: ...


Table: TypeAlias = pd.DataFrame | pd.Series | Polars | str | os.PathLike[str]
Data: TypeAlias = Table | list[Table] | tuple[Table, ...]
# Each column's header, and its values in one of the forms of `Values` in python/src/frames.rs.
Columns: TypeAlias = list[tuple[str, Any]]


class Frames:
    """Gathers the frames of one call, each under a name that stands in for a path."""

    def __init__(self, has_zone: bool) -> None:
        self.contents: dict[str, str | Columns] = {}
        self.has_zone = has_zone

    def paths(self, data: Any, name: str) -> list[str]:
        tables = data if isinstance(data, list | tuple) else [data]
        return [
            self.path(table, name if len(tables) == 1 else f"{name}[{index}]") for index, table in enumerate(tables)
        ]

    def path(self, table: Any, name: str, has_own_zone: bool = False) -> str:
        if isinstance(table, str | os.PathLike):
            if Path(table).suffix.lower() not in (".parquet", ".pq"):
                return os.fspath(table)
            name, table = os.fspath(table), read_parquet(table)
        self.contents[name] = as_columns(as_pandas(table, name), name, self.has_zone or has_own_zone)
        return name


def read_parquet(path: str | os.PathLike[str]) -> Any:
    try:
        try:
            return pd.read_parquet(os.fspath(path))
        except ImportError:
            import polars

            return polars.read_parquet(os.fspath(path))
    except ImportError:
        raise FileError(f"cannot read {path}: Parquet needs pyarrow or polars; install one") from None
    except Exception as error:
        raise FileError(f"cannot read {path}: {error}") from error


def as_pandas(table: Any, name: str) -> pd.DataFrame:
    if isinstance(table, pd.DataFrame):
        return table
    if isinstance(table, pd.Series):
        if table.name is None:
            raise DataError(f"{name}: the Series has no name; give it that of its column, such as actual_mw")
        return table.to_frame()
    if hasattr(table, "get_columns"):
        return pd.DataFrame({column.name: from_polars(column) for column in table.get_columns()})
    raise SettingError(f"{name}: a {type(table).__name__} is no table; give a DataFrame or a path")


def from_polars(column: Any) -> Any:
    """Without pyarrow, which polars' own `to_pandas` needs. Zoned times come out of polars in UTC."""
    values = pd.Series(column.to_numpy())
    return values.dt.tz_localize("UTC") if getattr(column.dtype, "time_zone", None) else values


def as_columns(frame: pd.DataFrame, name: str, has_zone: bool) -> Columns:
    if isinstance(frame.columns, pd.MultiIndex):
        raise DataError(f"{name}: its columns have several levels; stack the sites into a `site` column")
    if isinstance(frame.index, pd.PeriodIndex):
        frame = frame.to_timestamp()

    columns = [*index_columns(frame, name), *frame.items()]
    if not columns:
        raise DataError(f"{name}: it has no columns; give times and values")
    return [(str(label), as_values(values, f"{name}: `{label}`", has_zone)) for label, values in columns]


def as_values(column: pd.Series, location: str, has_zone: bool) -> Any:
    if is_times(column):
        return as_seconds(column, location, has_zone)
    # pandas' nullable types and Arrow's name the NumPy type that they stand for.
    dtype = getattr(column.dtype, "numpy_dtype", column.dtype)
    if dtype in (np.float64, np.float32):
        return np.require(column.to_numpy(dtype, na_value=np.nan), requirements="A")
    if dtype.kind in "iu" and not column.hasnans and (column <= np.iinfo(np.int64).max).all():
        return np.require(column.to_numpy(np.int64), requirements="A")
    # Objects may be of any kind, such as lists, which cannot be counted until they are text.
    codes, distinct = pd.factorize(column.map(str, na_action="ignore") if column.dtype == object else column)
    return [str(value) for value in distinct], codes.astype(np.int64, copy=False)


def index_columns(frame: pd.DataFrame, name: str) -> list[tuple[Hashable, pd.Series]]:
    """The levels of the index that say more than row numbers, and that no column repeats."""
    columns = []
    for level in map(frame.index.get_level_values, range(frame.index.nlevels)):
        label = level.name or "time"
        if not (level.name or is_times(level) or is_dated(level)):
            continue
        if label not in frame.columns:
            columns.append((label, pd.Series(level)))
        elif is_times(level) and is_times(frame[label]) and not are_same(level, pd.Index(frame[label])):
            raise DataError(f"{name}: the index and the column `{label}` have different times; drop one of them")
    return columns


def is_dated(level: pd.Index) -> bool:
    """Times that pandas leaves as objects, as it does with text and with mixed offsets."""
    return len(level) > 0 and re.match(r"\d{4}-\d\d-\d\d", str(level[0])) is not None


def is_times(values: Any) -> bool:
    return pd.api.types.is_datetime64_any_dtype(values)


def as_seconds(times: pd.Series, location: str, has_zone: bool) -> tuple[NDArray[np.int64], bool]:
    """The seconds since 1970, and whether they are in UTC."""
    is_zoned = times.dt.tz is not None
    if not (is_zoned or has_zone):
        raise SettingError(f"{location} has no time zone; localize it, or name one with timezone= or data_timezone=")
    plain = times.dt.tz_convert(None) if is_zoned else times
    return plain.to_numpy().astype("datetime64[s]").view(np.int64), is_zoned
