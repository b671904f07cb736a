"""The diffusion on plain arrays."""

from dataclasses import dataclass
from typing import Literal, Self

from numpy.typing import ArrayLike

from . import _core
from ._arrays import Floats, check_labels, check_steps, count, line
from ._errors import SettingError

Drift = Literal["tracking", "reverting"]


@dataclass(frozen=True)
class Jacobi:
    """A Jacobi diffusion X around a point forecast p, both as shares of capacity, with time in hours:

        dX = [p′ if tracking] dt − θ(t)·(X − p) dt + √(2α·θ₀·X(1 − X)) dW

    `theta` is θ₀, the speed per hour at which errors fade, and `alpha` sets their size.
    """

    theta: float
    alpha: float
    drift: Drift = "tracking"

    def __post_init__(self) -> None:
        self._core()

    def _core(self) -> _core.Jacobi:
        return _core.Jacobi(is_tracking(self.drift), self.theta, self.alpha)

    @classmethod
    def fit(cls, forecast: ArrayLike, actual: ArrayLike, *, minutes: int, drift: Drift = "tracking") -> Self:
        """Maximum likelihood on consecutive periods of `minutes` each. NaN marks a missing value."""
        check_labels(forecast=forecast, actual=actual)
        check_steps(forecast, "forecast", minutes)
        series = line(forecast, "forecast"), line(actual, "actual")
        return cls(*_core.Jacobi.fit(is_tracking(drift), *series, count(minutes, "minutes")), drift)

    def simulate(self, forecast: ArrayLike, *, minutes: int, paths: int = 10_000, seed: int = 0) -> Floats:
        """An array with a row for each path and a column for each period. The same seed gives the same paths."""
        check_steps(forecast, "forecast", minutes)
        centre = line(forecast, "forecast")
        values = self._core().simulate(centre, count(minutes, "minutes"), count(paths, "paths"), count(seed, "seed"))
        return values.reshape(len(centre), paths).T


def is_tracking(drift: str) -> bool:
    if drift not in ("tracking", "reverting"):
        raise SettingError(f"drift: `{drift}` is neither tracking nor reverting")
    return drift == "tracking"
