//! The settings of a run. Each doc comment is also the flag's help.

use std::collections::BTreeMap;
use std::path::PathBuf;

use clap::{Args, Command, FromArgMatches};
use jiff::civil::{Date, Time};
use serde::{Deserialize, Serialize};

use super::battery::BatterySettings;
use super::tables::{FileSettings, SiteSettings, SourceSettings};
use crate::base::choices::*;
use crate::data::input::InMemory;
use crate::market::{Auction, BiddingZone, GreekCharge};
use crate::trading::policy::{PolicyFactory, Strategy};

// The headings that group the flags in the help.
const DATA: &str = "Data";
const WEATHER: &str = "Weather and vendors";
const LAYOUT: &str = "Reading unusual files";
const DAY: &str = "Delivery day";
const BACKTEST: &str = "Backtest";
const GATE: &str = "Gate closure";
const SCREENING: &str = "Screening";
const MODEL: &str = "Model";
const PRODUCTION: &str = "Production forecast";
const MARKET: &str = "Market";
const BIDDING: &str = "Bidding";
const AUCTIONS: &str = "Intraday auctions";
const INTRADAY_TRADING: &str = "Intraday trading";
const ORDERS: &str = "Orders";
const RECORD: &str = "Record";
const STEERING: &str = "Steering";
const SETTLEMENT: &str = "Settlement";
const PRICES: &str = "Price forecast";
const DOWNLOAD: &str = "Download";
const SCORE: &str = "Scoring";

/// Everything a command can be told. A field `price_impact` is the flag `--price-impact` and the
/// scenario key `price-impact`. A command ignores the settings that are not its own.
#[derive(Debug, Clone, Args, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
#[command(about = None, long_about = None, allow_negative_numbers = true)]
#[non_exhaustive]
pub struct Settings {
    /// A file or a folder of files; repeat it to join several on time
    #[arg(long, value_name = "FILE", help_heading = DATA)]
    pub data: Vec<PathBuf>,
    /// What reports call the plant; its site or its first file if not given
    #[arg(long, help_heading = DATA)]
    pub name: Option<String>,
    /// The auction to bid in, such as BE, DE-LU, GR or GB. It sets the day, gate closure, products,
    /// lot, tick, price range and currency
    #[arg(long, value_name = "ZONE", value_parser = zone_name, help_heading = DATA)]
    pub bidding_zone: Option<String>,
    /// In DE-LU, the plant's grid operator: 50Hertz, Amprion, TenneT or TransnetBW
    #[arg(long, value_name = "NAME", help_heading = DATA)]
    pub control_area: Option<String>,
    /// The local time zone. Without a bidding zone it also defines the delivery day; UTC if not given
    #[arg(long, value_name = "ZONE", help_heading = DATA)]
    pub timezone: Option<String>,
    /// The time zone that defines the delivery day, in place of the bidding zone's
    #[arg(long, value_name = "ZONE", help_heading = DATA)]
    pub auction_timezone: Option<String>,
    /// The plant's technology; told from the forecast's nights if not given
    #[arg(long, ignore_case = true, help_heading = DATA)]
    pub technology: Option<Technology>,
    /// Installed capacity, where the data has no capacity_mw
    #[arg(long, value_name = "MW", help_heading = DATA)]
    pub capacity: Option<f64>,
    /// The meter measures plant and battery together, so take the battery's flows out of actual_mw
    #[arg(long, help_heading = DATA)]
    pub meter_includes_battery: bool,
    /// The bidding zone or region to take from a file that has several
    #[arg(long, help_heading = DATA)]
    pub area: Option<String>,
    /// A further column known through the delivery day, such as a weather forecast; repeatable.
    /// Where there is no forecast_mw, the drivers make one
    #[arg(long, value_name = "COLUMN", help_heading = DATA)]
    pub driver: Vec<String>,
    /// The settlement period; the measurements' step if not given
    #[arg(long, value_name = "MINUTES", help_heading = DATA)]
    pub step: Option<u32>,
    /// The currency of prices; picks among a file's currencies, and converts nothing
    #[arg(long, value_name = "CODE", help_heading = DATA)]
    pub currency: Option<String>,

