"""Writes the synthetic samples beside this file. Standard library only.

The process is unlike jacobid's models: weather jumps between regimes, and the vendor is biased.
The weather columns are a second forecast of the same weather, with errors of its own.
The solar plant's later issues each foresee a part of its error, and move the intraday prices.
"""

import csv
import math
import random
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

ZONE = ZoneInfo("Europe/Brussels")
FIRST, LAST = date(2025, 2, 1), date(2025, 6, 2)
METER_GAP = (date(2025, 4, 9), date(2025, 4, 10))
SKY, WIND = ["ghi_wm2", "cloud_cover"], ["wind_speed_100m_ms", "wind_direction_100m"]
# Everything is as it was known at this moment.
NOW = datetime(2025, 6, 1, 12, tzinfo=ZONE)
Row = list[str]
# A limit on the solar plant's power that is reported after the day-ahead gate. Its meter stays below that.
OUTAGE = [["time", "end", "available_mw", "issued"], ["2025-05-30 13:00", "2025-05-30 19:00", "5", "2025-05-29 13:30"]]


@dataclass(frozen=True)
class Auction:
    """An intraday auction, with the forecast that is issued an hour before its gate."""

    name: str
    days_before: int
    gate_hour: int
    first_hour: int
    # The share of the variance of the day-ahead error that its issue foresees.
    foreseen: float
    # It has no result on one day in so many.
    fails_every: int

    def issued(self, day: date) -> datetime:
        start = datetime(day.year, day.month, day.day, self.gate_hour - 1, tzinfo=ZONE)
        return start - timedelta(days=self.days_before)


AUCTIONS = [
    Auction("ida1", 1, 15, 0, 0.15, 25),
    Auction("ida2", 1, 22, 0, 0.3, 100),
    Auction("ida3", 0, 10, 12, 0.55, 100),
]


@dataclass(frozen=True)
class SolarPeriod:
    """Outputs are shares of capacity."""

    time: datetime
    sky: float
    miss: float
    forecast: float
    actual: float
    day_ahead: float
    imbalance: float

    @property
    def local(self) -> datetime:
        return self.time.astimezone(ZONE)

    @property
    def capacity(self) -> int:
        return 40 if self.local.date() < date(2025, 4, 1) else 50


def times(minutes: int) -> Iterator[datetime]:
    time = datetime(FIRST.year, FIRST.month, FIRST.day, tzinfo=ZONE).astimezone(UTC)
    while time.astimezone(ZONE).date() <= LAST:
        yield time
        time += timedelta(minutes=minutes)


class Drift:
    """A unit Gaussian that forgets over about `memory` steps."""

    def __init__(self, rng: random.Random, memory: float) -> None:
        self.rng, self.keep, self.value = rng, math.exp(-1 / memory), 0.0

    def step(self) -> float:
        self.value = self.keep * self.value + self.rng.gauss(0, math.sqrt(1 - self.keep**2))
        return self.value


def weather(rng: random.Random, regimes: list[float], steps_per_day: int) -> Iterator[float]:
    """Eases toward a regime that changes about every other day."""
    level = regime = regimes[0]
    while True:
        if rng.random() < 0.5 / steps_per_day:
            regime = rng.choice(regimes)
        level += (regime - level) * 6 / steps_per_day
        yield level


def sun(time: datetime) -> float:
    tilt = 0.409 * math.sin(math.tau * (time.timetuple().tm_yday - 81) / 365)
    angle = math.tau * (time.hour + time.minute / 60 - 11.6) / 24
    return max(0, 0.776 * math.sin(tilt) + 0.631 * math.cos(tilt) * math.cos(angle))


def price(local: datetime, supply: float, noise: float) -> float:
    peak = 25 * math.exp(-((local.hour - 19) ** 2) / 8) + 12 * math.exp(-((local.hour - 8) ** 2) / 5)
    return 85 + peak - 25 * (local.weekday() >= 5) - supply + 10 * noise


def row(local: datetime, forecast: float, actual: float, capacity: int, day_ahead: float, *imbalance: float) -> Row:
    """Leaves empty what is unknown at noon on the day before the last."""
    days_left = (LAST - local.date()).days
    metered = days_left >= 2 and local.date() not in METER_GAP
    return [
        local.isoformat(),
        f"{forecast * capacity:.2f}",
        f"{actual * capacity:.2f}" if metered else "",
        str(capacity),
        f"{day_ahead:.2f}" if days_left >= 1 else "",
        *(f"{value:.2f}" if days_left >= 2 else "" for value in imbalance),
    ]


def solar_periods(rng: random.Random) -> Iterator[SolarPeriod]:
    miss, market, system = Drift(rng, 14), Drift(rng, 40), Drift(rng, 4)
    for time, sky in zip(times(15), weather(rng, [2.0, 1.6, 0.2, -1.0], 96), strict=False):
        forecast = 0.98 * sun(time) / (1 + math.exp(-sky))
        actual = 0.93 * sun(time) / (1 + math.exp(-sky - 0.7 * miss.step() - rng.gauss(0, 0.12)))
        day_ahead = price(time.astimezone(ZONE), 135 * forecast, market.step())
        spike = rng.choice([-250, 300]) if rng.random() < 0.008 else 0
        imbalance = day_ahead - 150 * (actual - forecast) + 35 * system.step() + spike
        yield SolarPeriod(time, sky, miss.value, forecast, actual, day_ahead, imbalance)


