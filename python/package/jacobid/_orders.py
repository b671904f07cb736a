"""Orders, and the trades that an auction makes of them."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Self

import pandas as pd

from . import _core
from ._arrays import count
from ._errors import SettingError
from ._times import Instant, Zone, as_time, instant, second


class Order:
    """A step curve for the product from `start` to `end`. It starts empty, and each method gives a new order.

    >>> Order("2025-06-01T12:00Z", "2025-06-01T13:00Z").sell(2).sell_from(0, 8).steps
    [(None, 2.0), (0.0, 8.0)]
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

    def sell(self, mw: float) -> Self:
        """Sells this power at any price. A negative power is a purchase."""
        return self._of(self._core.sell(mw), self._zone)

    def sell_from(self, limit: float, mw: float) -> Self:
        """Sells this power as well if the auction clears at `limit` or above."""
        return self._of(self._core.sell_from(limit, mw), self._zone)

    def buy(self, mw: float) -> Self:
        """Buys this power at any price."""
        return self._of(self._core.buy(mw), self._zone)

    def buy_below(self, limit: float, mw: float) -> Self:
        """Buys this power as well if the auction clears below `limit`."""
        return self._of(self._core.buy_below(limit, mw), self._zone)

    def for_battery(self, index: int) -> Self:
        """Makes it the order of the battery with this index in `BidContext.batteries`."""
        return self._of(self._core.for_battery(count(index, "index")), self._zone)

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
    def steps(self) -> list[tuple[float | None, float]]:
        """Each limit price in ascending order, with the MW sold from that price up. None means any price."""
        return self._core.steps()

    @property
    def offered(self) -> float:
        """The MW that it sells if every step clears."""
        return self._core.offered()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Order) and self._core == other._core

    def __reduce__(self) -> tuple[Any, ...]:
        return with_steps, (self.start, self.end, self.steps, self.battery)

    def __repr__(self) -> str:
        battery = "" if self.battery is None else f" of battery {self.battery}"
        return f"<Order{battery} from {self.start} to {self.end}: {self.steps}>"


@dataclass(frozen=True)
class Trade:
    """A sale of `sold` MW at a price, or a purchase if that is negative. `pd.DataFrame(trades)` makes a table."""

    start: Instant
    end: Instant
    sold: float
    price: float


def order_table(orders: Iterable[Order]) -> pd.DataFrame:
    """A row for each step, with the columns `time`, `end`, `battery`, `bid_mw` and `limit_price`."""
    steps = [(order.start, order.end, order.battery, mw, limit) for order in orders for limit, mw in order.steps]
    table = pd.DataFrame(steps, columns=["time", "end", "battery", "bid_mw", "limit_price"])
    return table.astype({"battery": "Int64", "bid_mw": float, "limit_price": float})


def with_steps(start: Instant, end: Instant, steps: list[tuple[float | None, float]], battery: int | None) -> Order:
    order = Order(start, end)
    for limit, mw in steps:
        order = order.sell(mw) if limit is None else order.sell_from(limit, mw)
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