    /// A column with one vendor's forecast, to be blended with the others and the weather; repeatable
    #[arg(long, value_name = "COLUMN", help_heading = WEATHER)]
    pub vendor: Vec<String>,
    /// A driver, and the usual name of what it holds, as in WS=wind_speed_100m_kmh; repeatable
    #[arg(long, value_name = "COLUMN=NAME", help_heading = WEATHER)]
    pub weather: Vec<String>,
    /// The site's latitude, north of the equator
    #[arg(long, value_name = "DEGREES", help_heading = WEATHER)]
    pub latitude: Option<f64>,
    /// The site's longitude, east of Greenwich
    #[arg(long, value_name = "DEGREES", help_heading = WEATHER)]
    pub longitude: Option<f64>,
    /// The panels' tilt from the horizontal; a usual one for the latitude if not given
    #[arg(long, value_name = "DEGREES", help_heading = WEATHER)]
    pub tilt: Option<f64>,
    /// Where the panels face, clockwise from north, so that south is 180; the equator if not given
    #[arg(long, value_name = "DEGREES", help_heading = WEATHER)]
    pub azimuth: Option<f64>,
    /// The wind speed at hub height, in m/s, at which the turbines stop; 25 if not given
    #[arg(long, value_name = "SPEED", help_heading = WEATHER)]
    pub cut_out_speed: Option<f64>,

    /// Reads a header as a column, as in actual_mw=Meter; repeatable
    #[arg(long, value_name = "COLUMN=HEADER", help_heading = LAYOUT)]
    pub map: Vec<String>,
    /// Reads only the rows that have a value under a header, as in Type=Solar; repeatable
    #[arg(long, value_name = "HEADER=VALUE", help_heading = LAYOUT)]
    pub r#where: Vec<String>,
    /// What to do where files disagree; `last` lets the later one win, by order given and then by name
    #[arg(long, default_value_t = Overlap::Refuse, help_heading = LAYOUT)]
    pub overlap: Overlap,
    /// How the names of forecast files write their issue time, as in %Y%m%d_%H%M
    #[arg(long, value_name = "PATTERN", help_heading = LAYOUT)]
    pub issued_in_name: Option<String>,
    /// When an issue that has only a date becomes known; at the start of that day if not given
    #[arg(long, value_name = "TIME", help_heading = LAYOUT)]
    pub issue_time: Option<Time>,
    /// The zone of times that have no offset; the market's if not given
    #[arg(long, value_name = "ZONE", help_heading = LAYOUT)]
    pub data_timezone: Option<String>,
    /// The unit of power columns whose header names none; MW if not given
    #[arg(long, ignore_case = true, help_heading = LAYOUT)]
    pub unit: Option<Unit>,
    /// Whether a time marks its period's start or end, where the header does not say
    #[arg(long, ignore_case = true, help_heading = LAYOUT)]
    pub label: Option<Label>,
    /// How to read a date such as 01/02/2024, where the column does not show it
    #[arg(long, help_heading = LAYOUT)]
    pub date_order: Option<DateOrder>,
    /// The decimal mark, where the numbers do not show it
    #[arg(long, help_heading = LAYOUT)]
    pub decimal: Option<Decimal>,
    /// Files with reading options of their own.
    #[arg(skip)]
    pub file: Vec<FileSettings>,
    /// The sites of a portfolio.
    #[arg(skip)]
    pub site: Vec<SiteSettings>,

    /// The delivery day; the last one that the data allows if not given
    #[arg(long, value_name = "DATE", help_heading = DAY)]
    pub day: Option<Date>,
    /// The first delivery day; the first with enough history if not given
    #[arg(long, value_name = "DATE", help_heading = BACKTEST)]
    pub from: Option<Date>,
    /// The last delivery day, inclusive; the last with an outcome if not given
    #[arg(long, value_name = "DATE", help_heading = BACKTEST)]
    pub to: Option<Date>,

    /// When the auction closes on the day before delivery, on the market's clock
    #[arg(long, value_name = "TIME", default_value = "12:00", help_heading = GATE)]
    pub gate_closure: Time,
    /// Measurements and imbalance prices are known through this many days before delivery;
    /// 1 means up to gate closure
    #[arg(long, value_name = "DAYS", default_value_t = 2, help_heading = GATE)]
    pub measurement_lag: u32,

