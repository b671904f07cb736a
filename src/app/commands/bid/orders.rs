//! Validates the leading strategy's orders, and writes them in the forms that `--orders` asks for.

use std::ops::Range;
use std::path::{Path, PathBuf};

use jiff::civil::Date;

use crate::app::commands::findings::Findings;
use crate::app::commands::pipeline::Inputs;
use crate::app::commands::schedule::Schedule;
use crate::app::record::Record;
use crate::app::report::File;
use crate::app::report::shared::bids::{BidBook, dialect, leading};
use crate::app::settings::Settings;
use crate::base::choices::OrderForm;
use crate::base::error::{Error, Result};
use crate::base::findings::AlertCode;
use crate::base::table::LongTable;
use crate::base::text::distinct;
use crate::base::units::Price;
use crate::data::input::Fingerprint;
use crate::data::series::{Panel, column};
use crate::market::forms::{OrderBook, Parties, PriceRange, SavedAuction, curve_table, volume_at};
use crate::market::{Auction, BiddingZone, ControlArea};

/// In `auction-file`, this stands for the delivery day.
const DAY_IN_PATH: &str = "{day}";

/// And this for the auction's name.
const AUCTION_IN_PATH: &str = "{auction}";

/// The warning that comes with every schedule of `bid`.
pub const UNRECORDED_SCHEDULE: &str = "the ESS schedule is computed from this run's bids and not \
    taken from a record, so it can differ from what was sold; bid with --record, and nominate with \
    `jacobid clear`";

/// One day's orders in the forms asked for.
#[derive(Default)]
pub struct OrderFiles {
    pub files: Vec<File>,
    /// What the record needs to know of the ESS schedule among them.
    pub schedule: Option<Schedule>,
}

/// One file for each form. The hash of any file that is read for them is added to `fingerprints`.
///
/// An order that the exchange would refuse is an error if a form is asked for, and else an alert.
pub fn files(
    inputs: &Inputs,
    bids: &BidBook,
    findings: &mut Findings,
    fingerprints: &mut Vec<Fingerprint>,
) -> Result<OrderFiles> {
    let forms = distinct(inputs.settings().orders.iter().copied());
    let lead = &bids.listed[leading(&bids.listed)];
    if bids.listed.len() > 1 && !forms.is_empty() {
        findings.note(format!("the orders are those of `{}`", lead.label));
    }
    let book = &bids.orders(bids.days[0].day, lead);
    match book.check() {
        Err(error) if !forms.is_empty() => return Err(error),
        Err(error) if inputs.settings().bidding_zone.is_some() => {
            let message = format!("{error}. The bids are written as they are");
            findings.alert(AlertCode::OrderInvalid, message);
        }
        _ => {}
    }
    let mut made = OrderFiles::default();
    for form in forms {
        let file = match form {
            OrderForm::Curve => curve(inputs, book)?,
            OrderForm::NordPool => nord_pool(inputs, book, findings, fingerprints)?,
            OrderForm::Ess if bids.auction.is_intraday() => {
                findings
                    .note("the next revision of the ESS schedule is written by `jacobid clear`");
                continue;
            }
            OrderForm::Ess => made.schedule.insert(ess(inputs, book, findings)?).file(),
        };
        made.files.push(file);
    }
    Ok(made)
}

/// Refuses settings with which a later day would be given the first day's auction.
pub fn validate(settings: &Settings) -> Result<()> {
    let needs_several = settings.days > 1 && settings.orders.contains(&OrderForm::NordPool);
    let names_one = |path: &Path| !path.to_string_lossy().contains(DAY_IN_PATH);
    if needs_several && settings.auction_file.as_deref().is_some_and(names_one) {
        let problem = format!(
            "each day has its own auction; save them under names with their dates, and give a name \
             such as auction-{DAY_IN_PATH}.json"
        );
        return Err(Error::setting("auction-file", problem));
    }
    Ok(())
}

fn saved_auction_path(path: &Path, day: Date, auction: Auction) -> PathBuf {
    let Some(text) = path.to_str() else {
        return path.into();
    };
    let of_day = text.replace(DAY_IN_PATH, &day.to_string());
    of_day.replace(AUCTION_IN_PATH, auction.name()).into()
}

/// The day-ahead auction and the intraday ones can have the very same contracts, so only the name of a
/// saved auction tells which it is.
fn check_names_auction(path: &Path, auction: Auction) -> Result<()> {
    let name = path.to_string_lossy().to_lowercase();
    if !auction.is_intraday() || name.contains(auction.name()) {
        return Ok(());
    }
    let problem = format!(
        "each auction has its own file, and this one's name lacks `{auction}`; give a name such as \
         {AUCTION_IN_PATH}-{DAY_IN_PATH}.json"
    );
    Err(Error::setting("auction-file", problem))
}

/// The value of a setting that a form cannot do without.
fn needed<T>(value: Option<T>, setting: &str, form: OrderForm) -> Result<T> {
    value.ok_or_else(|| Error::setting(setting, format!("`--orders {form}` needs it")))
}

/// Alerts that a German order names the area `written`, where its receiver expects a control area.
fn ask_for_control_area(findings: &mut Findings, form: OrderForm, written: &str) {
    let message = format!(
        "`--orders {form}` names the area {written}, but in {} the receiver expects a control \
         area; set --control-area to one of {}",
        ControlArea::ZONE,
        ControlArea::names()
    );
    findings.alert(AlertCode::ControlAreaMissing, message);
}

