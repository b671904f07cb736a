//! Checks the grid operator's invoice for the imbalance against our own settlement.

use std::collections::BTreeMap;
use std::ops::Range;

use super::day::{DaySettlement, PeriodSettlement};
use crate::base::calendar::{Calendar, Period};
use crate::base::error::{Place, Result};
use crate::base::units::{Money, Mwh, Price};
use crate::data::input::{Dataset, Track};
use crate::market::Rules;
use crate::trading::settlement::imbalance_price;

/// An invoice gives volumes to the kWh, and amounts to the cent.
const ENERGY_ROUNDING: Mwh = Mwh(0.000_501);
const MONEY_ROUNDING: Money = Money(0.0101);

/// An invoice's rows. Those within one settlement period are added up.
pub struct Invoice {
    /// By their first period.
    rows: BTreeMap<Period, InvoiceRow>,
}

#[derive(Default)]
struct InvoiceRow {
    end: Period,
    /// How many of the file's rows it stands for.
    count: usize,
    imbalance: Mwh,
    amount: Money,
}

impl Invoice {
    /// The columns that are read: a surplus is positive, and so is what is paid to us.
    pub const COLUMNS: [&str; 2] = ["imbalance_mwh", "amount"];

    pub fn read(file: &Dataset, calendar: &Calendar) -> Result<Self> {
        let [volumes, amounts] = Self::COLUMNS.map(|name| only_track(file, name));
        let volumes = volumes?;
        let amounts = amounts?;
        check_paired(volumes, amounts)?;
        check_paired(amounts, volumes)?;

        let mut rows: BTreeMap<Period, InvoiceRow> = BTreeMap::new();
        for (volume, amount) in volumes.present().zip(amounts.present()) {
            let row = rows.entry(calendar.containing(volume.start)).or_default();
            row.end = calendar.containing(volume.end() - 1) + 1;
            row.count += 1;
            row.imbalance += Mwh(volume.value);
            row.amount += Money(amount.value);
        }
        Ok(Self { rows })
    }
}

fn only_track<'a>(file: &'a Dataset, name: &str) -> Result<&'a Track> {
    let has_values = |track: &&Track| track.column == name && !track.readings.is_empty();
    let mut tracks = file.tracks.iter().filter(has_values);
    let Some(track) = tracks.next() else {
        let problem = format!("the invoice has no {name} column{}", file.unused_headers());
        let remedy = "give it the columns time, imbalance_mwh and amount";
        return Err(Place::file(file.file_names()).error(problem, remedy));
    };
    match tracks.next() {
        None => Ok(track),
        Some(other) => Err(other.place(&other.readings[0]).error(
            "the invoice has rows by site",
            "give one row for each period, for the whole portfolio",
        )),
    }
}

/// Every row that has a value in `track` must have one in `other`.
fn check_paired(track: &Track, other: &Track) -> Result<()> {
    let mut readings = track.present();
    match readings.find(|reading| {
        other
            .mean(reading.start..reading.end())
            .is_none_or(f64::is_nan)
    }) {
        None => Ok(()),
        Some(reading) => {
            let problem = format!("this row has no {}", other.column);
            Err(track
                .place(reading)
                .error(problem, "complete the row, or remove it"))
        }
    }
}

/// Why an invoice differs from our settlement.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Cause {
    Volume,
    Price,
    VolumeAndPrice,
    /// The invoice has no row for a period that we have settled.
    NotInvoiced,
    /// We have not settled all of a row's periods.
    NotSettled,
}

impl Cause {
    pub fn name(self) -> &'static str {
        match self {
            Self::Volume => "volume",
            Self::Price => "price",
            Self::VolumeAndPrice => "volume and price",
            Self::NotInvoiced => "not invoiced",
            Self::NotSettled => "not settled",
        }
    }
}

/// Our figures and the invoice's for one of its rows, or for a period that it lacks.
pub struct InvoiceDifference {
    pub periods: Range<Period>,
    pub imbalance: Mwh,
    pub amount: Money,
    /// Missing if the invoice has no row for it.
    pub invoiced: Option<(Mwh, Money)>,
    /// What the invoice's volume adds to our amount, at our prices.
    pub from_volume: Money,
    /// The rest of the difference.
    pub from_price: Money,
    pub cause: Cause,
    /// Whether our own figures rest on an estimate.
    pub is_estimate: bool,
}

/// An invoice, held against the settled days.
pub struct InvoiceCheck {
    /// In order of time.
    pub differences: Vec<InvoiceDifference>,
    /// How many of its rows lie within the settled days.
    pub compared_rows: usize,
    /// How many lie wholly outside the days that were asked for.
    pub other_rows: usize,
    /// The sum of the compared rows.
    pub invoiced: Money,
}

