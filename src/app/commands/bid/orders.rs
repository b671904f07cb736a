//! Checks the leading plan's bids, and writes them in the forms asked for.

use std::ops::Range;

use crate::app::commands::findings::Findings;
use crate::app::commands::pipeline::Inputs;
use crate::app::report::File;
use crate::app::report::shared::bids::dialect;
use crate::app::settings::Settings;
use crate::base::choices::OrderForm;
use crate::base::clock;
use crate::base::error::{Error, Result};
use crate::base::findings::AlertCode;
use crate::base::table::LongTable;
use crate::base::text::distinct;
use crate::base::units::Price;
use crate::data::input::Fingerprint;
use crate::data::series::{Panel, column};
use crate::market::forms::{
    OrderBook, Parties, PriceRange, SavedAuction, curve_table, schedule_document, volume_at,
};
use crate::market::{BiddingZone, ControlArea};

pub fn files(
    inputs: &Inputs,
    book: &OrderBook,
    findings: &mut Findings,
    fingerprints: &mut Vec<Fingerprint>,
) -> Result<Vec<File>> {
    let forms = distinct(inputs.settings().orders.iter().copied());
    match book.check() {
        Err(error) if !forms.is_empty() => return Err(error),
        Err(error) if inputs.settings().bidding_zone.is_some() => {
            findings.alert(
                AlertCode::OrderInvalid,
                format!("{error}. The bids are written as they are"),
            );
        }
        _ => {}
    }
    let file = |form| match form {
        OrderForm::Curve => curve(inputs, book),
        OrderForm::NordPool => nord_pool(inputs, book, findings, fingerprints),
        OrderForm::Ess => ess(inputs, book, findings),
    };
    forms.into_iter().map(file).collect()
}

fn needed<T>(value: Option<T>, setting: &str, form: OrderForm) -> Result<T> {
    value.ok_or_else(|| Error::setting(setting, format!("`--orders {form}` needs it")))
}

/// For a German file that names something other than a control area.
fn ask_for_control_area(findings: &mut Findings, form: OrderForm, written: &str) {
    let message = format!(
        "`--orders {form}` names the area {written}, but in {} the receiver expects a control area; set \
         --control-area to one of {}",
        ControlArea::ZONE,
        ControlArea::names()
    );
    findings.alert(AlertCode::ControlAreaMissing, message);
}

/// Nord Pool's code for the delivery area.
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
    let (settings, form) = (inputs.settings(), OrderForm::NordPool);
    let zone = needed(settings.zone(), "bidding-zone", form)?;
    let area = nord_pool_area(settings, zone)?;
    let is_control_area = ControlArea::ALL
        .iter()
        .any(|known| known.nord_pool_code.eq_ignore_ascii_case(area));
    if settings.has_control_areas() && settings.control_area.is_none() && !is_control_area {
        ask_for_control_area(findings, form, area);
    }
    let portfolio = needed(settings.portfolio.as_deref(), "portfolio", form)?;
    let (bytes, fingerprint) = Fingerprint::read(
        needed(settings.auction_file.as_deref(), "auction-file", form)?,
        None,
    )?;
    let auction = SavedAuction::parse(&fingerprint.file, &bytes)?;
    fingerprints.push(fingerprint);

    let currency = inputs.currency().0.unwrap_or(zone.auction.currency.into());
    auction.check_portfolio(portfolio, &currency)?;
    let range = auction.range(&currency, book.tick.unwrap_or(zone.auction.tick))?;
    // Below the auction's floor a limit is as good as none. Above its cap the volume would vanish.
    OrderBook {
        cap: Some(range.cap),
        ..book.clone()
    }
    .check()?;
    let content = auction.curve_order(book, range, portfolio, area)?;
    Ok(File::Text {
        name: "nord-pool-order.json",
        content,
    })
}

/// A schedule has no prices, so it holds what the auction took, where that is known.
fn ess(inputs: &Inputs, book: &OrderBook, findings: &mut Findings) -> Result<File> {
    let (settings, form) = (inputs.settings(), OrderForm::Ess);
    let zone = needed(settings.zone(), "bidding-zone", form)?;
    let control_area = settings.control_area()?;
    if settings.has_control_areas() && control_area.is_none() {
        ask_for_control_area(findings, form, zone.eic);
    }
    let parties = Parties {
        area: control_area.map_or(zone.eic, |area| area.eic),
        sender: needed(settings.sender.as_deref(), "sender", form)?,
        receiver: needed(settings.receiver.as_deref(), "receiver", form)?,
    };
    let mut volumes = Vec::new();
    let mut is_open = false;
    for curve in &book.curves {
        let price = clearing(inputs.panel(), curve.delivery.clone());
        is_open |= price.is_none()
            && volume_at(curve, Price(f64::MIN)) < volume_at(curve, Price(f64::MAX));
        volumes.push(volume_at(curve, price.unwrap_or(Price(f64::MAX))));
    }
    if volumes.iter().any(|volume| volume.0 < 0.0) {
        let problem = "a schedule of production cannot hold what the battery buys; leave out ess or battery-grid-charging";
        return Err(Error::setting("orders", problem));
    }
    if is_open {
        let message = "the schedule holds all that is offered, since the data lacks a clearing price for each product; \
                       after the auction, add the day's prices and run again, with a --step no longer than a product";
        findings.alert(AlertCode::ScheduleUncleared, message);
    }
    let name = "schedule.xml";
    let content = schedule_document(book, &volumes, &parties, settings.revision, clock::now()?);
    Ok(File::Text {
        name,
        content: content.map_err(Error::io("write", name))?,
    })
}

/// Missing if the calendar's periods are too long to tell this product's price from its neighbours'.
fn clearing(panel: &Panel, seconds: Range<i64>) -> Option<Price> {
    let periods = panel.calendar.containing(seconds.start)..panel.calendar.containing(seconds.end);
    let prices: Vec<f64> = periods
        .map(|period| panel.column(column::DAY_AHEAD).get(period))
        .collect::<Option<_>>()?;
    (seconds.end - seconds.start >= panel.calendar.step_seconds())
        .then(|| Price::mean(prices.into_iter().map(Price)))
}
