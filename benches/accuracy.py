"""Prints the tables of docs/accuracy.md.

usage: accuracy.py DATA_FOLDER [forecasts | weather | bids | promises | spreads | battery | steering | prices |
    league ...]
Run it from the project's root, after `cargo build --release --all-features`.
"""

import csv
import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterable
from typing import Any

BINARY = os.environ.get("JACOBID", "target/release/jacobid")
PRICED = ["be-wind", "be-solar", "dk2-wind", "gb-hybrid"]
MODELS = ["calibrated", "empirical", "tracking", "reverting"]
SPREAD_MODELS = ["smoothed", "lear", "dnn"]
PRICE_MODELS = """ensemble dnn lear lstm gru cnn mlp mlp:identity mlp:fed-back forest tree sarimax harmonic stl
wavelet wavelet:bounded wavelet:reconciled theta damped holt ses trend last smoothed""".split()
LAST_YEARS = {
    "German price": ("epf-de", "--from 2017-01-02"),
    "Nordic price": ("epf-np", "--from 2017-12-26"),
    "Nordic load": ("epf-np-load", ""),
}


def run(command: str, scenario: str, words: str) -> Any:
    line = [BINARY, command, f"scenarios/{scenario}.toml", "--data-dir", sys.argv[1], "--json", *words.split()]
    return json.loads(subprocess.run(line, check=True, stdout=subprocess.PIPE).stdout)


def each(flag: str, names: Iterable[str]) -> str:
    return " ".join(f"--{flag} {name}" for name in names)


def keyed(rows: list[Any], key: str) -> dict[str, Any]:
    return {row[key]: row for row in rows}


def row(*cells: str) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)


def header(*labels: str) -> None:
    print()
    row(*labels)
    print("|---" * len(labels) + "|")


def gain(result: Any, kind: str = "gain") -> str:
    low, high = result[f"{kind}_interval"]
    return f"{result[f'{kind}_per_mwh']:+.2f} ({low:.2f} to {high:.2f})"


def forecasts() -> None:
    header("data", *(f"`{model}`" for model in MODELS), "P10–P90 covers", "for daily energy")
    for name in [*PRICED, "four-farms"]:
        scores = keyed(run("backtest", name, "--strategy point")["forecasts"]["standings"], "model")
        covered = (f"{scores['calibrated'][f'{part}coverage_percent']:.1f}%" for part in ("", "daily_energy_"))
        row(name, *(f"{scores[model]['score_percent']:.3f}" for model in MODELS), *covered)

    header("be-solar", "pinball loss at P10 and P90, % of capacity", "P10–P90 covers")
    with tempfile.TemporaryDirectory() as out:
        run("backtest", "be-solar", f"--model calibrated --strategy point --out {out}")
        both = run("score", "be-solar", each("forecast", [f"{out}/quantiles.csv", f"{sys.argv[1]}/be-solar.csv"]))
    for score in both["forecasts"]["standings"]:
        row(score["model"], f"{score['pinball_p10_p90_percent']:.3f}", f"{score['coverage_percent']:.1f}%")

    header("be-wind, hours ahead", "CRPS below the day-ahead one by")
    for lead in run("backtest", "be-wind", f"--model calibrated --strategy point {each('lead-hours', '136')}")["leads"]:
        row(f"{lead['lead_hours']:g}", f"{lead['gain_percent']:.1f}%")


def contest(track: str) -> list[str]:
    """The mean pinball loss of 99 quantiles over sites and hours, and the outcomes beyond P1 and P99. Capacity is 1."""
    loss, below, above, count = 0.0, 0, 0, 0
    with tempfile.TemporaryDirectory() as out:
        run("backtest", track, f"--model calibrated --paths 2000 --per-site --quantile-step 1 --out {out}")
        with open(f"{out}/site-quantiles.csv") as lines:
            for hour in filter(lambda hour: hour["actual_mw"], csv.DictReader(lines)):
                errors = [float(hour["actual_mw"]) - float(hour[f"q{level:02}"]) for level in range(1, 100)]
                loss += sum(error * (level / 100 - (error < 0)) for level, error in enumerate(errors, 1)) / 99
                below, above, count = below + (errors[0] < 0), above + (errors[-1] > 0), count + 1
    return [f"{loss / count:.5f}", f"{below / count:.1%}", f"{above / count:.1%}"]


