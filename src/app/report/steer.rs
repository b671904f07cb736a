//! The report of `steer`: each asset's setpoint for one period, with its reason.

use super::content::Content;
use super::render::Format::{Fixed, Text};
use super::render::{Document, File, Listing, Section};
use super::shared::setpoints::{self, Action, SetpointRow};
use crate::app::record::RecordedBid;
use crate::base::calendar::Calendar;
use crate::base::table::{Summary, Table};
use crate::base::text::counted;
use crate::base::units::{Mw, Mwh};
use crate::forecast::prices::ImbalancePrices;
use crate::market::Asset;
use crate::trading::policy::{Instructions, Reason, SteerContext};

const FORMAT_VERSION: u32 = 1;

pub struct SteerReport<'a> {
    pub bid: &'a RecordedBid,
    pub calendar: &'a Calendar,
    pub context: SteerContext<'a>,
    pub instructions: &'a Instructions,
    /// The regression's weight in the forecast, from 0 to 1.
    pub weight: Option<f64>,
    /// Why the setpoints are the cleared schedule, if they are.
    pub fallback: Option<&'a str>,
}

struct Row {
    setpoint: SetpointRow,
    /// What a plant that is held down makes on top, to charge a battery.
    for_battery: Option<Mw>,
    /// Up to which charge a battery also stores output that its grid limit would spill.
    store_spill_until: Option<Mwh>,
    reason: String,
}

