"""Orders, and the trades that an auction makes of them."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, Self

import pandas as pd

from . import _core
from ._arrays import count
from ._errors import SettingError
from ._times import Instant, Zone, as_time, instant, second


@dataclass(frozen=True, kw_only=True)
class Step:
    """What an order adds to its sale from some price up."""

    limit_price: float | None
    """The price at or above which it is sold. It is None for the step that trades at any price."""
    power: float
    """The MW that it sells. A purchase is negative."""


class Order:
    """A step curve for the product from `start` to `end`. It starts empty, and each method gives a new order.

    Powers are in MW.

    >>> Order("2025-06-01T12:00Z", "2025-06-01T13:00Z").sell(2).sell_at_or_above(0, 8).steps
    [Step(limit_price=None, power=2.0), Step(limit_price=0.0, power=8.0)]
    """

    __slots__ = ("_core", "_zone")

    def __init__(self, start: Instant, end: Instant) -> None:
        first = instant(start, "start")
        self._core = _core.Order(second(first), second(instant(end, "end")))
        self._zone: Zone = first.tz

    @classmethod
    def _of(cls, core: _core.Order, zone: Zone) -> Self:
        order = cls.__new__(cls)
        order._core = core
        order._zone = zone
        return order

    def sell(self, power: float) -> Self:
        """Sells this power at any price. A negative power is a purchase."""
        return self._of(self._core.sell(power), self._zone)

    def sell_at_or_above(self, limit: float, power: float) -> Self:
        """Sells this power as well if the auction clears at `limit` or above."""
        return self._of(self._core.sell_at_or_above(limit, power), self._zone)

    def buy(self, power: float) -> Self:
        """Buys this power at any price."""
        return self._of(self._core.buy(power), self._zone)

    def buy_below(self, limit: float, power: float) -> Self:
        """Buys this power as well if the auction clears below `limit`."""
        return self._of(self._core.buy_below(limit, power), self._zone)

    def for_battery(self, index: int) -> Self:
        """Makes it the order of the battery with this index in `BidContext.batteries`."""
        return self._of(self._core.for_battery(count(index, "index")), self._zone)

    def in_auction(self, auction: str) -> Self:
        """Makes it an order for an auction such as `ida1`, and so its trade too. A policy needs no such call."""
        return self._of(self._core.in_auction(auction), self._zone)

    @property
    def auction(self) -> str:
        """Its auction, such as `day-ahead` or `ida1`."""
        return self._core.auction()

    @property
    def start(self) -> pd.Timestamp:
        """The start of its product."""
        return as_time(self._core.delivery()[0], self._zone)

    @property
    def end(self) -> pd.Timestamp:
        """The end of its product."""
        return as_time(self._core.delivery()[1], self._zone)

    @property
    def battery(self) -> int | None:
        """The index of its battery, unless it is an order of the plants."""
        return self._core.battery()

    @property
    def steps(self) -> list[Step]:
        """Its steps in ascending order of price. The step without a limit price comes first."""
        return [Step(limit_price=limit, power=power) for limit, power in self._core.steps()]

    @property
    def offered(self) -> float:
        """The MW that it sells if every step clears."""
        return self._core.offered()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Order) and self._core == other._core

    def __reduce__(self) -> tuple[Any, ...]:
        return with_steps, (self.start, self.end, self.steps, self.battery, self.auction)

    def __repr__(self) -> str:
        battery = "" if self.battery is None else f" of battery {self.battery}"
        return f"<Order{battery} from {self.start} to {self.end}: {self.steps}>"


@dataclass(frozen=True, kw_only=True)
class Trade:
    """A sale of `sold` MW at a price, or a purchase if that is negative. `pd.DataFrame(trades)` makes a table."""

    start: Instant
    end: Instant
    sold: float
    price: float
    offered: float | None = field(default=None, compare=False)
    """The MW that its order would have sold if every step had cleared. None stands for what it sold."""
    auction: str = "day-ahead"
    """A trade of an intraday auction, such as `ida1`, is charged the setting `intraday_fee`."""
    battery: int | None = None
    """The index of the battery whose order it has come from, if it has."""


def order_table(orders: Iterable[Order]) -> pd.DataFrame:
    """One auction's orders in the layout of `bids.csv`, so that `backtest` and `clear` take them as `bids`.

    There is a row for each step of each product's curve, with `time`, `end`, `bid_mw` and `limit_price`. If a battery
    has an order, `battery_mw` says which part of `bid_mw` is the batteries'.
    """
    orders = listed(orders)
    if len({order.auction for order in orders}) > 1:
        raise SettingError("orders: they are for several auctions; make a table for each")
    rows = []
    for order in orders:
        delivery = [as_time(edge, orders[0]._zone) for edge in order._core.delivery()]
        for step in order.steps or [Step(limit_price=None, power=0)]:
            of_battery = 0 if order.battery is None else step.power
            rows.append((*delivery, step.power, step.limit_price, of_battery))
    steps = pd.DataFrame(rows, columns=["time", "end", "bid_mw", "limit_price", "battery_mw"])
    steps = steps.astype({"bid_mw": float, "limit_price": float, "battery_mw": float})
    keys = ["time", "end", "limit_price"]
    table = steps.groupby(keys, dropna=False, as_index=False).sum()[steps.columns]
    table = table.sort_values(keys, na_position="first", ignore_index=True)
    return table if any(order.battery is not None for order in orders) else table.drop(columns="battery_mw")


def with_steps(start: Instant, end: Instant, steps: list[Step], battery: int | None, auction: str) -> Order:
    order = Order(start, end).in_auction(auction)
    for step in steps:
        order = (
            order.sell(step.power) if step.limit_price is None else order.sell_at_or_above(step.limit_price, step.power)
        )
    return order if battery is None else order.for_battery(battery)


def listed(orders: Any) -> list[Order]:
    """Refuses anything but orders, such as the bare quantities that are easily given in their place."""
    items = list(orders) if isinstance(orders, Iterable) else None
    strays = [orders] if items is None else [item for item in items if not isinstance(item, Order)]
    if items is None or strays:
        raise SettingError(
            f"orders: give a list of Order, and not {type(strays[0]).__name__}; "
            "a policy's `context.orders` makes one of quantities"
        )
    return items