/// Nord Pool's code for the delivery area: `--order-area`, or else that of the control area or the
/// zone. An `--order-area` that names a control area in other words gives way to `--control-area`.
fn nord_pool_area<'a>(settings: &'a Settings, zone: &BiddingZone) -> Result<&'a str> {
    let given = settings.order_area.as_deref();
    let Some(control_area) = settings.control_area()? else {
        return Ok(given.unwrap_or(zone.name));
    };
    let is_other_name = |name: &str| {
        ControlArea::find(name).is_some() && !name.eq_ignore_ascii_case(control_area.nord_pool_code)
    };
    Ok(given
        .filter(|name| !is_other_name(name))
        .unwrap_or(control_area.nord_pool_code))
}

fn curve(inputs: &Inputs, book: &OrderBook) -> Result<File> {
    let range = PriceRange {
        floor: needed(book.floor, "price-floor", OrderForm::Curve)?,
        cap: needed(book.cap, "price-cap", OrderForm::Curve)?,
        tick: needed(book.tick, "price-tick", OrderForm::Curve)?,
    };
    let table = curve_table(book, range);
    let table = LongTable::new(1, move |_| table.clone());
    Ok(File::Table {
        name: "curve",
        table,
        dialect: dialect(inputs.settings().bids_format),
    })
}

fn nord_pool(
    inputs: &Inputs,
    book: &OrderBook,
    findings: &mut Findings,
    fingerprints: &mut Vec<Fingerprint>,
) -> Result<File> {
    let settings = inputs.settings();
    let form = OrderForm::NordPool;
    let zone = needed(settings.zone(), "bidding-zone", form)?;
    let area = nord_pool_area(settings, zone)?;
    let is_control_area = ControlArea::ALL
        .iter()
        .any(|known| known.nord_pool_code.eq_ignore_ascii_case(area));
    if settings.has_control_areas() && settings.control_area.is_none() && !is_control_area {
        ask_for_control_area(findings, form, area);
    }
    let portfolio = needed(settings.portfolio.as_deref(), "portfolio", form)?;
    let path = needed(settings.auction_file.as_deref(), "auction-file", form)?;
    let path = saved_auction_path(path, book.day, settings.gate_of);
    check_names_auction(&path, settings.gate_of)?;
    let (bytes, fingerprint) = Fingerprint::read(&path, None)?;
    let auction = SavedAuction::parse(&fingerprint.file, &bytes)?;
    fingerprints.push(fingerprint);

    let currency = inputs.currency().0.unwrap_or(zone.auction.currency.into());
    auction.check_portfolio(portfolio, &currency)?;
    let range = auction.range(&currency, book.tick.unwrap_or(zone.auction.tick))?;
    // Validate again with the saved auction's cap, since a step with a higher limit would never
    // sell. A limit below its floor does no harm: such a step sells at any price.
    let mut capped = book.clone();
    capped.cap = Some(range.cap);
    capped.check()?;
    let content = auction.curve_order(book, range, portfolio, area)?;
    Ok(File::Text {
        name: "nord-pool-order.json",
        content,
    })
}

/// Who sends an ESS schedule to whom, and for which area.
pub fn schedule_parties<'a>(
    settings: &'a Settings,
    findings: &mut Findings,
) -> Result<Parties<'a>> {
    let form = OrderForm::Ess;
    let zone = needed(settings.zone(), "bidding-zone", form)?;
    let control_area = settings.control_area()?;
    if settings.has_control_areas() && control_area.is_none() {
        ask_for_control_area(findings, form, zone.eic);
    }
    Ok(Parties {
        area: control_area.map_or(zone.eic, |area| area.eic),
        sender: needed(settings.sender.as_deref(), "sender", form)?,
        receiver: needed(settings.receiver.as_deref(), "receiver", form)?,
    })
}

/// An ESS schedule has no prices. It holds the volume that cleared where the day-ahead price is
/// known, and all that is offered elsewhere.
fn ess(inputs: &Inputs, book: &OrderBook, findings: &mut Findings) -> Result<Schedule> {
    let settings = inputs.settings();
    let parties = schedule_parties(settings, findings)?;
    findings.note(UNRECORDED_SCHEDULE);
    let mut volumes = Vec::new();
    let mut lacks_clearing_price = false;
    for curve in &book.curves {
        let offered = volume_at(curve, Price(f64::MAX));
        match clearing_price(inputs.panel(), curve.delivery.clone()) {
            Some(price) => volumes.push(volume_at(curve, price)),
            None => {
                let depends_on_price = volume_at(curve, Price(f64::MIN)) < offered;
                lacks_clearing_price |= depends_on_price;
                volumes.push(offered);
            }
        }
    }
    if lacks_clearing_price {
        let message = "the schedule holds all that is offered, since the data lacks a clearing \
                       price for each product; after the auction, add the day's prices and run \
                       again, with a --step no longer than a product";
        findings.alert(AlertCode::ScheduleUncleared, message);
    }
    let last = match Record::open_if_named(settings.record.as_deref())? {
        Some(record) => record.nomination(book.day)?,
        None => None,
    };
    Schedule::new(book, &volumes, &parties, settings.revision, last)
}

/// The day-ahead price of the product that is delivered in these Unix seconds. `None` if the data
/// lacks it, or if the data's periods are too long to tell it from its neighbours' prices.
fn clearing_price(panel: &Panel, seconds: Range<i64>) -> Option<Price> {
    let calendar = &panel.calendar;
    if seconds.end - seconds.start < calendar.step_seconds() {
        return None;
    }
    let periods = calendar.containing(seconds.start)..calendar.containing(seconds.end);
    let day_ahead = panel.column(column::DAY_AHEAD);
    let prices: Vec<f64> = periods
        .map(|period| day_ahead.get(period))
        .collect::<Option<_>>()?;
    Some(Price::mean(prices.into_iter().map(Price)))
}
