"""Scores of probabilistic forecasts. Lower is better, and a score is NaN where any of its values is.

Arrays of float64 are read where they lie. One is copied only if broadcasting or its layout needs that.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core
from ._errors import SettingError

Floats = NDArray[np.float64]


def floats(values: ArrayLike) -> Floats:
    try:
        return np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise SettingError(f"not an array of numbers: {error}") from None


def aligned(forecasts: ArrayLike, outcomes: Floats, axes: list[int]) -> tuple[Floats, Floats, tuple[int, ...]]:
    """Both with their cases along one first axis, and the cases' shape. The first of `axes` runs over members."""
    values = floats(forecasts)
    try:
        values = np.moveaxis(values, axes, range(-len(axes), 0))
        inner = values.shape[-len(axes) :]
        cases = np.broadcast_shapes(values.shape[: -len(axes)], outcomes.shape[: outcomes.ndim + 1 - len(axes)])
        count = int(np.prod(cases))
        outcomes = np.broadcast_to(outcomes, cases + inner[1:]).reshape(count, *inner[1:])
        return np.broadcast_to(values, cases + inner).reshape(count, *inner), outcomes, cases
    except ValueError as error:
        raise SettingError(f"the forecasts and the outcomes do not fit each other: {error}") from None


def by_row(name: str, forecasts: ArrayLike, outcomes: ArrayLike, axis: int, extra: ArrayLike = ()) -> Floats:
    rows, flat, cases = aligned(forecasts, floats(outcomes), [axis])
    return _core.score_rows(name, rows, flat, floats(extra).ravel().tolist()).reshape(cases)[()]


def by_case(name: str, paths: ArrayLike, outcomes: ArrayLike, axes: list[int]) -> Floats:
    members, flat, cases = aligned(paths, floats(outcomes), axes)
    return _core.score_paths(name, members, flat).reshape(cases)[()]


def side_by_side(first: ArrayLike, second: ArrayLike) -> Floats:
    try:
        return np.stack(np.broadcast_arrays(floats(first), floats(second)), axis=-1)
    except ValueError as error:
        raise SettingError(f"the arguments do not fit each other: {error}") from None


def crps(members: ArrayLike, outcomes: ArrayLike, *, axis: int = -1, fair: bool = False) -> Floats:
    """The continuous ranked probability score of the members along `axis`.

    The `fair` form is unbiased for the distribution that they were drawn from.

    >>> float(crps([8, 1], 10))
    3.75
    """
    return by_row("fair_crps" if fair else "crps", members, outcomes, axis)


def log_score(members: ArrayLike, outcomes: ArrayLike, capacity: float, *, axis: int = -1) -> Floats:
    """Minus the log of a kernel density of the members along `axis`, which lie from 0 to `capacity`."""
    return by_row("log_score", members, outcomes, axis, capacity)


def quantile_crps(levels: ArrayLike, quantiles: ArrayLike, outcomes: ArrayLike, *, axis: int = -1) -> Floats:
    """Twice the mean pinball loss of the quantiles along `axis`, which stand at `levels` from 0 to 1."""
    return by_row("quantile_crps", quantiles, outcomes, axis, levels)


def pinball(levels: ArrayLike, quantiles: ArrayLike, outcomes: ArrayLike) -> Floats:
    """The pinball loss of each quantile at its level. The three are broadcast."""
    return by_row("pinball", side_by_side(levels, quantiles), outcomes, -1)


def interval_score(alpha: float, low: ArrayLike, high: ArrayLike, outcomes: ArrayLike) -> Floats:
    """The score of central intervals that should miss a share `alpha` of outcomes."""
    return by_row("interval_score", side_by_side(low, high), outcomes, -1, alpha)


def energy_score(paths: ArrayLike, outcomes: ArrayLike, *, path_axis: int = -2, time_axis: int = -1) -> Floats:
    """The energy score of whole paths. Time is the last axis of `outcomes`."""
    return by_case("energy_score", paths, outcomes, [path_axis, time_axis])


def variogram_score(paths: ArrayLike, outcomes: ArrayLike, *, path_axis: int = -2, time_axis: int = -1) -> Floats:
    """The variogram score of order one half, with equal weights. Time is the last axis of `outcomes`."""
    return by_case("variogram_score", paths, outcomes, [path_axis, time_axis])
