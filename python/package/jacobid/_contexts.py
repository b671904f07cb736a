"""What a policy may know at each event. A context holds nothing that was unknown at its instant."""

import datetime
from dataclasses import dataclass

import pandas as pd
from numpy.typing import ArrayLike

from . import _core
from ._arrays import Floats, count, line
from ._forecasts import Ensemble, PriceScenarios
from ._orders import Order
from ._times import as_time, as_times, check_times


@dataclass(frozen=True, eq=False, kw_only=True)
class BatteryState:
    """One battery's ratings, charge and trades, as a policy sees them."""

    site: str | None
    """The site where it stands. It is None for the battery behind the whole portfolio."""
    power: float
    """The most MW that it can charge or discharge at."""
    energy: float
    """The MWh that it is built to hold."""
    efficiency: float
    """The share of what it takes that it gives back."""
    wear: float
    """Its cost of wear, as in `battery_wear`."""
    stored: float
    """The MWh that it holds now."""
    stored_at_start: float
    """The MWh that it will hold as the first product starts, if it delivers its trades until then."""
    position: Floats
    """The MW that it has sold so far in each product, or in the one period that is being steered."""


@dataclass(frozen=True, eq=False, repr=False)
class BidContext:
    """What is known at an auction's gate closure. Each array has a value for each of the `products`.

    Nothing is computed or copied until it is asked for. A context may be kept, and never comes to know more.
    """

    _core: _core.BidContext
    _zone: str

    @property
    def auction(self) -> str:
        """The auction whose gate is closing, such as `day-ahead` or `ida1`."""
        return self._core.auction()

    @property
    def day(self) -> datetime.date:
        """The delivery day."""
        return datetime.date.fromisoformat(self._core.day())

    @property
    def now(self) -> pd.Timestamp:
        """The instant of the decision, which is the gate closure."""
        return as_time(self._core.now(), self._zone)

    @property
    def products(self) -> list[tuple[pd.Timestamp, pd.Timestamp]]:
        """The start and the end of each product that can be bid. A product without a point forecast is left out."""
        starts, ends = self._core.products()
        return list(zip(as_times(starts, self._zone), as_times(ends, self._zone), strict=True))

    @property
    def point_forecast(self) -> Floats:
        """The point forecast in MW, which is what the strategy `point` bids."""
        return self._core.point_forecast()

    @property
    def lot(self) -> float | None:
        """The MW that every step of an order must be a multiple of, if the auction has a lot."""
        return self._core.lot()

    @property
    def tick(self) -> float | None:
        """The price that every limit price must be a multiple of, if the auction has a tick."""
        return self._core.tick()

    @property
    def capacity(self) -> Floats:
        """The MW that the plants have available, after outages."""
        return self._core.capacity()

    @property
    def position(self) -> Floats:
        """The MW that the policy has sold so far, for plants and batteries together."""
        return self._core.position()

    @property
    def day_ahead_prices(self) -> Floats:
        """The day-ahead prices, which are NaN until that auction has cleared."""
        return self._core.day_ahead_prices()

    @property
    def batteries(self) -> list[BatteryState]:
        """The batteries, in the order of their sites. It is empty unless the policy has `runs_batteries`."""
        return battery_states(self._core)

    @property
    def sites(self) -> list[str]:
        """The names of the sites."""
        return self._core.sites()

    def quantile(self, level: float) -> Floats:
        """Each product's quantile of output in MW, at a level such as 0.9 for P90."""
        return self._core.quantile(level)

    def ensemble(self) -> Ensemble:
        """The day's paths of output, by the first of the run's production models."""
        return Ensemble(self._core.ensemble(), self._zone)

    def price_scenarios(self) -> PriceScenarios:
        """The day-ahead auction's price scenarios, which `optimise` takes."""
        return PriceScenarios(self._core.price_scenarios(), self._zone)

    def history(self, column: str, days: int) -> pd.Series:
        """A column in each settlement period of the `days` days before the delivery day, and of that day itself.

        The column is a price such as `day_ahead_price`, a driver, `actual_mw`, `forecast_mw` or `capacity_mw`. It is
        the portfolio's. A value that is missing, or not yet known, is NaN.
        """
        return self._history(column, days, None)

    def site_history(self, site: str, column: str, days: int) -> pd.Series:
        """Like `history`, for one site."""
        return self._history(column, days, site)

    def _history(self, column: str, days: int, site: str | None) -> pd.Series:
        seconds, values = self._core.history(column, count(days, "days"), site)
        return pd.Series(values, as_times(seconds, self._zone), name=column, copy=False)

    def orders(self, quantities: ArrayLike) -> list[Order]:
        """The plants' orders for a quantity in MW in each product, made as the built-in strategies make them.

        Each is held to what is available and rounded to lots, and the part that can be curtailed gets its limit price.
        In an intraday auction, each order trades the difference from what the plants have sold, at any price.
        """
        check_times(quantities, "quantities", self._core.products()[0], "the products")
        return [Order._of(order, self._zone) for order in self._core.orders(line(quantities, "quantities"))]

    def __repr__(self) -> str:
        return f"<BidContext for {self.day} at {self.now}>"


@dataclass(frozen=True, eq=False, repr=False)
class SteerContext:
    """What is known as a settlement period starts."""

    _core: _core.SteerContext
    _zone: str

    @property
    def start(self) -> pd.Timestamp:
        """The start of the period, which is the instant of the decision."""
        return as_time(self._core.delivery()[0], self._zone)

    @property
    def end(self) -> pd.Timestamp:
        """The end of the period."""
        return as_time(self._core.delivery()[1], self._zone)

    @property
    def day_ahead_price(self) -> float | None:
        """The period's day-ahead price, unless the data lacks it."""
        return self._core.day_ahead_price()

    @property
    def position(self) -> float:
        """The MW that the policy has sold for the period in all auctions, for plants and batteries together."""
        return self._core.position()

    @property
    def point_forecast(self) -> Floats:
        """Each site's point forecast for the period in MW, as of the last gate closure."""
        return self._core.point_forecast()

    @property
    def batteries(self) -> list[BatteryState]:
        """The batteries, as in `BidContext.batteries`."""
        return battery_states(self._core)

    @property
    def sites(self) -> list[str]:
        """The names of the sites."""
        return self._core.sites()

    def recent(self, column: str, periods: int) -> Floats:
        """A price such as `imbalance_price`, or `system_imbalance_mw`, in each of so many periods before this one.

        The newest comes last. A value that is missing or not yet published is NaN.
        """
        return self._core.recent(column, count(periods, "periods"))

    def __repr__(self) -> str:
        return f"<SteerContext at {self.start}>"


def battery_states(core: _core.BidContext | _core.SteerContext) -> list[BatteryState]:
    return [BatteryState(site=site, position=position, **figures) for site, figures, position in core.batteries()]