    /// Exits with status 3 if there is an alert, once all files are written
    #[arg(long, help_heading = "Alerts")]
    pub strict: bool,
    /// Lets other vendors, weather or climatology stand in on a day that has no forecast at all
    #[arg(long, help_heading = SCREENING)]
    pub fallback: bool,
    /// Takes meters and forecasts as they are, faults and all
    #[arg(long, help_heading = SCREENING)]
    pub no_screening: bool,

    /// A model's name; repeatable
    #[arg(long, value_name = "NAME", help_heading = MODEL)]
    pub model: Vec<String>,
    /// Days between refits; each model's own if not given
    #[arg(long, value_name = "DAYS", help_heading = MODEL)]
    pub refit_days: Option<usize>,
    /// The seed of every random stream
    #[arg(long, default_value_t = 0, help_heading = MODEL)]
    pub seed: u64,
    /// Threads to use; all cores if not given. Results do not depend on it
    #[arg(long, help_heading = MODEL)]
    pub threads: Option<usize>,
    /// The folder for the cache of fits; the command uses the user's cache folder if not given
    #[arg(long, value_name = "DIR", help_heading = MODEL)]
    pub cache: Option<PathBuf>,
    /// Neither reads nor keeps cached fits. Results do not depend on it
    #[arg(long, help_heading = MODEL)]
    pub no_cache: bool,
    /// The cache's size limit; 1000 if not given
    #[arg(long, value_name = "MB", help_heading = MODEL)]
    pub cache_mb: Option<usize>,

    /// Paths to simulate
    #[arg(long, default_value_t = 10_000, help_heading = PRODUCTION)]
    pub paths: usize,
    /// Days of history to train on
    #[arg(long, value_name = "DAYS", default_value_t = 730, help_heading = PRODUCTION)]
    pub window_days: usize,
    /// The diffusions' likelihood; gaussian for reverting and beta for tracking if not given
    #[arg(long, help_heading = PRODUCTION)]
    pub likelihood: Option<Likelihood>,
    /// Leaves days with an error above this share of capacity out of the diffusions' fits
    #[arg(long, value_name = "SHARE", help_heading = PRODUCTION)]
    pub drop_error_above: Option<f64>,
    /// The vendor's forecast is for the whole plant, so scale it to available_mw
    #[arg(long, help_heading = PRODUCTION)]
    pub forecast_ignores_outages: bool,
    /// A model.json written by `fit`, to use in place of fitting
    #[arg(long, value_name = "FILE", help_heading = PRODUCTION)]
    pub fitted: Option<PathBuf>,
    /// Your own quantiles or ensemble of output, by site or for the total; they are the model `given`
    #[arg(long, value_name = "FILE", help_heading = PRODUCTION)]
    pub quantiles: Option<PathBuf>,
    /// Corrects the levels of those quantiles by where recent output fell
    #[arg(long, help_heading = PRODUCTION)]
    pub recalibrate: bool,
    /// Also writes each site's quantiles, to site-quantiles.csv
    #[arg(long, help_heading = PRODUCTION)]
    pub per_site: bool,
    /// The percents between the quantiles that are written: 1, 2, 5, 10, 20 or 25
    #[arg(long, value_name = "PERCENT", default_value_t = 5, help_heading = PRODUCTION)]
    pub quantile_step: usize,
    /// Conditions the rest of the day on the measurements up to this time
    #[arg(long, value_name = "TIME", help_heading = "Intraday")]
    pub as_of: Option<String>,
    /// Also scores intraday forecasts made this many hours ahead; repeatable
    #[arg(long, value_name = "HOURS", help_heading = "Intraday scores")]
    pub lead_hours: Vec<usize>,

