"""Your own way of trading, for the backtest."""

import datetime
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import pandas as pd
from numpy.typing import ArrayLike

from . import _core
from ._arrays import Floats, count, line
from ._errors import SettingError
from ._forecasts import Ensemble, PriceScenarios
from ._orders import Order, listed
from ._times import as_time, as_times, check_times


@dataclass(frozen=True)
class BatteryState:
    """One battery, as a policy sees it."""

    site: str | None
    """The site where it stands. It is None for the battery behind the whole portfolio."""
    stored: float
    """The MWh that it holds now."""
    expected: float
    """The MWh that it will hold as the first product starts, if it delivers its trades until then."""


@dataclass(frozen=True, eq=False, repr=False)
class BidContext:
    """What is known at an auction's gate closure. Each array has a value for each of the `products`.

    Nothing is computed or copied until it is asked for. A context may be kept, and never comes to know more.
    """

    _core: _core.BidContext
    _zone: str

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
    def capacity(self) -> Floats:
        """The MW that the plants have available, after outages."""
        return self._core.capacity()

    @property
    def position(self) -> Floats:
        """The MW that the policy has sold so far, for plants and batteries together."""
        return self._core.position()

    @property
    def batteries(self) -> list[BatteryState]:
        """The batteries, in the order of their sites. It is empty unless the policy has `runs_batteries`."""
        return [BatteryState(*battery) for battery in self._core.batteries()]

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
        """The day's price scenarios, which `optimise` takes."""
        return PriceScenarios(self._core.price_scenarios(), self._zone)

    def history(self, column: str, days: int, *, site: str | None = None) -> pd.Series:
        """A column in each settlement period of the `days` days before the delivery day, and of that day itself.

        The column is a price such as `day_ahead_price`, a driver, `actual_mw`, `forecast_mw` or `capacity_mw`. It is
        the portfolio's unless a `site` is named. A value that is missing, or not yet known, is NaN.
        """
        seconds, values = self._core.history(column, count(days, "days"), site)
        return pd.Series(values, as_times(seconds, self._zone), name=column, copy=False)

    def orders(self, quantities: ArrayLike) -> list[Order]:
        """The plants' orders for a quantity in MW in each product, made as the built-in strategies make them.

        Each is held to what is available and rounded to lots, and the part that can be curtailed gets its limit price.
        """
        check_times(quantities, "quantities", self._core.products()[0], "the products")
        return [Order._of(order, self._zone) for order in self._core.orders(line(quantities, "quantities"))]

    def __repr__(self) -> str:
        return f"<BidContext for {self.day} at {self.now}>"


class Policy(ABC):
    """Your own way of trading. `backtest(policies=...)` runs it beside the built-in strategies.

    Its methods are called on the thread that started the backtest, one at a time and in the order of time, so it may
    keep state. A plain function can stand for a policy that has only `bid`. An invalid order or an exception stops
    the run with a `PolicyError`, which names the policy and the day.
    """

    runs_batteries: bool = False
    """Whether it trades the portfolio's batteries. If not, it is run on the plants alone."""

    @abstractmethod
    def bid(self, context: BidContext) -> Iterable[Order]:
        """The orders for a delivery day, at the gate closure of its day-ahead auction.

        Orders for the same product are added up, and a product without an order sells nothing.
        """


AnyPolicy: TypeAlias = Policy | type[Policy] | Callable[[BidContext], Iterable[Order]]
Policies: TypeAlias = AnyPolicy | Sequence[AnyPolicy] | Mapping[str, AnyPolicy]


class FunctionPolicy(Policy):
    def __init__(self, function: Callable[[BidContext], Iterable[Order]]) -> None:
        self.function = function

    def bid(self, context: BidContext) -> Iterable[Order]:
        return self.function(context)


class Running:
    """A policy in one backtest, as python/src/policy.rs calls it."""

    def __init__(self, policy: Policy, zone: str) -> None:
        self.policy = policy
        self.zone = zone
        self.runs_batteries = bool(policy.runs_batteries)

    def bid(self, context: _core.BidContext) -> list[_core.Order]:
        return [order._core for order in listed(self.policy.bid(BidContext(context, self.zone)))]


def start(policies: Policies, zone: str) -> list[tuple[str, Running]]:
    """Each policy under its name, which is that of its function or class unless a dictionary gives one."""
    named: list[tuple[object, object]]
    if isinstance(policies, Mapping):
        named = list(policies.items())
    else:
        unnamed = policies if isinstance(policies, list | tuple) else [policies]
        named = [(getattr(policy, "__name__", type(policy).__name__), policy) for policy in unnamed]
    return [(str(name), Running(as_policy(policy), zone)) for name, policy in named]


def as_policy(policy: object) -> Policy:
    if isinstance(policy, Policy):
        return policy
    if isinstance(policy, type) and issubclass(policy, Policy):
        return policy()
    if callable(policy) and not isinstance(policy, type):
        return FunctionPolicy(policy)
    raise SettingError(f"policies: {policy!r} is no policy; give a function of the context, or a jacobid.Policy")
