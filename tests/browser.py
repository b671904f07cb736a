"""Loads every kind of report in headless Chromium, at desktop and phone width.

usage: browser.py BINARY [SCREENSHOT_FOLDER [SCENARIO_WORDS ...]]
"""

import csv
import json
import os
import shutil
import subprocess
import sys
import tempfile
from collections import Counter
from datetime import date
from pathlib import Path
from typing import Any

from playwright.sync_api import Browser, Page, sync_playwright

FIGURES = "cells => cells.map(cell => [cell.dataset.figure, cell.textContent])"
OVERLAPS = """plots => plots.filter(plot => {
  const boxes = [...plot.querySelectorAll('.tick.x')].map(tick => tick.getBoundingClientRect());
  return boxes.some((box, at) => box.left < 0 || (at && box.left < boxes[at - 1].right));
}).length"""


def check_figure(summary: Any, pointer: str, text: str) -> None:
    for step in pointer.split("/")[1:]:
        summary = summary[int(step) if isinstance(summary, list) else step]
    for value, shown in zip(summary if isinstance(summary, list) else [summary], text.split(" to "), strict=True):
        rounding = 0.5 * 10.0 ** -len(shown.partition(".")[2])
        assert abs(float(shown.replace(",", "")) - value) <= rounding * 1.0001, f"{pointer}: {shown} is not {value}"


def check_picker(page: Page, folder: Path) -> None:
    """A picked day must show its own result and values, and a day with a clock change its own times."""
    section = page.locator("section:has(.picker)")
    nets = {row["day"]: row["net"] for row in leading_rows(folder / "days.csv") if row["net"]}
    prices = leading_rows(folder / "settlement.csv")
    lengths = Counter(row["time"][:10] for row in prices)
    for day in (min(nets), min(nets, key=lengths.__getitem__), max(nets)):
        section.locator("select").select_option(f"{day}, {date.fromisoformat(day):%a}")
        earned = section.locator(".result").inner_text().split()[2]
        assert abs(float(earned.replace(",", "")) - float(nets[day])) <= 0.5
        _, times, layers = section.locator(".plot").last.evaluate("plot => plot.hover")
        own = [row for row in prices if row["time"].startswith(day)]
        assert times == [row["time"][11:16] for row in own]
        for shown, row in zip(dict(layers)["day-ahead price"], own, strict=True):
            assert abs(float(shown.replace(",", "")) - float(row["day_ahead_price"])) <= 5

    drawn = section.locator(".plot path").last.get_attribute("d")
    section.get_by_label("The day before").click()
    assert section.locator(".plot path").last.get_attribute("d") != drawn


def leading_rows(path: Path) -> list[dict[str, str]]:
    with open(path) as file:
        return [row for row in csv.DictReader(file) if (row["strategy"], row["model"]) == ("optimal", "calibrated")]


def check(browser: Browser, folder: Path, width: int, screenshots: Path | None) -> None:
    report, page = folder / "report.html", browser.new_page(viewport={"width": width, "height": 900})
    faults: list[str] = []
    page.on("console", lambda message: faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(error.message))
    page.on("request", lambda request: faults.append(request.url) if request.url != report.as_uri() else None)
    page.goto(report.as_uri())
    if screenshots:
        page.screenshot(path=screenshots / f"{folder.name}-{width}-first.png")
    for figure in page.locator(".figures b").all()[:2]:
        assert figure.evaluate("figure => figure.getBoundingClientRect().bottom") < 667, "the verdict is off the screen"
    assert "¤" not in page.content()
    if folder.name == "backtest":
        check_picker(page, folder)
    page.eval_on_selector_all("details", "all => all.forEach(details => details.open = true)")
    if screenshots:
        page.screenshot(path=screenshots / f"{folder.name}-{width}.png", full_page=True)
    summary, figures = (
        json.loads((folder / "summary.json").read_text()),
        page.eval_on_selector_all("[data-figure]", FIGURES),
    )
    assert len(figures) >= 3
    for pointer, text in figures:
        check_figure(summary, pointer, text)
    assert page.evaluate("document.documentElement.scrollWidth") <= width, "the page scrolls sideways"
    assert page.eval_on_selector_all(".plot", OVERLAPS) == 0, "axis labels overlap"
    page.locator(".plot").first.hover()
    assert "\n" in page.locator(".tip").inner_text()
    assert report.stat().st_size < 2_000_000
    assert not faults, faults


def main(binary: str, screenshots: Path | None, scenario: list[str]) -> None:
    with tempfile.TemporaryDirectory() as scratch, sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"), chromium_sandbox=os.geteuid() != 0
        )
        runs = {
            "bid": ["bid"],
            "bid-alert": ["bid", "--timezone", "Europe/Athens"],
            "bid-battery": ["bid", "--battery-mw", "10", "--battery-mwh", "20"],
            "forecast": ["forecast"],
            "check": ["check"],
            "backtest": ["backtest", "--paths", "500", "--battery-mw", "10", "--battery-mwh", "20"],
            "score": ["score", "--forecast", f"{scratch}/backtest/quantiles.csv"],
            "prices": ["prices", "--from", "2025-05-01", "--model", "lear", "--model", "theta"],
            "prices-day": ["prices", "--day", "2025-06-02"],
        }
        for name, words in runs.items():
            subprocess.run([binary, *words, *scenario, "--out", f"{scratch}/{name}"], check=True, capture_output=True)
            for width in (1200, 375):
                print(name, width, flush=True)
                check(browser, Path(scratch, name), width, screenshots)


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]) if sys.argv[2:] else None, sys.argv[3:] or ["scenarios/solar-single.toml"])