def weather() -> None:
    header("track", "pinball loss", "below P1", "above P99")
    for track in ("gefcom-wind", "gefcom-solar"):
        row(track, *contest(track))

    found = run("backtest", "be-offshore", "--model calibrated")
    singles = [source for source in found["sources"] if source["source"] != "blend"]
    header("be-offshore", "CRPS or MAE, % of capacity")
    for score in found["forecasts"]["standings"]:
        row(score["model"], f"{score['score_percent']:.2f}")
    row("the best single forecaster", f"{min(source['mae_percent'] for source in singles):.2f}")


def battery() -> None:
    header("data", "battery", "gain, million", "share of hindsight", "from deviating, million", "cycles a day")
    solar = "--battery-mw 2000 --battery-mwh 4000 --battery-efficiency 0.9 --battery-wear 5"
    cases = [
        ("be-quarter-prices", "stands alone", ""),
        ("be-solar", "may charge from the grid", f"{solar} --battery-grid-charging"),
        ("be-solar", "own output only", solar),
        ("dk2-wind", "own output only", "--battery-mw 20.7 --battery-mwh 41.4"),
    ]
    for name, kind, words in cases:
        own = run("backtest", name, f"--model calibrated --strategy optimal --paths 1000 {words}")["battery"][0]
        gained, saved = (
            "{:.2f} ({:.2f} to {:.2f})".format(*(money / 1e6 for money in (own[key], *own[f"{key}_interval"])))
            for key in ("gain", "deviation_gain")
        )
        row(name, kind, gained, f"{own['percent_of_hindsight']:.1f}%", saved, f"{own['cycles_per_day']:.2f}")


def steered(name: str, words: str) -> Any:
    """A steered backtest on a data file, with any plant scaled to 100 MW so that a price impact has a meaning."""
    with open(os.path.join(sys.argv[1], f"{name}.csv")) as file:
        rows = list(csv.DictReader(file))
    for line in rows:
        if capacity := line.get("capacity_mw"):
            powers = (column for column in ("forecast_mw", "actual_mw", "capacity_mw") if line[column])
            line.update({column: f"{100 * float(line[column]) / float(capacity):.4f}" for column in powers})
    with tempfile.NamedTemporaryFile("w", suffix=".csv") as scaled:
        writer = csv.DictWriter(scaled, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)
        scaled.flush()
        flags = f"--timezone UTC --model calibrated --strategy optimal --paths 500 --steer --json {words}"
        command = [BINARY, "backtest", "--data", scaled.name, *flags.split()]
        return json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)


def steering() -> None:
    solar_year = "--from 2024-10-01 --to 2025-09-30"
    wind_months = "--from 2024-07-01 --to 2025-02-28"
    header("plant", "price taker", "30 minutes", "60 minutes", "impact 1.6", "given up", "stops a day", "worst day")
    plants = [
        ("Belgian solar", "be-solar", solar_year),
        ("Belgian wind", "be-wind", wind_months),
        ("the same with a subsidy of 60", "be-wind", f"{wind_months} --subsidy 60"),
        ("Danish wind, two prices", "dk2-wind", "--from 2020-01-01 --to 2020-12-29"),
    ]
    for label, name, words in plants:
        summary = steered(name, f"{words} --curtailable 1")
        result = summary["steering"]
        with_impact = steered(name, f"{words} --curtailable 1 --price-impact 1.6")["steering"]
        low, high = (end / summary["settled_mwh"] for end in result["gain_interval"])
        others = (f"{other['gain_per_mwh']:.1f}" for other in (*result["variants"][1:3], with_impact))
        given_up = f"{100 * result['given_up_mwh'] / summary['settled_mwh']:.0f}%"
        stops = f"{result['stops'] / summary['settled_days']:.1f}"
        taker = f"{result['gain_per_mwh']:.1f} ({low:.1f} to {high:.1f})"
        row(label, taker, *others, given_up, stops, f"{result['worst_day_gain']:,.0f}")

    header("battery", "price taker", "30 minutes", "60 minutes", "impact 1.6", "cycles a day", "worst day")
    store = "--battery-mw 50 --battery-mwh 100 --battery-efficiency 0.9 --battery-wear 5 --battery-grid-charging"
    batteries = [
        ("beside Belgian solar", "be-solar", solar_year),
        ("the same with 1.5 cycles a day", "be-solar", f"{solar_year} --battery-cycles 1.5"),
        ("alone in the Netherlands, two prices", "nl-prices", "--from 2024-01-01 --to 2024-12-30 --step 15"),
    ]
    for label, name, words in batteries:
        taker_run, impact_run = (steered(name, f"{words} {store} --price-impact {impact}") for impact in (0, 1.6))
        result = taker_run["steering"]
        gains = [taker_run["battery"][0]["gain"] + variant["gain"] for variant in result["variants"][:3]]
        gains.append(impact_run["battery"][0]["gain"] + impact_run["steering"]["gain"])
        ratios = (f"{gain / taker_run['battery'][0]['hindsight']:.2f}" for gain in gains)
        row(label, *ratios, f"{result['battery_cycles_a_day']:.1f}", f"{result['worst_day_gain']:,.0f}")