def solar(periods: list[SolarPeriod]) -> Iterator[Row]:
    yield ["time", "forecast_mw", "actual_mw", "capacity_mw", "day_ahead_price", "imbalance_price", *SKY]
    model = Drift(random.Random(3), 20)
    for period in periods:
        clearness = 1 / (1 + math.exp(-period.sky - 0.3 * model.step()))
        columns = row(period.local, period.forecast, period.actual, period.capacity, period.day_ahead, period.imbalance)
        yield [*columns, f"{1000 * sun(period.time) * clearness:.0f}", f"{100 * (1 - clearness) ** 0.3:.0f}"]


def later_forecasts(periods: list[SolarPeriod]) -> dict[Auction, list[float]]:
    """Each issue knows what the one before it knew, and has one more noisy look at the error."""
    looks, precision, forecasts = [0.0] * len(periods), 0.0, {}
    for seed, auction in enumerate(AUCTIONS, 6):
        noise = Drift(random.Random(seed), 14)
        added = auction.foreseen / (1 - auction.foreseen) - precision
        precision += added
        looks = [
            look + added * period.miss + math.sqrt(added) * noise.step()
            for look, period in zip(looks, periods, strict=True)
        ]
        skies = (period.sky + 0.7 * look / (1 + precision) for look, period in zip(looks, periods, strict=True))
        forecasts[auction] = [
            0.98 * sun(period.time) / (1 + math.exp(-sky)) for sky, period in zip(skies, periods, strict=True)
        ]
    return forecasts


def is_known(auction: Auction, period: SolarPeriod) -> bool:
    """Whether the auction trades the period, and has been held."""
    return period.local.hour >= auction.first_hour and auction.issued(period.local.date()) < NOW


def issues(periods: list[SolarPeriod]) -> Iterator[Row]:
    """They leave out the night, for which the day-ahead forecast of zero stands."""
    yield ["issued", "time", "forecast_mw"]
    for auction, forecasts in later_forecasts(periods).items():
        for period, forecast in zip(periods, forecasts, strict=True):
            if forecast > 0 and is_known(auction, period):
                moments = (auction.issued(period.local.date()), period.local)
                yield [*(moment.strftime("%F %R") for moment in moments), f"{forecast * period.capacity:.2f}"]


def intraday_prices(periods: list[SolarPeriod]) -> Iterator[Row]:
    yield ["time", *(f"{auction.name}_price" for auction in AUCTIONS)]
    forecasts, thin = later_forecasts(periods), [Drift(random.Random(seed), 3) for seed in (9, 10, 11)]
    for index, period in enumerate(periods):
        cells = []
        for auction, noise in zip(AUCTIONS, thin, strict=True):
            cleared = period.day_ahead - 150 * (forecasts[auction][index] - period.forecast) + 8 * noise.step()
            has_result = (period.local.date() - FIRST).days % auction.fails_every != auction.gate_hour
            cells.append(f"{cleared:.2f}" if has_result and is_known(auction, period) else "")
        if any(cells):
            yield [period.local.isoformat(), *cells]


def wind(rng: random.Random) -> Iterator[Row]:
    yield ["time", "forecast_mw", "actual_mw", "capacity_mw", "day_ahead_price", "up_price", "down_price", *WIND]
    model, veer = Drift(random.Random(4), 8), Drift(random.Random(5), 30)
    gusts, miss, market, system = Drift(rng, 10), Drift(rng, 6), Drift(rng, 12), Drift(rng, 3)
    for time, regime in zip(times(60), weather(rng, [7.0, 4.0, 9.0, 12.0], 24), strict=False):
        local, speed = time.astimezone(ZONE), regime + 1.5 * gusts.step()
        forecast = 0.97 / (1 + math.exp(-(speed - 8) / 1.6))
        actual = 0.95 / (1 + math.exp(-(speed - 8.4 + 1.1 * miss.step()) / 1.4))
        day_ahead = price(local, 70 * forecast, market.step())
        length = system.step() + 3 * (actual - forecast)
        up, down = day_ahead + 30 * max(0, -length - 0.3), day_ahead - 22 * max(0, length - 0.3)
        columns = row(local, forecast, actual, 120, day_ahead, up, down)
        yield [*columns, f"{abs(speed + 0.5 * model.step()):.1f}", f"{(240 + 60 * veer.step()) % 360:.0f}"]


if __name__ == "__main__":
    plant = list(solar_periods(random.Random(1)))
    samples: dict[str, Iterable[Row]] = {
        "solar": solar(plant),
        "solar-issues": issues(plant),
        "intraday-prices": intraday_prices(plant),
        "solar-outage": OUTAGE,
        "wind": wind(random.Random(2)),
    }
    for name, rows in samples.items():
        with open(Path(__file__).with_name(f"synthetic-{name}.csv"), "w", newline="") as file:
            csv.writer(file, lineterminator="\n").writerows(rows)
