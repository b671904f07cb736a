"""What a command found."""

import copy
import html
import json
import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from . import _core


class Snapshot:
    """All that the core's report can tell, in values that can be pickled."""

    def __init__(self, core: _core.Report) -> None:
        self._tables = {name: core.table(name) for name in core.table_names()}
        self._alerts = core.alerts()
        self._warnings = core.warnings()
        self._text = core.text()
        self._origin, self._files = core.render()

    def table_names(self) -> list[str]:
        return list(self._tables)

    def table(self, name: str) -> list[tuple[str, str, Any]] | None:
        # A frame shares the memory of its arrays, and the user may change it.
        return copy.deepcopy(self._tables.get(name))

    def alerts(self) -> list[str]:
        return list(self._alerts)

    def warnings(self) -> list[str]:
        return list(self._warnings)

    def text(self) -> str:
        return self._text

    def json(self) -> str:
        return dict(self._files)["summary.json"].decode()

    def html(self) -> str | None:
        return self._optional_file("report.html")

    def model(self) -> str | None:
        return self._optional_file("model.json")

    def write(self, folder: str | os.PathLike[str]) -> list[Path]:
        return _core.write_rendered(folder, self._origin, self._files)

    def _optional_file(self, name: str) -> str | None:
        content = dict(self._files).get(name)
        return None if content is None else content.decode()


class Report(Mapping[str, pd.DataFrame]):
    """A command's tables by name, such as `report["bids"]` or `report["strategies"]`.

    The names and columns are those of the output files and of `summary.json`. Times are zoned, and numbers
    are not rounded. A notebook shows the report's page. A report that was pickled can still do all of this.
    """

    def __init__(self, core: _core.Report | Snapshot) -> None:
        self._core = core

    # A Mapping would compare its values, and DataFrames have no plain truth.
    __eq__ = object.__eq__
    __hash__ = object.__hash__

    def __reduce__(self) -> tuple[Any, ...]:
        return Report, (self._core if isinstance(self._core, Snapshot) else Snapshot(self._core),)

    def __getitem__(self, name: str) -> pd.DataFrame:
        columns = self._core.table(name)
        if columns is None:
            raise KeyError(f"no table `{name}`; this report has {', '.join(self)}")
        return as_frame(columns)

    def __iter__(self) -> Iterator[str]:
        return iter(self._core.table_names())

    def __len__(self) -> int:
        return len(self._core.table_names())

    @property
    def alerts(self) -> list[str]:
        """What bears on this result and needs a look. The table `alerts` adds each one's code, site and span."""
        return self._core.alerts()

    @property
    def notes(self) -> list[str]:
        """What is old or harmless."""
        return self._core.warnings()[len(self.alerts) :]

    @property
    def summary(self) -> dict[str, Any]:
        """The content of `summary.json`."""
        return dict(json.loads(self._core.json()))

    def write(self, folder: str | os.PathLike[str]) -> list[Path]:
        """Writes the files that the command line would, and gives their paths."""
        return self._core.write(folder)

    def __repr__(self) -> str:
        return self._core.text()

    def _repr_html_(self) -> str | None:
        # A frame of its own keeps the page's styles out of the notebook.
        page = self._core.html()
        frame = '<iframe sandbox="allow-scripts" style="width:100%;height:46rem;border:0" srcdoc="{}"></iframe>'
        return page and frame.format(html.escape(page))


def as_frame(columns: list[tuple[str, str, Any]]) -> pd.DataFrame:
    return pd.DataFrame({name: as_column(kind, values) for name, kind, values in columns}, copy=False)


def as_column(kind: str, values: Any) -> Any:
    match kind:
        case "times":
            seconds, zone = values
            return pd.to_datetime(seconds, unit="s", utc=True).tz_convert(zone)
        case "days":
            return pd.to_datetime(values)
        case "tables":
            frames = pd.Series(index=range(len(values)), dtype=object)
            for row, columns in enumerate(values):
                frames.at[row] = as_frame(columns)
            return frames
        case "json":
            return pd.Series([json.loads(text) for text in values], dtype=object)
        case "objects":
            return pd.Series(values, dtype=object)
    return values