impl SteerReport<'_> {
    pub fn content(&self) -> Content {
        let period = self.context.now().period;
        let table = self.table(&self.rows());
        let expected = self.instructions.expected;
        let summary = || {
            Summary::default()
                .figure("time", self.calendar.label(period))
                .figure("expires", self.calendar.label(period + 1))
                .figure("steered", self.fallback.is_none())
                .figure("fallback", self.fallback)
                .figure("position_mw", self.position())
                .figure("day_ahead_price", self.context.now().clearing)
                .figure(
                    "expected_surplus_price",
                    expected.map(|prices| prices.surplus),
                )
                .figure(
                    "expected_shortfall_price",
                    expected.map(|prices| prices.shortfall),
                )
                .figure("forecast_weight", self.weight)
                .table("setpoints", table.clone())
        };
        let json = Summary::default()
            .figure("format_version", FORMAT_VERSION)
            .followed_by(summary());
        let columns = [
            ("Site", "site", Text),
            ("Asset", "asset", Text),
            ("Action", "action", Text),
            ("Cap, MW", "cap_mw", Fixed(2)),
            ("For the battery, MW", "for_battery_mw", Fixed(2)),
            ("Power, MW", "power_mw", Fixed(2)),
            ("Reason", "reason", Text),
        ];
        let note = "A battery's power is positive while it discharges. Once these setpoints expire, and no new ones have come, go back to the cleared schedule.";
        Content {
            document: Document {
                title: format!("Setpoints for {}", self.calendar.label(period)),
                headline: self.headline(),
                sections: vec![Section::new("Setpoints", note).key_table(Listing::new(
                    &table,
                    "/setpoints",
                    &columns,
                ))],
                ..Document::default()
            },
            files: vec![
                File::whole("setpoints", table.clone()),
                File::Text {
                    name: "setpoints.json",
                    content: format!("{:#}\n", serde_json::json!(json)),
                },
            ],
            summary: summary(),
        }
    }

    fn position(&self) -> Mw {
        self.context
            .ledger
            .position(Asset::Portfolio, self.context.now().period)
            .sold
    }

    fn headline(&self) -> Vec<String> {
        let period = self.context.now().period;
        let span = format!(
            "From {} to {}",
            self.calendar.clock(period),
            self.calendar.clock(period + 1)
        );
        let mut sentences = vec![format!(
            "{span} the position is {:.1} MW.",
            self.position().0
        )];
        let Some(prices) = self.instructions.expected else {
            sentences.push("Every asset follows the cleared schedule.".into());
            return sentences;
        };
        let unit = self
            .bid
            .currency
            .as_deref()
            .map_or(String::new(), |code| format!(" {code}"));
        sentences.push(format!(
            "For this period {}{unit} per MWh.",
            expectation(prices)
        ));
        let sites = self.instructions.sites.iter();
        let held_down = sites
            .filter(|(curtailment, _)| curtailment.is_some())
            .count();
        if held_down > 0 {
            sentences.push(format!(
                "Steering stops or caps {}.",
                counted(held_down, "site")
            ));
        }
        let power: Mw = self
            .instructions
            .batteries
            .iter()
            .map(|(target, _)| target.net_power())
            .sum();
        if power.abs() >= Mw(0.05) {
            let way = if power < Mw::ZERO {
                "charge"
            } else {
                "discharge"
            };
            sentences.push(format!(
                "In all, the batteries {way} {:.1} MW.",
                power.0.abs()
            ));
        }
        sentences
    }

    fn rows(&self) -> Vec<Row> {
        let period = self.context.now().period;
        let portfolio = self.context.portfolio;
        let for_batteries = self.instructions.made_for_batteries(&self.context);
        let mut rows = Vec::new();
        for (index, (site, &(curtailment, reason))) in self
            .bid
            .sites
            .iter()
            .zip(&self.instructions.sites)
            .enumerate()
        {
            // A battery that stands alone has a site, but no plant.
            if !site
                .forecasts
                .iter()
                .any(|forecast| forecast.p90 > Mw::ZERO)
                && !self.bid.batteries.is_empty()
                && curtailment.is_none()
            {
                continue;
            }
            rows.push(Row {
                setpoint: SetpointRow {
                    period,
                    site: Some(site.name.clone()),
                    action: Action::Plant(curtailment),
                },
                for_battery: Some(for_batteries[index]).filter(|&power| power > Mw::ZERO),
                store_spill_until: None,
                reason: self.in_words(reason),
            });
        }
        for ((id, installed), &(target, reason)) in
            portfolio.batteries().zip(&self.instructions.batteries)
        {
            let has_limit = portfolio
                .connection(installed.connection)
                .limit
                .0
                .is_finite();
            rows.push(Row {
                setpoint: SetpointRow {
                    period,
                    site: self.bid.batteries[id.0].site.clone(),
                    action: Action::Battery(target),
                },
                for_battery: None,
                store_spill_until: has_limit.then_some(target.for_later_trades.most),
                reason: self.in_words(reason),
            });
        }
        rows
    }

    fn table(&self, rows: &[Row]) -> Table {
        setpoints::columns(rows, self.calendar, |row| &row.setpoint)
            .number("for_battery_mw", |row| row.for_battery)
            .number("store_spill_until_mwh", |row| row.store_spill_until)
            .time("expires", self.calendar.zone(), |row| {
                self.calendar.second(row.setpoint.period + 1)
            })
            .text("reason", |row| &row.reason)
            .finish()
    }

    fn in_words(&self, reason: Reason) -> String {
        let expected = self
            .instructions
            .expected
            .map(expectation)
            .unwrap_or_default();
        match (reason, self.fallback) {
            (_, Some(cause)) => format!("the cleared schedule, since {cause}"),
            (Reason::Schedule, None) => {
                "the cleared schedule, which steering cannot or may not improve on".into()
            }
            (Reason::RecentlySwitched, None) => {
                "as before, since it was switched too recently".into()
            }
            (Reason::Cost(cost), None) => {
                format!("{expected}, and it breaks even at {:.2}", cost.0 + 0.0)
            }
            (Reason::ChargeValue(value), None) => {
                format!("{expected}, and its charge is worth {:.2}", value.0)
            }
        }
    }
}

/// The expected prices, as a clause.
fn expectation(prices: ImbalancePrices) -> String {
    if prices.surplus == prices.shortfall {
        return format!("the imbalance price is expected at {:.2}", prices.surplus.0);
    }
    format!(
        "a surplus is expected to fetch {:.2} and a shortfall to cost {:.2}",
        prices.surplus.0, prices.shortfall.0
    )
}