impl InvoiceCheck {
    /// `asked_for` has the periods of all the days that were to be settled.
    pub fn new(
        invoice: &Invoice,
        days: &[DaySettlement],
        asked_for: Range<Period>,
        rules: &Rules,
    ) -> Self {
        let periods = days.iter().flat_map(|day| &day.periods);
        let mut uninvoiced: BTreeMap<Period, &PeriodSettlement> =
            periods.map(|settled| (settled.period, settled)).collect();
        let mut check = Self {
            differences: Vec::new(),
            compared_rows: 0,
            other_rows: 0,
            invoiced: Money::ZERO,
        };
        for (&start, row) in &invoice.rows {
            let periods = start..row.end;
            let ours: Vec<_> = periods
                .clone()
                .filter_map(|period| uninvoiced.remove(&period))
                .collect();
            if ours.len() == periods.clone().count() {
                check.compared_rows += row.count;
                check.invoiced += row.amount;
                check.differences.extend(compare(&ours, Some(row), rules));
            } else if periods.start < asked_for.end && asked_for.start < periods.end {
                check.differences.push(not_settled(periods, &ours, row));
            } else {
                check.other_rows += row.count;
            }
        }
        for settled in uninvoiced.into_values() {
            check.differences.extend(compare(&[settled], None, rules));
        }
        check
            .differences
            .sort_by_key(|difference| difference.periods.start);
        check
    }

    /// What the invoice pays beyond our settlement, over the periods that differ.
    pub fn excess(&self) -> Money {
        let differences = self.differences.iter();
        differences
            .map(|difference| difference.from_volume + difference.from_price)
            .sum()
    }
}

/// A row of whose `periods` we have settled only `ours`. What it has beyond those counts as volume.
fn not_settled(
    periods: Range<Period>,
    ours: &[&PeriodSettlement],
    row: &InvoiceRow,
) -> InvoiceDifference {
    let amount: Money = ours.iter().map(|settled| settled.total.balancing).sum();
    InvoiceDifference {
        periods,
        imbalance: ours.iter().map(|settled| settled.total.surplus()).sum(),
        amount,
        invoiced: Some((row.imbalance, row.amount)),
        from_volume: row.amount - amount,
        from_price: Money::ZERO,
        cause: Cause::NotSettled,
        is_estimate: ours.iter().any(|settled| settled.estimates.is_estimate()),
    }
}

/// Missing if the two agree to within their rounding. `ours` are consecutive periods.
fn compare(
    ours: &[&PeriodSettlement],
    row: Option<&InvoiceRow>,
    rules: &Rules,
) -> Option<InvoiceDifference> {
    let imbalance: Mwh = ours.iter().map(|settled| settled.total.surplus()).sum();
    let amount: Money = ours.iter().map(|settled| settled.total.balancing).sum();
    let invoiced = row.map(|row| (row.imbalance, row.amount));
    let (invoiced_imbalance, invoiced_amount) = invoiced.unwrap_or_default();

    // Under dual prices another volume may lie on the other side, and so have the other price.
    let extra = (invoiced_imbalance - imbalance) / ours.len() as f64;
    let mut at_our_prices = Money::ZERO;
    let mut highest_price = Price::ZERO;
    for settled in ours {
        let surplus = settled.total.surplus() + extra;
        let price = imbalance_price(surplus, settled.prices, rules);
        at_our_prices += surplus * price;
        highest_price = highest_price.max(price.abs());
    }

    // A long row may be the sum of periods that were each rounded.
    let roundings = row.map_or(1, |row| row.count).max(ours.len()) as f64;
    let energy_tolerance = ENERGY_ROUNDING * roundings;
    let money_tolerance = MONEY_ROUNDING * roundings + energy_tolerance * highest_price;
    let volume_differs = (invoiced_imbalance - imbalance).abs() > energy_tolerance;
    let price_differs = (invoiced_amount - at_our_prices).abs() > money_tolerance
        && (volume_differs || (invoiced_amount - amount).abs() > money_tolerance);
    let cause = match (volume_differs, price_differs) {
        (false, false) => return None,
        _ if row.is_none() => Cause::NotInvoiced,
        (true, false) => Cause::Volume,
        (false, true) => Cause::Price,
        (true, true) => Cause::VolumeAndPrice,
    };
    Some(InvoiceDifference {
        periods: ours[0].period..ours[0].period + ours.len() as Period,
        imbalance,
        amount,
        invoiced,
        from_volume: at_our_prices - amount,
        from_price: invoiced_amount - at_our_prices,
        cause,
        is_estimate: ours.iter().any(|settled| settled.estimates.is_estimate()),
    })
}
