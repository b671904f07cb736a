"""Your own way of trading, for the backtest."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Self, TypeAlias

from . import _core
from ._arrays import count
from ._contexts import BidContext, SteerContext
from ._errors import SettingError
from ._orders import Order, listed


class Setpoints:
    """What some assets are told to do for one period. All others follow the clearing. Each method gives a new one."""

    __slots__ = ("_battery_powers", "_caps")

    def __init__(self) -> None:
        self._caps: dict[int, float] = {}
        self._battery_powers: dict[int, float] = {}

    def cap_site(self, index: int, cap: float) -> Self:
        """Holds the site with this index in `SteerContext.sites` to at most `cap` MW.

        The share of it that is not curtailable runs on. The cap takes the place of any stop by the auction, so a
        cap above zero restarts such a site, and an infinite one lets it run freely.
        """
        changed = copy.copy(self)
        changed._caps = self._caps | {count(index, "index"): cap}
        return changed

    def run_battery(self, index: int, power: float) -> Self:
        """Has the battery with this index discharge `power` MW, or charge if negative, in place of its trades."""
        changed = copy.copy(self)
        changed._battery_powers = self._battery_powers | {count(index, "index"): power}
        return changed

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Setpoints) and self._caps == other._caps and self._battery_powers == other._battery_powers
        )

    def __repr__(self) -> str:
        return f"<Setpoints: sites capped at {self._caps}, batteries at {self._battery_powers}>"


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

    def bid_intraday(self, context: BidContext) -> Iterable[Order]:
        """The orders for a change in the position, at the gate closure of each intraday auction in `auction`."""
        return []

    def steer(self, context: SteerContext) -> Setpoints:
        """The setpoints for a settlement period, at its start. By default the assets follow the clearing."""
        return Setpoints()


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
        self.steers = getattr(policy.steer, "__func__", None) is not Policy.steer

    def bid(self, context: _core.BidContext) -> list[_core.Order]:
        return [order._core for order in listed(self.policy.bid(BidContext(context, self.zone)))]

    def bid_intraday(self, context: _core.BidContext) -> list[_core.Order]:
        return [order._core for order in listed(self.policy.bid_intraday(BidContext(context, self.zone)))]

    def steer(self, context: _core.SteerContext) -> tuple[dict[int, float], dict[int, float]]:
        setpoints = self.policy.steer(SteerContext(context, self.zone))
        if not isinstance(setpoints, Setpoints):
            raise SettingError(
                f"steer: give Setpoints, and not {type(setpoints).__name__}; Setpoints() changes nothing"
            )
        return setpoints._caps, setpoints._battery_powers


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
