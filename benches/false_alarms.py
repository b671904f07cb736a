"""Prints the false-alarm tables of docs/screening.md.

usage: false_alarms.py DATA_FOLDER [mornings | prices] [NAME ...]
Run it from the project's root, after `cargo build --release`. docs/accuracy.md describes the data.

A backtest screens each morning as `bid` would have, and its summary lists the days of each alert.
"""

import csv
import json
import math
import os
import random
import subprocess
import sys
import tempfile
from collections import Counter
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from typing import Any

BINARY = os.environ.get("JACOBID", "target/release/jacobid")
QUICK = "--model calibrated --strategy optimal --paths 100 --scenarios 100"
# A site is new, and says so, for its first three weeks.
FIRST_MORNING = 25
SHORT_HISTORY_DAYS = 90
# These tell of missing values, or of the backtest's accounts. Where screening caused them, its own alert is counted.
TRUE_ALERTS = {
    "bids-incomplete",
    "days-skipped",
    "energy-unsettled",
    "forecast-hole",
    "forecast-missing",
    "imbalance-prices-late",
    "meter-late",
    "prices-late",
    "prices-missing",
    "spread-fallback",
    "vendor-missing",
    "weather-missing",
}
PRICE_FILES = ["be-solar", "be-quarter-prices", "dk2-wind", "epf-de", "epf-np", "gb-prices", "nl-prices"]

Row = dict[str, str]


@dataclass(frozen=True)
class DataSet:
    name: str
    # A file in the data folder, or the latitude and the vendor's bias of a synthetic solar plant.
    source: str | tuple[float, float]
    flags: str


def columns(flag: str, names: str) -> str:
    return " ".join(f"--{flag} {name}" for name in names.split())


VENDORS = " ".join(f"{model}_{method}_mw" for model in ("ecmwf", "gfs", "icon") for method in ("nn", "qrf", "xgb"))
THREE_VENDORS = "ecmwf_xgb_mw gfs_xgb_mw icon_xgb_mw"
BATTERY = "--battery-mw 1 --battery-mwh 2 --battery-price-model arx"
DATA_SETS = [
    DataSet("be-wind", "be-wind", "--technology wind"),
    DataSet("be-solar", "be-solar", "--technology solar"),
    DataSet("dk2-grid-limit", "dk2-wind", f"--technology wind {BATTERY} --battery-grid-limit 120"),
    DataSet("dk2-wind", "dk2-wind", "--technology wind"),
    DataSet("gb-hybrid", "gb-hybrid", "--technology mixed"),
    DataSet("four-farms", "rts-four-farms", "--technology wind"),
    DataSet("nine-vendors", "be-offshore-vendors", f"--technology wind {columns('vendor', VENDORS)}"),
    DataSet("three-vendors", "be-offshore-vendors", f"--technology wind {columns('vendor', THREE_VENDORS)}"),
    DataSet("gefcom-wind", "gefcom-wind", f"--technology wind {columns('driver', 'u10_ms v10_ms u100_ms v100_ms')}"),
    DataSet("gefcom-solar", "gefcom-solar", f"--technology solar {columns('driver', 'ghi_wm2 cloud_cover_pct')}"),
    DataSet("synthetic-55N", (55, 1.0), "--technology solar"),
    DataSet("synthetic-60N-low-vendor", (60, 0.55), "--technology solar"),
    DataSet("synthetic-65N", (65, 1.0), "--technology solar"),
    DataSet("synthetic-65N-weather", (65, 0.0), "--technology solar --driver ghi --latitude 65 --longitude 0"),
]


def synthetic_solar(latitude: float, bias: float) -> list[Row]:
    """Two years of a plant of 10 MW on the prime meridian. With a bias of 0 it has weather and no vendor."""
    draw = random.Random(1)
    north = math.radians(latitude)
    rows = []
    cloud = 0.0
    for day in range(730):
        declination = math.radians(-23.44) * math.cos(math.tau * (day + 10) / 365.25)
        cloud = 0.5 * cloud + draw.gauss(0, 1.3)
        error = draw.gauss(0, 0.6)
        for hour in range(24):
            hour_angle = math.tau * (hour + 0.5 - 12) / 24
            height = math.sin(north) * math.sin(declination)
            height += math.cos(north) * math.cos(declination) * math.cos(hour_angle)
            clear = 1098 * height * math.exp(-0.059 / height) if height > 0 else 0
            expected = clear * (0.1 + 0.9 / (1 + math.exp(cloud)))
            real = clear * (0.1 + 0.9 / (1 + math.exp(cloud + error + draw.gauss(0, 0.4))))
            time = datetime(2023, 1, 1, hour, tzinfo=UTC) + timedelta(days=day)
            row = {"time": time.isoformat(), "actual_mw": f"{0.0095 * real:.3f}", "capacity_mw": "10"}
            row |= {"forecast_mw": f"{0.0095 * bias * expected:.2f}"} if bias else {"ghi": f"{expected:.1f}"}
            row["day_ahead_price"] = f"{80 - 30 * math.cos(2 * hour_angle) + draw.gauss(0, 5):.2f}"
            row["imbalance_price"] = f"{float(row['day_ahead_price']) + draw.gauss(0, 30):.2f}"
            rows.append(row)
    return rows


def read(name: str) -> list[Row]:
    with open(Path(sys.argv[1], f"{name}.csv"), newline="") as file:
        return list(csv.DictReader(file))


