"""Every setting, with its type. python/type_settings.py writes this file from the core's own list."""

import datetime
import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, TypedDict

from ._frames import Data, Table
from ._report import Report

if TYPE_CHECKING:
    from ._forecasts import Forecaster


class Settings(TypedDict, total=False):
    """The keyword arguments of every command. `price_impact` is the flag `--price-impact`."""

    name: str
    """What reports call the plant; its site or its first file if not given"""
    bidding_zone: str
    """The auction to bid in, such as BE, DE-LU, GR or GB. It sets the day, gate closure, products, lot, tick, price
    range and currency"""
    control_area: str
    """In DE-LU, the plant's grid operator: 50Hertz, Amprion, TenneT or TransnetBW"""
    timezone: str
    """The local time zone. Without a bidding zone it also defines the delivery day; UTC if not given"""
    auction_timezone: str
    """The time zone that defines the delivery day, in place of the bidding zone's"""
    technology: Literal["solar", "wind", "mixed"]
    """The plant's technology; told from the forecast's nights if not given"""
    capacity: float
    """Installed capacity, where the data has no capacity_mw"""
    meter_includes_battery: bool
    """The meter measures plant and battery together, so take the battery's flows out of actual_mw"""
    area: str
    """The bidding zone or region to take from a file that has several"""
    driver: str | Sequence[str]
    """A further column known through the delivery day, such as a weather forecast; repeatable. Where there is no
    forecast_mw, the drivers make one"""
    step: int
    """The settlement period; the measurements' step if not given"""
    currency: str
    """The currency of prices; picks among a file's currencies, and converts nothing"""
    vendor: str | Sequence[str]
    """A column with one vendor's forecast, to be blended with the others and the weather; repeatable"""
    weather: str | Sequence[str]
    """A driver, and the usual name of what it holds, as in WS=wind_speed_100m_kmh; repeatable"""
    latitude: float
    """The site's latitude, north of the equator"""
    longitude: float
    """The site's longitude, east of Greenwich"""
    tilt: float
    """The panels' tilt from the horizontal; a usual one for the latitude if not given"""
    azimuth: float
    """Where the panels face, clockwise from north, so that south is 180; the equator if not given"""
    cut_out_speed: float
    """The wind speed at hub height, in m/s, at which the turbines stop; 25 if not given"""
    map: str | Sequence[str] | Mapping[str, str]
    """Reads a header as a column, as in actual_mw=Meter; repeatable"""
    where: str | Sequence[str] | Mapping[str, str]
    """Reads only the rows that have a value under a header, as in Type=Solar; repeatable"""
    overlap: Literal["refuse", "last"]
    """What to do where files disagree; `last` lets the later one win, by order given and then by name"""
    issued_in_name: str
    """How the names of forecast files write their issue time, as in %Y%m%d_%H%M"""
    issue_time: str | datetime.time
    """When an issue that has only a date becomes known; at the start of that day if not given"""
    data_timezone: str
    """The zone of times that have no offset; the market's if not given"""
    unit: Literal["kw", "mw", "kwh", "mwh", "w", "wh"]
    """The unit of power columns whose header names none; MW if not given"""
    label: Literal["start", "end"]
    """Whether a time marks its period's start or end, where the header does not say"""
    date_order: Literal["day-first", "month-first"]
    """How to read a date such as 01/02/2024, where the column does not show it"""
    decimal: Literal["point", "comma"]
    """The decimal mark, where the numbers do not show it"""
    day: str | datetime.date
    """The delivery day; the last one that the data allows if not given"""
    from_: str | datetime.date
    """The first delivery day; the first with enough history if not given"""
    to: str | datetime.date
    """The last delivery day, inclusive; the last with an outcome if not given"""
    gate_closure: str | datetime.time
    """When the auction closes on the day before delivery, on the market's clock"""
    measurement_lag: int
    """Measurements and imbalance prices are known through this many days before delivery; 1 means up to gate closure"""
    strict: bool
    """Exits with status 3 if there is an alert, once all files are written"""
    fallback: bool
    """Lets other vendors, weather or climatology stand in on a day that has no forecast at all"""
    no_screening: bool
    """Takes meters and forecasts as they are, faults and all"""
    model: str | Sequence[str]
    """A model's name; repeatable"""
    refit_days: int
    """Days between refits; each model's own if not given"""
    seed: int
    """The seed of every random stream"""
    threads: int
    """Threads to use; all cores if not given. Results do not depend on it"""
    cache: str | os.PathLike[str]
    """The folder for the cache of fits; the command uses the user's cache folder if not given"""
    no_cache: bool
    """Neither reads nor keeps cached fits. Results do not depend on it"""
    cache_mb: int
    """The cache's size limit; 1000 if not given"""
    paths: int
    """Paths to simulate"""
    window_days: int
    """Days of history to train on"""
    likelihood: Literal["gaussian", "beta"]
    """The diffusions' likelihood; gaussian for reverting and beta for tracking if not given"""
    drop_error_above: float
    """Leaves days with an error above this share of capacity out of the diffusions' fits"""
    forecast_ignores_outages: bool
    """The vendor's forecast is for the whole plant, so scale it to available_mw"""
    fitted: "str | os.PathLike[str] | Report | Forecaster"
    """A model.json written by `fit`, to use in place of fitting"""
    quantiles: Table
    """Your own quantiles or ensemble of output, by site or for the total; they are the model `given`"""
    recalibrate: bool
    """Corrects the levels of those quantiles by where recent output fell"""
    per_site: bool
    """Also writes each site's quantiles, to site-quantiles.csv"""
    quantile_step: int
    """The percents between the quantiles that are written: 1, 2, 5, 10, 20 or 25"""
    as_of: str | datetime.datetime
    """Conditions the rest of the day on the measurements up to this time"""
    lead_hours: int | Sequence[int]
    """Also scores intraday forecasts made this many hours ahead; repeatable"""
    market: Literal["single", "dual"]
    """Imbalance pricing; what the price columns imply if not given"""
    price_impact: float
    """How far each MWh of surplus lowers the imbalance price"""
    product_minutes: int
    """The length of a day-ahead product, 15, 30 or 60; the settlement period if not given"""
    lot_size: float
    """Bids are whole multiples of this"""
    price_tick: float
    """Limit prices are whole multiples of this"""
    price_floor: float
    """The lowest limit price that the auction accepts"""
    price_cap: float
    """The highest limit price that the auction accepts"""
    deliberate_imbalance: Literal["allowed", "forbidden"]
    """Whether bids may lean on the expected imbalance price; the bidding zone's rule if not given"""
    greek_charge: bool
    """Applies the Greek monthly non-compliance charge"""
    strategy: (
        Literal["perfect", "point", "constant", "all-or-nothing", "quantile", "optimal", "sent", "given", "custom"]
        | Sequence[
            Literal["perfect", "point", "constant", "all-or-nothing", "quantile", "optimal", "sent", "given", "custom"]
        ]
    )
    """How to bid; repeatable"""
    band: float
    """Under single pricing, bids stay between the quantiles a and 1 - a"""
    risk_weight: float
    """The weight w of CVaR against the mean, from 0 to 1"""
    risk_basis: Literal["imbalance", "total"]
    """What risk is measured on"""
    scenarios: int
    """Joint scenarios of output and prices"""
    spread_model: str | Sequence[str]
    """Where expected spreads come from: smoothed, the default, or any price model; repeatable"""
    price_forecast: Table
    """Your own forecast of the day-ahead price, as points or quantiles, in place of the price model"""
    curtailable: float
    """The share of the portfolio that can stop, from 0 to 1; it is offered at a limit price"""
    marginal_cost: float
    """The cost of producing one MWh"""
    subsidy: float
    """The subsidy earned on each MWh produced"""
    no_subsidy_at_negative_prices: bool
    """No subsidy is paid while the day-ahead price is negative"""
    bids_format: Literal["standard", "local"]
    """How bids.csv is written"""
    bids: Table
    """Orders in the layout of bids.csv: for `backtest` the strategy `given`, and for `clear` what was really sent"""
    sweep: Literal["band", "risk-weight", "battery-size"]
    """Also runs `optimal` or `quantile` at other values of this setting"""
    days: int
    """Bids for this many days from --day on, all from what is known at the first day's gate closure"""
    auction: Literal["day-ahead", "ida1", "ida2", "ida3"] | Sequence[Literal["day-ahead", "ida1", "ida2", "ida3"]]
    """The auction to bid in or to clear; day-ahead if not given. A backtest adds each one named to the day-ahead
    auction"""
    intraday_fee: float
    """What the exchange charges for each MWh that is bought or sold intraday"""
    intraday_margin: float
    """A change in the forecast is bought up to this far above the day-ahead price, and sold down to this far below"""
    repair_margin: float
    """What a battery cannot deliver is traded away up to this far from the day-ahead price"""
    least_move_gain: float
    """Lets a battery move its trades to products that gain this much for each MWh; those orders have no limit price"""
    morning_meter: bool
    """The meter reports within minutes, so a backtest's IDA3 may read that morning's"""
    least_trade: float
    """A smaller change in the position of the plants, or of a battery, is not traded"""
    largest_trade: float
    """The most to buy or sell in one product of an intraday auction"""
    orders: Literal["curve", "nord-pool", "ess"] | Sequence[Literal["curve", "nord-pool", "ess"]]
    """Also writes the bids in this form; repeatable"""
    auction_file: str | os.PathLike[str]
    """For nord-pool: the saved reply of GET /auctions/{id}, which names the day's contracts; {day} stands for the date,
    and {auction} for its name"""
    portfolio: str
    """For nord-pool: the trading portfolio's name"""
    order_area: str
    """For nord-pool: its code for the delivery area; the control area's or the bidding zone's if not given"""
    sender: str
    """For ess: the balance responsible party's Energy Identification Code"""
    receiver: str
    """For ess: the grid operator's Energy Identification Code"""
    revision: int
    """For ess: the schedule's revision; raise it each time that a day is sent again"""
    record: str | os.PathLike[str]
    """The desk's record of what was bid and traded, an SQLite file; `bid` creates it"""
    trades: Table
    """The exchange's own trades, as Nord Pool's JSON or a table; they outrank the data's prices"""
    reclear: bool
    """Clears the day again, at prices or with orders that have been corrected since"""
    discard_trades: bool
    """Takes back the exchange's trades that were recorded, and clears at the data's prices"""
    no_result: bool
    """Records that an intraday auction ended without a result, so that the position stays as it was"""
    steer: bool
    """Also steers the plants and batteries of `optimal` on the expected imbalance price"""
    imbalance_delay: int
    """How long after a period's end its imbalance price is known"""
    system_imbalance_delay: int
    """The same for system_imbalance_mw; that of the imbalance price if not given"""
    price_estimate_delay: int
    """The same for imbalance_price_estimate; that of the imbalance price if not given"""
    max_deviation: float
    """The largest imbalance that steering aims at, for the whole portfolio"""
    min_switch_minutes: int
    """The least time between two switches of a site"""
    invoice: Table
    """The grid operator's invoice, with the columns time, imbalance_mwh and amount"""
    terms: Literal["bid", "current"]
    """Which owners, fees, subsidies and costs count; the bid's if not given, with an alert if they have changed"""
    target: str
    """What to forecast: day-ahead, spread, up-cost, down-cost, or any column"""
    days_ahead: int
    """Forecasts this many days ahead, up to 7, and scores each lead"""
    holiday: str | datetime.date | Sequence[str | datetime.date]
    """A public holiday; repeatable"""
    forecast: Data
    """A file of quantiles or ensemble members; repeatable"""
    baseline: str
    """The forecast that skill is measured against; climatology if not given"""
    battery_mw: float
    """The power of a battery beside the plant, which the strategy `optimal` then plans"""
    battery_mwh: float
    """The energy that it holds"""
    battery_efficiency: float
    """The share that a round trip gives back; 0.88 if not given"""
    battery_wear: float
    """The cost of each MWh discharged; 0 if not given"""
    battery_grid_charging: bool
    """Lets it charge from the grid, and not only from the plant"""
    battery_grid_limit: float
    """The most that plant and battery together may feed in or draw"""
    battery_least_mwh: float
    """The least charge to keep; 0 if not given"""
    battery_most_mwh: float
    """The most charge to hold; all of its energy if not given"""
    battery_cycles: float
    """The most full cycles in a day; no limit if not given"""
    battery_start_mwh: float
    """The charge as the delivery day starts; worked out from its readings and today's plan if not given"""
    battery_reserve_minutes: float
    """How long it must be able to hold the reserve that is sold; 15 if not given"""
    battery_cost: float
    """What it costs to build, for the payback; the next two are added to it"""
    battery_cost_per_mw: float
    """What each MW of its power costs to build"""
    battery_cost_per_mwh: float
    """What each MWh of its energy costs to build"""
    battery_price_model: str
    """The price model that it is planned on; shape+lear if not given"""
    site: Sequence[Mapping[str, Any]]
    """The sites of a portfolio, each with the keys of a [[site]] table; its data may be DataFrames"""
    file: Sequence[Mapping[str, Any]]
    """Data with reading options of its own, each with the keys of a [[file]] table"""
    greek: Mapping[str, Any]
    """The Greek charge's parameters, with the keys of the [greek] table"""
