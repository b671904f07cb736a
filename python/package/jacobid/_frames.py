"""DataFrames as the core reads them.

A frame becomes CSV text in memory, with every digit kept. So it meets the same reader as a file does,
and names, units, sites, issue times and `map` all mean what they mean there.
"""

import os
import re
from collections.abc import Hashable
from pathlib import Path
from typing import Any, Protocol, TypeAlias

import numpy as np
import pandas as pd

from ._arrays import are_same
from ._errors import DataError, FileError, SettingError


class Polars(Protocol):
    """A polars DataFrame, for type checkers that do not have polars."""

    def get_columns(self) -> Any: ...


Table: TypeAlias = pd.DataFrame | pd.Series | Polars | str | os.PathLike[str]
Data: TypeAlias = Table | list[Table] | tuple[Table, ...]


class Frames:
    """Gathers the frames of one call, each under a name that stands in for a path."""

    def __init__(self, has_zone: bool) -> None:
        self.texts: dict[str, str] = {}
        self.has_zone = has_zone

    def paths(self, data: Any, name: str) -> list[str]:
        tables = data if isinstance(data, list | tuple) else [data]
        return [
            self.path(table, name if len(tables) == 1 else f"{name}[{place}]") for place, table in enumerate(tables)
        ]

    def path(self, table: Any, name: str, has_own_zone: bool = False) -> str:
        if isinstance(table, str | os.PathLike):
            if Path(table).suffix.lower() not in (".parquet", ".pq"):
                return os.fspath(table)
            name, table = os.fspath(table), read_parquet(table)
        self.texts[name] = as_text(as_pandas(table, name), name, self.has_zone or has_own_zone)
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


def as_text(frame: pd.DataFrame, name: str, has_zone: bool) -> str:
    if isinstance(frame.columns, pd.MultiIndex):
        raise DataError(f"{name}: its columns have several levels; stack the sites into a `site` column")
    if isinstance(frame.index, pd.PeriodIndex):
        frame = frame.to_timestamp()

    columns = [*index_columns(frame, name), *frame.reset_index(drop=True).items()]
    texts = [
        as_stamps(values, f"{name}: `{label}`", has_zone) if is_times(values) else values for label, values in columns
    ]
    if not texts:
        raise DataError(f"{name}: it has no columns; give times and values")
    return pd.concat(texts, axis=1).to_csv(index=False, header=[str(label) for label, _ in columns])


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


def as_stamps(times: pd.Series, place: str, has_zone: bool) -> pd.Series:
    is_zoned = times.dt.tz is not None
    if not (is_zoned or has_zone):
        raise SettingError(f"{place} has no time zone; localize it, or name one with timezone= or data_timezone=")
    plain = times.dt.tz_convert(None) if is_zoned else times
    stamps = np.datetime_as_string(plain.to_numpy(), unit="s", timezone="UTC" if is_zoned else "naive")
    return pd.Series(stamps).where(times.notna())
