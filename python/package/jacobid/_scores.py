"""Scores of probabilistic forecasts. Lower is better, and a score is NaN where any of its values is missing.

Arrays of float64 are read where they lie. One is copied only if broadcasting or its layout needs that.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._arrays import Floats, check_labels, floats
from ._errors import SettingError


def aligned(forecasts: ArrayLike, outcomes: ArrayLike, axes: list[int]) -> tuple[Floats, Floats, tuple[int, ...]]:
    """Both with their cases along one first axis, and the cases' shape. The first of `axes` runs over members."""
    check_labels(forecasts=forecasts, outcomes=outcomes)
    values, seen = floats(forecasts, "forecasts"), floats(outcomes, "outcomes")
    try:
        values = np.moveaxis(values, axes, range(-len(axes), 0))
        inner = values.shape[-len(axes) :]
        cases = np.broadcast_shapes(values.shape[: -len(axes)], seen.shape[: seen.ndim + 1 - len(axes)])
        count = int(np.prod(cases))
        seen = np.broadcast_to(seen, cases + inner[1:]).reshape(count, *inner[1:])
        return np.broadcast_to(values, cases + inner).reshape(count, *inner), seen, cases
    except ValueError as error:
        raise SettingError(f"the forecasts and the outcomes do not fit each other: {error}") from None


def by_row(name: str, forecasts: ArrayLike, outcomes: ArrayLike, axis: int, extra: Sequence[float] = ()) -> Floats:
    rows, flat, cases = aligned(forecasts, outcomes, [axis])
    return _core.score_rows(name, rows, flat, list(extra)).reshape(cases)[()]


def by_case(name: str, paths: ArrayLike, outcomes: ArrayLike, axes: list[int]) -> Floats:
    members, flat, cases = aligned(paths, outcomes, axes)
    return _core.score_paths(name, members, flat).reshape(cases)[()]


def side_by_side(first: Floats, second: Floats) -> Floats:
    try:
        return np.stack(np.broadcast_arrays(first, second), axis=-1)
    except ValueError as error:
        raise SettingError(f"the arguments do not fit each other: {error}") from None


def checked_levels(levels: ArrayLike) -> Floats:
    values = floats(levels, "levels")
    if not ((values >= 0) & (values <= 1)).all():
        raise SettingError("levels: each must lie from 0 to 1; give 0.9 for P90")
    return values


def positive(value: float, name: str, most: float = np.inf) -> float:
    number = floats(value, name)
    if number.ndim or not (0 < number <= most and np.isfinite(number)):
        raise SettingError(f"{name}: give one number above 0" + (f", up to {most}" if np.isfinite(most) else ""))
    return float(number)


def crps(members: ArrayLike, outcomes: ArrayLike, *, axis: int = -1, fair: bool = False) -> Floats:
    """The continuous ranked probability score of the members along `axis`.

    The `fair` form is unbiased for the distribution that they were drawn from.

    >>> float(crps([8, 1], 10))
    3.75
    """
    return by_row("fair_crps" if fair else "crps", members, outcomes, axis)


def log_score(members: ArrayLike, outcomes: ArrayLike, capacity: float, *, axis: int = -1) -> Floats:
    """Minus the log of a kernel density of the members along `axis`, which lie from 0 to `capacity`."""
    return by_row("log_score", members, outcomes, axis, [positive(capacity, "capacity")])


def quantile_crps(levels: ArrayLike, quantiles: ArrayLike, outcomes: ArrayLike, *, axis: int = -1) -> Floats:
    """Twice the mean pinball loss of the quantiles along `axis`, which stand at `levels` from 0 to 1."""
    level_array = checked_levels(levels)
    shape = floats(quantiles, "quantiles").shape
    if -len(shape) <= axis < len(shape) and level_array.size != shape[axis]:
        raise SettingError(f"levels: there are {level_array.size}, for {shape[axis]} quantiles; give one for each")
    return by_row("quantile_crps", quantiles, outcomes, axis, level_array.ravel().tolist())


def pinball(levels: ArrayLike, quantiles: ArrayLike, outcomes: ArrayLike) -> Floats:
    """The pinball loss of each quantile at its level. The three are broadcast."""
    check_labels(quantiles=quantiles, outcomes=outcomes)
    return by_row("pinball", side_by_side(checked_levels(levels), floats(quantiles, "quantiles")), outcomes, -1)


def interval_score(alpha: float, low: ArrayLike, high: ArrayLike, outcomes: ArrayLike) -> Floats:
    """The score of central intervals that should miss a share `alpha` of outcomes. NaN where `low` exceeds `high`."""
    check_labels(low=low, high=high, outcomes=outcomes)
    ends = side_by_side(floats(low, "low"), floats(high, "high"))
    return by_row("interval_score", ends, outcomes, -1, [positive(alpha, "alpha", most=1)])


def energy_score(paths: ArrayLike, outcomes: ArrayLike, *, path_axis: int = -2, time_axis: int = -1) -> Floats:
    """The energy score of whole paths. Time is the last axis of `outcomes`."""
    return by_case("energy_score", paths, outcomes, [path_axis, time_axis])


def variogram_score(paths: ArrayLike, outcomes: ArrayLike, *, path_axis: int = -2, time_axis: int = -1) -> Floats:
    """The variogram score of order one half, with equal weights. Time is the last axis of `outcomes`."""
    return by_case("variogram_score", paths, outcomes, [path_axis, time_axis])
