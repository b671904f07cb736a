//! What steering added in a backtest: in all, by month, and under other assumptions.

use super::accounts::Accounts;
use super::money::or_per_mwh;
use crate::app::report::render::Format::{Fixed, Sized, Text};
use crate::app::report::render::chart::{Chart, Shape, colour};
use crate::app::report::render::{Document, File, Listing, Section};
use crate::app::report::shared::setpoints;
use crate::base::table::{Summary, Table};
use crate::base::text::{amount, counted};
use crate::base::units::Mwh;
use crate::data::series::Panel;
use crate::trading::backtest::{Gain, SteeringResult};
use crate::trading::policy::SteeringSettings;

/// One way of steering the same trades, and what it gains.
pub struct SteeringVariant {
    pub settings: SteeringSettings,
    pub impact: f64,
    pub gain: Gain,
}

/// The report on the first policy that was steered.
pub struct SteeringReport<'a> {
    accounts: &'a Accounts,
    label: &'a str,
    policy: usize,
    result: &'a SteeringResult,
    /// The first is the steering that was asked for.
    variants: &'a [SteeringVariant],
}

impl<'a> SteeringReport<'a> {
    /// Missing if nothing was steered.
    pub fn new(accounts: &'a Accounts, variants: &'a [SteeringVariant]) -> Option<Self> {
        let (entry, result) = accounts.first_steered()?;
        Some(Self {
            accounts,
            label: &entry.name.label,
            policy: entry.name.index,
            result,
            variants,
        })
    }

    pub fn describe(&self, document: &mut Document) {
        document.headline.extend(self.sentences());
        document.sections.push(self.variants_section());
        document.sections.push(self.months_section());
    }

    fn sentences(&self) -> Vec<String> {
        let currency = &self.accounts.backtest.rules.currency;
        let as_run = &self.variants[0];
        let total = self.result.total();
        let impact = if as_run.impact == 0.0 {
            "as a price taker, which is an upper bound".into()
        } else {
            format!("with a price impact of {}", as_run.impact)
        };
        let mut sentences = vec![format!(
            "Steering added {}{}, on prices that were {} minutes old and {impact}.",
            currency.amount(self.result.gain.total.0),
            or_per_mwh(self.result.gain),
            as_run.settings.delays.imbalance_price,
        )];
        let is_lawful = |variant: &&SteeringVariant| variant.settings.only_reduces_imbalance;
        if let Some(lawful) = self.variants[1..]
            .iter()
            .rfind(is_lawful)
            .filter(|_| !is_lawful(&as_run))
        {
            sentences.push(format!("That is forbidden here, and is counted in the figures above all the same. Within the rule, steering would have added {}.", currency.amount(lawful.gain.total.0)));
        }
        if total.given_up + total.added > Mwh::ZERO {
            sentences.push(format!(
                "The plants gave up {} MWh in {}.",
                amount(total.given_up.0),
                counted(total.stops, "stop")
            ));
        }
        if total.added > Mwh::ZERO {
            sentences.push(format!(
                "They made {} MWh that the schedule would have stopped or spilled.",
                amount(total.added.0)
            ));
        }
        if let Some(cycles) = self.cycles_a_day() {
            sentences.push(format!(
                "Steered, the batteries ran {cycles:.1} cycles a day."
            ));
        }
        if let Some(worst) = self.result.worst_day() {
            sentences.push(format!(
                "On its worst day, {}, steering added {}.",
                worst.day,
                currency.amount(worst.gain.0)
            ));
        }
        if total.periods_on_schedule > 0 {
            sentences.push(format!(
                "In {} of {} periods it followed the schedule, for lack of fresh and plausible prices or of history.",
                total.periods_on_schedule, total.periods,
            ));
        }
        sentences.push("What follows on batteries, intraday auctions, the sites' imbalance costs and the expected revenue is of the same strategy without steering.".into());
        sentences
    }

    fn cycles_a_day(&self) -> Option<f64> {
        let backtest = &self.accounts.backtest;
        let batteries = backtest.runs[self.policy].portfolio.batteries.iter();
        let energy: Mwh = batteries.map(|installed| installed.battery.energy).sum();
        (energy > Mwh::ZERO)
            .then(|| self.result.throughput.0 / energy.0 / backtest.results.len() as f64)
    }

