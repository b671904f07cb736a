"""A model that is fitted once, its ensembles of output, and scenarios of prices."""

import os
from dataclasses import dataclass
from typing import Any, NoReturn, Self, Unpack

import pandas as pd
from numpy.typing import ArrayLike

from . import _core
from ._arrays import Floats, check_labels, count, rows
from ._call import Scenario, as_alerts, core_settings, give_alerts
from ._errors import Alert
from ._frames import Data
from ._settings import Settings
from ._times import Instant, Zone, as_times, instant, second


@dataclass(frozen=True, eq=False, repr=False)
class Ensemble:
    """Equally likely paths of the plants' total output in MW, with a value for each settlement period.

    It comes from `Forecaster.predict`, from `BidContext.ensemble`, or from `Ensemble.from_paths`.
    """

    _core: _core.Ensemble
    _zone: Zone

    @classmethod
    def from_paths(cls, paths: ArrayLike, *, start: Instant, minutes: int, capacity: float) -> Self:
        """Takes your own paths. Each is a row, with a value for every period of `minutes` from `start` on."""
        first = instant(start, "start")
        core = _core.Ensemble.from_paths(second(first), count(minutes, "minutes"), capacity, rows(paths, "paths"))
        return cls(core, first.tz)

    @property
    def times(self) -> pd.DatetimeIndex:
        """The start of each period. A period without a point forecast is left out."""
        return as_times(self._core.times(), self._zone)

    @property
    def minutes(self) -> int:
        """The length of a period."""
        return self._core.minutes()

    @property
    def path_count(self) -> int:
        """How many paths there are."""
        return self._core.path_count()

    @property
    def alerts(self) -> list[Alert]:
        """What needs a look before these paths are relied on. In a backtest the report has the alerts."""
        return as_alerts(self._core.alerts())

    def quantile(self, level: float) -> Floats:
        """Each period's quantile at a level, such as 0.9 for P90."""
        return self._core.quantile(level)

    def paths(self) -> Floats:
        """A copy of the paths, with a row for each path and a column for each period."""
        return self._core.paths()

    def __reduce__(self) -> NoReturn:
        raise TypeError("an Ensemble cannot be pickled; send its `paths()` and `times`, or the orders made from it")

    def __repr__(self) -> str:
        return f"<Ensemble of {self.path_count} paths over {len(self.times)} periods of {self.minutes} minutes>"


@dataclass(frozen=True, eq=False, repr=False)
class Forecaster:
    """A fitted production model, which forecasts any later day.

    It is stored as the `model.json` of `jacobid fit`, can be pickled, and serves as `fitted` in any command.
    """

    _core: _core.Forecaster

    @classmethod
    def fit(cls, data: Data | None = None, *, scenario: Scenario = None, **settings: Unpack[Settings]) -> Self:
        """Fits `model`, or else the one that `bid` uses, on what is known at the gate closure for the day `day`."""
        core = core_settings(data, scenario, settings)
        forecaster = cls(_core.Forecaster.fit(core))
        give_alerts(forecaster.alerts, core.is_strict())
        return forecaster

    @property
    def alerts(self) -> list[Alert]:
        """What needed a look in the data that it was fitted on. A model that was loaded has none."""
        return as_alerts(self._core.alerts())

    def predict(self, data: Data | None = None, *, scenario: Scenario = None, **settings: Unpack[Settings]) -> Ensemble:
        """The paths that `bid` has for the delivery day `day`, from what the data shows at its gate closure."""
        core = core_settings(data, scenario, settings)
        ensemble = Ensemble(self._core.predict(core), core.zone())
        give_alerts(ensemble.alerts, core.is_strict())
        return ensemble

    def json(self) -> str:
        """The content of `model.json`."""
        return self._core.json()

    @classmethod
    def from_json(cls, json: str) -> Self:
        """Reads the content of `model.json`."""
        return cls(_core.Forecaster.from_json(json))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes the model to a file, which is never seen half-written."""
        self._core.save(path)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Reads a file that `save` or `jacobid fit` has written."""
        return cls(_core.Forecaster.load(path))

    def __reduce__(self) -> tuple[Any, ...]:
        return self.from_json, (self.json(),)


@dataclass(frozen=True, eq=False, repr=False)
class PriceScenarios:
    """Equally likely scenarios of the day-ahead price and the imbalance prices, for each settlement period.

    Each array has a row for each scenario and a column for each period.
    """

    _core: _core.PriceScenarios
    _zone: Zone

    @classmethod
    def from_paths(
        cls, day_ahead: ArrayLike, surplus: ArrayLike, shortfall: ArrayLike, *, start: Instant, minutes: int
    ) -> Self:
        """Takes your own scenarios, for periods of `minutes` from `start` on.

        `surplus` is what a surplus is paid, and `shortfall` what a shortfall is charged. Under single pricing, pass
        the same array for both.
        """
        check_labels(day_ahead=day_ahead, surplus=surplus, shortfall=shortfall)
        first = instant(start, "start")
        prices = rows(day_ahead, "day_ahead"), rows(surplus, "surplus"), rows(shortfall, "shortfall")
        return cls(_core.PriceScenarios.from_paths(second(first), count(minutes, "minutes"), *prices), first.tz)

    @classmethod
    def predict(cls, data: Data | None = None, *, scenario: Scenario = None, **settings: Unpack[Settings]) -> Self:
        """The scenarios that `bid` has for the delivery day `day`. They bring the market's rules with them."""
        core = core_settings(data, scenario, settings)
        scenarios = cls(_core.PriceScenarios.predict(core), core.zone())
        give_alerts(scenarios.alerts, core.is_strict())
        return scenarios

    @property
    def times(self) -> pd.DatetimeIndex:
        """The start of each period."""
        return as_times(self._core.times(), self._zone)

    @property
    def minutes(self) -> int:
        """The length of a period."""
        return self._core.minutes()

    @property
    def scenario_count(self) -> int:
        """How many scenarios there are."""
        return self._core.scenario_count()

    @property
    def alerts(self) -> list[Alert]:
        """What needs a look before these scenarios are relied on, such as prices that are late."""
        return as_alerts(self._core.alerts())

    def day_ahead(self) -> Floats:
        """Each scenario's day-ahead prices."""
        return self._core.day_ahead()

    def surplus(self) -> Floats:
        """Each scenario's prices for a surplus."""
        return self._core.surplus()

    def shortfall(self) -> Floats:
        """Each scenario's prices for a shortfall."""
        return self._core.shortfall()

    def __reduce__(self) -> NoReturn:
        raise TypeError("PriceScenarios cannot be pickled; send their arrays, or the orders made from them")

    def __repr__(self) -> str:
        return f"<PriceScenarios: {self.scenario_count} over {len(self.times)} periods>"