def summary(command: str, rows: list[Row], flags: str) -> Any:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "data.csv")
        with open(path, "w", newline="") as file:
            writer = csv.DictWriter(file, list(rows[0]))
            writer.writeheader()
            writer.writerows(rows)
        line = [BINARY, command, "--data", str(path), "--timezone", "UTC", "--json", *flags.split()]
        done = subprocess.run(line, capture_output=True, text=True, check=False)
    if done.returncode != 0:
        sys.exit(done.stderr)
    return json.loads(done.stdout)


def day_of(row: Row) -> date:
    return date.fromisoformat(row["time"][:10])


def faulty_mornings(rows: list[Row]) -> set[str]:
    """The delivery days that are not clean, by tests that owe nothing to jacobid's: the forecast is an earlier day's,
    or the last readings are a run of zeros in which the wind at 100 m has been above 8 m/s."""
    site_days: dict[tuple[str, date], list[Row]] = {}
    for row in rows:
        site_days.setdefault((row.get("site", ""), day_of(row)), []).append(row)
    faulty = set()
    sent = set()
    is_out: dict[str, bool] = {}
    for (site, day), day_rows in sorted(site_days.items()):
        forecast = tuple(row.get("forecast_mw") for row in day_rows)
        if len(set(forecast)) > 12 and (site, forecast) in sent:
            faulty.add(str(day))
        sent.add((site, forecast))
        for row in day_rows:
            if row.get("u100_ms") and row["actual_mw"]:
                is_windy = math.hypot(float(row["u100_ms"]), float(row["v100_ms"])) > 8
                is_zero = float(row["actual_mw"]) <= 0.002 * float(row["capacity_mw"])
                is_out[site] = is_zero and (is_windy or is_out.get(site, False))
        if is_out.get(site):
            faulty.add(str(day + timedelta(days=2)))
    return faulty


class Tally:
    def __init__(self) -> None:
        self.clean = 0
        self.alerted = 0
        self.faulty = 0
        self.codes: Counter[str] = Counter()

    def add(self, rows: list[Row], flags: str) -> None:
        first = min(map(day_of, rows)) + timedelta(days=FIRST_MORNING)
        result = summary("backtest", rows, f"{flags} {QUICK} --from {first}")
        faulty = {day for day in faulty_mornings(rows) if str(first) <= day <= result["to"]}
        clean = result["days"] - len(faulty)
        days: dict[str, set[Any]] = {}
        for alert in result["alerts"]:
            if alert["code"] not in TRUE_ALERTS:
                # An alert without days is on the whole history, and would come every morning.
                days.setdefault(alert["code"], set()).update(set(alert["days"] or range(clean)) - faulty)
        self.clean += clean
        self.faulty += len(faulty)
        self.alerted += min(clean, len(set().union(*days.values())))
        self.codes += Counter({code: len(dates) for code, dates in days.items()})

    def __str__(self) -> str:
        return f"{100 * self.alerted / self.clean:.1f}% of {self.clean}"


def short_histories(rows: list[Row]) -> list[list[Row]]:
    stretches: dict[int, list[Row]] = {}
    start = min(map(day_of, rows))
    for row in rows:
        stretches.setdefault((day_of(row) - start).days // SHORT_HISTORY_DAYS, []).append(row)
    return [stretch for stretch in stretches.values() if len(set(map(day_of, stretch))) > 2 * FIRST_MORNING]


def mornings(names: list[str]) -> None:
    print("| data | whole history | 25 to 90 days of history | not clean | most often |\n|---|---|---|---|---|")
    for data in DATA_SETS:
        if names and data.name not in names:
            continue
        rows = read(data.source) if isinstance(data.source, str) else synthetic_solar(*data.source)
        whole = Tally()
        whole.add(rows, data.flags)

        short = Tally()
        for stretch in short_histories(rows):
            short.add(stretch, data.flags)
        commonest = ", ".join(f"`{code}` {count}" for code, count in (whole.codes + short.codes).most_common(3))
        print(f"| {data.name} | {whole} | {short} | {whole.faulty} | {commonest} |", flush=True)


def price_alerts(rows: list[Row]) -> list[Any]:
    """The range is the coupled auction's widest, which holds every file's prices."""
    flags = f"--model naive --price-floor -600 --price-cap 4000 --from {day_of(rows[0])}"
    return [alert for alert in summary("prices", rows, flags)["alerts"] if alert["code"].startswith("price-")]


def prices(names: list[str]) -> None:
    print("| data | days of prices | mornings with an alert | on each 90 days alone | alerts |\n|---|---|---|---|---|")
    for name in names or PRICE_FILES:
        rows = [row for row in read(name) if row["day_ahead_price"]]
        whole = price_alerts(rows)
        short = [alert for stretch in short_histories(rows) for alert in price_alerts(stretch)]
        counts = [len({day for alert in alerts for day in alert["days"]}) for alerts in (whole, short)]
        messages = " ".join(alert["message"] for alert in whole + short)
        print(f"| {name} | {len(set(map(day_of, rows)))} | {counts[0]} | {counts[1]} | {messages} |", flush=True)


if __name__ == "__main__":
    tables = {"mornings": mornings, "prices": prices}
    for table in sys.argv[2:3] or tables:
        tables[table](sys.argv[3:])