    fn variants_table(&self) -> Table {
        Table::of(self.variants)
            .text("aim", |variant| {
                if variant.settings.only_reduces_imbalance {
                    "own surplus only"
                } else {
                    "profit"
                }
            })
            .count("imbalance_delay", |variant| {
                variant.settings.delays.imbalance_price as usize
            })
            .number("price_impact", |variant| variant.impact)
            .number("gain", |variant| variant.gain.total)
            .interval("gain_interval", |variant| variant.gain.total_interval)
            .number("gain_per_mwh", |variant| {
                Some(variant.gain.per_mwh.0).filter(|gain| gain.is_finite())
            })
            .finish()
    }

    fn variants_section(&self) -> Section {
        let gain = self.accounts.backtest.rules.currency.label("Gain");
        let columns = [
            ("Aim", "aim", Text),
            ("Delay, minutes", "imbalance_delay", Fixed(0)),
            ("Price impact", "price_impact", Fixed(2)),
            (&gain, "gain", Fixed(0)),
            ("95% interval", "gain_interval", Fixed(0)),
            ("Per MWh", "gain_per_mwh", Fixed(2)),
        ];
        let note = format!(
            "The gain of {} over the same strategy without steering. The first row is this run. The others steer \
             the same trades with slower prices, or where each MWh of imbalance moves its own price by the price \
             impact. Those impacts are assumptions. A backtest steers on final prices, while a desk has only \
             first estimates, so expect less than this.",
            self.label
        );
        Section::new("What steering added", note).key_table(Listing::new(
            &self.variants_table(),
            "/steering/variants",
            &columns,
        ))
    }

    fn months_table(&self) -> Table {
        Table::of(&self.result.months())
            .text("month", |month| month.day.strftime("%Y-%m"))
            .number("gain", |month| month.gain)
            .number("given_up_mwh", |month| month.given_up)
            .number("added_mwh", |month| month.added)
            .count("stops", |month| month.stops)
            .finish()
    }

    fn months_section(&self) -> Section {
        let months = self.result.months();
        let gain = self.accounts.backtest.rules.currency.label("Gain");
        let labels = months
            .iter()
            .map(|month| month.day.strftime("%Y-%m").to_string());
        let chart = Chart::new(gain.clone(), "Month", labels).layer(
            "",
            colour(0),
            Shape::Bars,
            months.iter().map(|month| month.gain.0),
        );
        let columns = [
            ("Month", "month", Text),
            (&gain, "gain", Fixed(0)),
            ("Given up, MWh", "given_up_mwh", Sized),
            ("Added, MWh", "added_mwh", Sized),
            ("Stops", "stops", Fixed(0)),
        ];
        let note = "Energy is given up where steering holds a plant down, and added where it runs one whose offer did \
                    not clear. A stop is counted each time that a site begins to be held down.";
        Section::new("Steering by month", note)
            .chart(&chart)
            .table(Listing::new(
                &self.months_table(),
                "/steering/months",
                &columns,
            ))
    }

    pub fn summary(&self) -> Summary {
        let total = self.result.total();
        let worst = self.result.worst_day();
        Summary::default()
            .figure("label", self.label)
            .figure("gain", self.result.gain.total)
            .figure("gain_interval", self.result.gain.total_interval)
            .figure("gain_per_mwh", self.result.gain.per_mwh)
            .figure("given_up_mwh", total.given_up)
            .figure("added_mwh", total.added)
            .figure("stops", total.stops)
            .figure("battery_cycles_a_day", self.cycles_a_day())
            .figure("worst_day", worst.map(|day| day.day))
            .figure("worst_day_gain", worst.map(|day| day.gain))
            .figure("periods", total.periods)
            .figure("periods_on_schedule", total.periods_on_schedule)
            .table("months", self.months_table())
            .table("variants", self.variants_table())
    }

    /// `setpoints.csv`.
    pub fn file(&self, panel: &Panel) -> File {
        setpoints::backtest_file(&self.accounts.backtest, self.policy, panel)
    }
}
