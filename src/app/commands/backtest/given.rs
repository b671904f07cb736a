//! Reads the orders that `--bids` names, for the strategy `given`.

use jiff::civil::Date;

use crate::app::commands::findings::Findings;
use crate::app::commands::pipeline::Inputs;
use crate::base::error::Result;
use crate::base::units::Mw;
use crate::data::input::{BidFile, load_bids};
use crate::market::Auction;
use crate::trading::given_orders::GivenOrders;

/// The user's orders, with the file that they came from.
pub struct GivenBids {
    pub file: BidFile,
    pub orders: GivenOrders,
    /// Whether they include the trades of the run's batteries.
    pub has_batteries: bool,
}

impl GivenBids {
    /// `None` without `--bids`.
    pub fn load(inputs: &Inputs, findings: &mut Findings) -> Result<Option<Self>> {
        let settings = inputs.settings();
        let Some(path) = &settings.bids else {
            return Ok(None);
        };
        let deadlines = settings.deadlines(None)?;
        let mut file = load_bids(settings.source(path)?, Auction::DayAhead, &deadlines)?;
        findings.add_all(std::mem::take(&mut file.findings));
        if !settings.intraday_auctions().is_empty() {
            findings.note("the strategy `given` trades in the day-ahead auction only");
        }

        let calendar = &inputs.panel().calendar;
        let products = settings.auction_terms().products;
        let product_seconds =
            |second| 60 * products.minutes_on(calendar.date_at(second), calendar) as i64;
        Ok(Some(Self {
            orders: GivenOrders::new(&file.rows, Auction::DayAhead, calendar, product_seconds)?,
            has_batteries: has_batteries(&file, inputs, findings)?,
            file,
        }))
    }

    /// Holds a backtest's `first` and `last` days to the file's, unless the settings name them.
    pub fn narrow(&self, first: Date, last: Date, inputs: &Inputs) -> (Date, Date) {
        let settings = inputs.settings();
        let calendar = &inputs.panel().calendar;
        let rows = &self.file.rows;
        let first_of_file = calendar.date_at(rows[0].delivery.start);
        let days = rows
            .iter()
            .map(|row| calendar.date_at(row.delivery.end - 1));
        let last_of_file = days.fold(first_of_file, Date::max);
        let last = settings
            .to
            .unwrap_or(last_of_file.clamp(first, last.max(first)));
        let first = settings.from.unwrap_or(first_of_file.max(first).min(last));
        (first, last)
    }
}

/// Beside a plant, only the column `battery_mw` can tell a battery's trades from the plant's.
fn has_batteries(file: &BidFile, inputs: &Inputs, findings: &mut Findings) -> Result<bool> {
    let mut rows = file.rows.iter();
    if !inputs.settings().has_battery() {
        file.refuse_battery_trades()?;
        return Ok(false);
    }
    if !inputs.panel().has_plant() || rows.clone().any(|row| row.battery.is_some()) {
        return Ok(true);
    }
    if let Some(purchase) = rows.find(|row| row.step.power < Mw::ZERO) {
        let problem =
            "this purchase must be a battery's, but its sales cannot be told from the plants'";
        let remedy = "add a column battery_mw, with the batteries' part of each row";
        return Err(purchase.location.clone().error(problem, remedy));
    }
    findings.note(format!(
        "{}: it has no battery_mw, so `given` runs the plants without the battery",
        file.name
    ));
    Ok(false)
}