    /// Imbalance pricing; what the price columns imply if not given
    #[arg(long, ignore_case = true, help_heading = MARKET)]
    pub market: Option<Market>,
    /// How far each MWh of surplus lowers the imbalance price
    #[arg(long, value_name = "K", default_value_t = 0.0, help_heading = MARKET)]
    pub price_impact: f64,
    /// The length of a day-ahead product, 15, 30 or 60; the settlement period if not given
    #[arg(long, value_name = "MINUTES", help_heading = MARKET)]
    pub product_minutes: Option<u32>,
    /// Bids are whole multiples of this
    #[arg(long, value_name = "MW", help_heading = MARKET)]
    pub lot_size: Option<f64>,
    /// Limit prices are whole multiples of this
    #[arg(long, value_name = "PRICE", help_heading = MARKET)]
    pub price_tick: Option<f64>,
    /// The lowest limit price that the auction accepts
    #[arg(long, value_name = "PRICE", help_heading = MARKET)]
    pub price_floor: Option<f64>,
    /// The highest limit price that the auction accepts
    #[arg(long, value_name = "PRICE", help_heading = MARKET)]
    pub price_cap: Option<f64>,
    /// Whether bids may lean on the expected imbalance price; the bidding zone's rule if not given
    #[arg(long, ignore_case = true, value_name = "RULE", help_heading = MARKET)]
    pub deliberate_imbalance: Option<DeliberateImbalance>,
    /// Applies the Greek monthly non-compliance charge
    #[arg(long, help_heading = MARKET)]
    pub greek_charge: bool,
    /// The Greek charge's parameters.
    #[arg(skip)]
    pub greek: GreekCharge,

    /// How to bid; repeatable
    #[arg(long, value_name = "NAME", help_heading = BIDDING)]
    pub strategy: Vec<Strategy>,
    /// Under single pricing, bids stay between the quantiles a and 1 - a
    #[arg(long, value_name = "A", default_value_t = 0.2, help_heading = BIDDING)]
    pub band: f64,
    /// The weight w of CVaR against the mean, from 0 to 1
    #[arg(long, value_name = "W", default_value_t = 0.0, help_heading = BIDDING)]
    pub risk_weight: f64,
    /// What risk is measured on
    #[arg(long, default_value_t = RiskBasis::Imbalance, help_heading = BIDDING)]
    pub risk_basis: RiskBasis,
    /// Joint scenarios of output and prices
    #[arg(long, default_value_t = 1000, help_heading = BIDDING)]
    pub scenarios: usize,
    /// Where expected spreads come from: smoothed, the default, or any price model; repeatable
    #[arg(long, value_name = "NAME", help_heading = BIDDING)]
    pub spread_model: Vec<String>,
    /// Your own forecast of the day-ahead price, as points or quantiles, in place of the price model
    #[arg(long, value_name = "FILE", help_heading = BIDDING)]
    pub price_forecast: Option<PathBuf>,
    /// The share of the portfolio that can stop, from 0 to 1; it is offered at a limit price
    #[arg(long, value_name = "SHARE", default_value_t = 0.0, help_heading = BIDDING)]
    pub curtailable: f64,
    /// The cost of producing one MWh
    #[arg(long, value_name = "PRICE", default_value_t = 0.0, help_heading = BIDDING)]
    pub marginal_cost: f64,
    /// The subsidy earned on each MWh produced
    #[arg(long, value_name = "PRICE", default_value_t = 0.0, help_heading = BIDDING)]
    pub subsidy: f64,
    /// No subsidy is paid while the day-ahead price is negative
    #[arg(long, help_heading = BIDDING)]
    pub no_subsidy_at_negative_prices: bool,
    /// How bids.csv is written
    #[arg(long, default_value_t = BidsFormat::Standard, help_heading = BIDDING)]
    pub bids_format: BidsFormat,
    /// Orders in the layout of bids.csv: for `backtest` the strategy `given`, and for `clear` what was really sent
    #[arg(long, value_name = "FILE", help_heading = "Your own orders")]
    pub bids: Option<PathBuf>,
    /// Also runs `optimal` or `quantile` at other values of this setting
    #[arg(long, help_heading = "Frontier")]
    pub sweep: Option<Sweep>,