def bids() -> None:
    header(
        "data", "`quantile`", "`optimal`", "net of `point`, million", "of `optimal`", "imbalance cost against `point`"
    )
    for name in PRICED:
        results = keyed(run("backtest", name, "--model calibrated")["strategies"], "strategy")
        point, optimal = results["point"], results["optimal"]
        nets = (f"{result['net'] / 1e6:.2f}" for result in (point, optimal))
        cost = optimal["imbalance_cost_per_mwh"] / point["imbalance_cost_per_mwh"]
        row(name, gain(results["quantile"]), gain(optimal), *nets, f"{cost:.3f}")
    results = run("backtest", "be-solar", "--model calibrated --strategy optimal --curtailable 1")["strategies"]
    print(f"\nbe-solar, a limit price of 0: {gain(keyed(results, 'strategy')['optimal'], 'limit_gain')}")


def promises() -> None:
    header("data", "w", "expected over earned", "P10–P90 holds", "stated CVaR", "realised", "gain")
    for name in PRICED:
        for weight in ("0", "0.5"):
            results = run("backtest", name, f"--model calibrated --strategy optimal --risk-weight {weight}")
            own = keyed(results["strategies"], "strategy")["optimal"]
            kept = f"{own['expected_net'] / own['earned_net']:.2f}", f"{own['net_coverage_percent']:.0f}%"
            row(name, weight, *kept, *(f"{own[f'{kind}_cvar']:,.0f}" for kind in ("stated", "realised")), gain(own))


def spreads() -> None:
    header("data", *(f"`{model}`" for model in SPREAD_MODELS))
    words = f"--model calibrated --strategy optimal --paths 1000 {each('spread-model', SPREAD_MODELS)}"
    for name in PRICED:
        results = keyed(run("backtest", name, words)["strategies"], "spread_model")
        row(name, *(gain(results[model]) for model in SPREAD_MODELS))


def prices() -> None:
    header("model", "epf-np", "P10–P90 covers", "epf-de", "P10–P90 covers")
    words = each("model", ["lear", "dnn", "ensemble"])
    tables = [keyed(run("prices", name, words)["standings"], "model") for name in ("epf-np", "epf-de")]
    for model in tables[0]:
        scores = (table[model] for table in tables)
        row(f"`{model}`", *(f"{score['mae']:.3f} | {score['coverage_percent']:.1f}%" for score in scores))


def league() -> None:
    header("model", *LAST_YEARS, "seconds per day")
    words = f"--threads 1 {each('model', PRICE_MODELS)}"
    tables = [keyed(run("prices", name, f"{span} {words}")["standings"], "model") for name, span in LAST_YEARS.values()]
    for model in tables[0]:
        slowest = max(table[model]["seconds_per_day"] for table in tables)
        row(f"`{model}`", *(f"{table[model]['relative_mae']:.3f}" for table in tables), f"{slowest:.3f}")


if __name__ == "__main__":
    for part in (forecasts, weather, bids, promises, spreads, battery, steering, prices, league):
        if part.__name__ in sys.argv[2:] or not sys.argv[2:]:
            part()