    /// Bids for this many days from --day on, all from what is known at the first day's gate closure
    #[arg(
        long,
        value_name = "COUNT",
        default_value_t = 1,
        help_heading = "Weekends"
    )]
    pub days: u8,

    /// The auction to bid in or to clear; day-ahead if not given. A backtest adds each one named to the day-ahead auction
    #[arg(long, value_name = "NAME", ignore_case = true, help_heading = AUCTIONS)]
    pub auction: Vec<Auction>,
    /// What the exchange charges for each MWh that is bought or sold intraday
    #[arg(long, value_name = "PRICE", default_value_t = 0.0, help_heading = INTRADAY_TRADING)]
    pub intraday_fee: f64,
    /// A change in the forecast is bought up to this far above the day-ahead price, and sold down to this far below
    #[arg(long, value_name = "PRICE", default_value_t = 50.0, help_heading = INTRADAY_TRADING)]
    pub intraday_margin: f64,
    /// What a battery cannot deliver is traded away up to this far from the day-ahead price
    #[arg(long, value_name = "PRICE", default_value_t = 500.0, help_heading = INTRADAY_TRADING)]
    pub repair_margin: f64,
    /// Lets a battery move its trades to products that gain this much for each MWh; those orders have no limit price
    #[arg(long, value_name = "PRICE", help_heading = INTRADAY_TRADING)]
    pub least_move_gain: Option<f64>,
    /// The meter reports within minutes, so a backtest's IDA3 may read that morning's
    #[arg(long, help_heading = INTRADAY_TRADING)]
    pub morning_meter: bool,
    /// A smaller change in the position of the plants, or of a battery, is not traded
    #[arg(long, value_name = "MW", default_value_t = 0.0, help_heading = INTRADAY_TRADING)]
    pub least_trade: f64,
    /// The most to buy or sell in one product of an intraday auction
    #[arg(long, value_name = "MW", help_heading = INTRADAY_TRADING)]
    pub largest_trade: Option<f64>,

    /// Also writes the bids in this form; repeatable
    #[arg(long, value_name = "FORM", help_heading = ORDERS)]
    pub orders: Vec<OrderForm>,
    /// For nord-pool: the saved reply of GET /auctions/{id}, which names the day's contracts; {day} stands for the date, and {auction} for its name
    #[arg(long, value_name = "FILE", help_heading = ORDERS)]
    pub auction_file: Option<PathBuf>,
    /// For nord-pool: the trading portfolio's name
    #[arg(long, value_name = "NAME", help_heading = ORDERS)]
    pub portfolio: Option<String>,
    /// For nord-pool: its code for the delivery area; the control area's or the bidding zone's if not given
    #[arg(long, value_name = "CODE", help_heading = ORDERS)]
    pub order_area: Option<String>,
    /// For ess: the balance responsible party's Energy Identification Code
    #[arg(long, value_name = "EIC", help_heading = ORDERS)]
    pub sender: Option<String>,
    /// For ess: the grid operator's Energy Identification Code
    #[arg(long, value_name = "EIC", help_heading = ORDERS)]
    pub receiver: Option<String>,
    /// For ess: the schedule's revision; raise it each time that a day is sent again
    #[arg(long, value_name = "NUMBER", default_value_t = 1, help_heading = ORDERS)]
    pub revision: u32,

    /// The desk's record of what was bid and traded, an SQLite file; `bid` creates it
    #[arg(long, value_name = "FILE", help_heading = RECORD)]
    pub record: Option<PathBuf>,
    /// The exchange's own trades, as Nord Pool's JSON or a table; they outrank the data's prices
    #[arg(long, value_name = "FILE", help_heading = "Clearing")]
    pub trades: Option<PathBuf>,
    /// Clears the day again, at prices or with orders that have been corrected since
    #[arg(long, help_heading = "Clearing")]
    pub reclear: bool,
    /// Takes back the exchange's trades that were recorded, and clears at the data's prices
    #[arg(long, help_heading = "Clearing")]
    pub discard_trades: bool,
    /// Records that an intraday auction ended without a result, so that the position stays as it was
    #[arg(long, help_heading = "Clearing")]
    pub no_result: bool,

    /// Also steers the plants and batteries of `optimal` on the expected imbalance price
    #[arg(long, help_heading = "Steered backtest")]
    pub steer: bool,
    /// How long after a period's end its imbalance price is known
    #[arg(long, value_name = "MINUTES", default_value_t = 15, help_heading = STEERING)]
    pub imbalance_delay: u32,
    /// The same for system_imbalance_mw; that of the imbalance price if not given
    #[arg(long, value_name = "MINUTES", help_heading = STEERING)]
    pub system_imbalance_delay: Option<u32>,
    /// The same for imbalance_price_estimate; that of the imbalance price if not given
    #[arg(long, value_name = "MINUTES", help_heading = STEERING)]
    pub price_estimate_delay: Option<u32>,
    /// The largest imbalance that steering aims at, for the whole portfolio
    #[arg(long, value_name = "MW", help_heading = STEERING)]
    pub max_deviation: Option<f64>,
    /// The least time between two switches of a site
    #[arg(long, value_name = "MINUTES", default_value_t = 0, help_heading = STEERING)]
    pub min_switch_minutes: u32,

    /// The grid operator's invoice, with the columns time, imbalance_mwh and amount
    #[arg(long, value_name = "FILE", help_heading = SETTLEMENT)]
    pub invoice: Option<PathBuf>,
    /// Which owners, fees, subsidies and costs count; the bid's if not given, with an alert if they have changed
    #[arg(long, ignore_case = true, help_heading = SETTLEMENT)]
    pub terms: Option<SettlementTerms>,

    /// What to forecast: day-ahead, spread, up-cost, down-cost, or any column
    #[arg(long, value_name = "NAME", default_value = "day-ahead", help_heading = PRICES)]
    pub target: String,
    /// Forecasts this many days ahead, up to 7, and scores each lead
    #[arg(long, value_name = "DAYS", default_value_t = 1, help_heading = PRICES)]
    pub days_ahead: usize,
    /// A public holiday; repeatable
    #[arg(long, value_name = "DATE", help_heading = PRICES)]
    pub holiday: Vec<Date>,

    /// A file of quantiles or ensemble members; repeatable
    #[arg(long, value_name = "FILE", help_heading = SCORE)]
    pub forecast: Vec<PathBuf>,
    /// The forecast that skill is measured against; climatology if not given
    #[arg(long, value_name = "NAME", help_heading = SCORE)]
    pub baseline: Option<String>,

    /// What to fetch, as in elia:solar or entsoe:day-ahead-prices:NL; repeatable
    #[arg(long, value_name = "SERVICE:SERIES", help_heading = DOWNLOAD)]
    pub source: Vec<SourceSettings>,
    /// Where the files are kept
    #[arg(long, value_name = "DIR", default_value = "downloads", help_heading = DOWNLOAD)]
    pub download_folder: PathBuf,
    /// The first day to fetch; two years before the last if not given
    #[arg(long, value_name = "DATE", help_heading = DOWNLOAD)]
    pub download_from: Option<Date>,
    /// The last day to fetch; tomorrow if not given
    #[arg(long, value_name = "DATE", help_heading = DOWNLOAD)]
    pub download_to: Option<Date>,
    /// Fetches only the prices of today and tomorrow that are still missing; quick enough for every quarter hour
    #[arg(long, conflicts_with_all = ["download_from", "download_to"], help_heading = DOWNLOAD)]
    pub download_latest_prices: bool,
    /// How long one reply may take
    #[arg(long, value_name = "SECONDS", default_value_t = 180, help_heading = DOWNLOAD)]
    pub download_timeout: u64,

    /// A battery beside the plant.
    #[command(flatten)]
    pub battery: BatterySettings,

    /// Data that is held in memory, under the path that stands for it.
    #[arg(skip)]
    #[serde(skip)]
    pub(crate) in_memory: BTreeMap<PathBuf, InMemory>,
    /// The user's own policies, for a backtest.
    #[arg(skip)]
    #[serde(skip)]
    pub(crate) policies: Vec<PolicyFactory>,
    /// How many days before its own auction closes `day` is decided: 2 for Monday on a Friday.
    #[arg(skip)]
    #[serde(skip)]
    pub(crate) days_early: u8,
    /// The auction by whose gate data must be known.
    #[arg(skip)]
    #[serde(skip)]
    pub(crate) gate_of: Auction,
}

/// Parses `--bidding-zone` into the zone's usual name.
fn zone_name(given: &str) -> crate::Result<String> {
    Ok(BiddingZone::named(given)?.name.into())
}

impl Default for Settings {
    fn default() -> Self {
        let no_flags = Self::augment_args(Command::new("jacobid")).get_matches_from(["jacobid"]);
        Self::from_arg_matches(&no_flags).expect("every setting has a default")
    }
}
