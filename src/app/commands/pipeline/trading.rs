//! The last stage: sets up the market's rules, and a bidder with its price models.

use jiff::civil::Date;

use super::market_rules;
use super::models::Models;
use crate::app::commands::findings::Findings;
use crate::base::calendar::shift;
use crate::base::choices::Market;
use crate::base::error::Result;
use crate::base::findings::AlertCode;
use crate::data::series::column;
use crate::forecast::prices::Task;
use crate::market::{PriceBook, Rules, implied_market};
use crate::trading::bidding::{Bidder, DayAhead, Lineup, Spreads, Storage};

const DEFAULT_SPREAD_MODEL: &str = "smoothed";

impl Models<'_> {
    /// The market's rules for the days from `first` to `last`. If a price column is lacking, a note
    /// says so, and `without_prices` ends it with the consequence for this command.
    pub fn rules(
        &self,
        first: Date,
        last: Date,
        without_prices: &str,
        findings: &mut Findings,
    ) -> Result<Rules> {
        let settings = self.inputs.settings;
        let panel = &self.inputs.panel;
        let view = self.inputs.view(first);
        let known_prices = PriceBook::new(None, |name| view.column(name));
        // A backtest may start before the imbalance prices do.
        let all_prices = PriceBook::new(None, |name| panel.column(name));
        let implied = implied_market(&known_prices).or(implied_market(&all_prices));
        if settings.market.is_none() && known_prices.is_ambiguous() {
            let message = "the data has both a single and dual imbalance prices; the dual ones are \
                           taken wherever they differ, and --market chooses";
            findings.alert(AlertCode::MarketAssumed, message);
        }

        let required = match settings.market {
            Some(Market::Dual) => vec![column::DOWN, column::UP, column::DAY_AHEAD],
            None if implied.is_some() => vec![column::DAY_AHEAD],
            _ => vec![column::IMBALANCE, column::DAY_AHEAD],
        };
        let mut market = settings.market.or(implied);
        if let Some(name) = required.into_iter().find(|name| !panel.has(name)) {
            if settings.market.is_some() || settings.price_impact > 0.0 {
                return Err(self.inputs.dataset.missing(name));
            }
            findings.note(format!("the data has no {name}, so {without_prices}"));
            market = None;
        }
        let rules = settings.rules(panel, market, self.inputs.currency())?;
        rules.auction.products.check(&panel.calendar, last)?;
        Ok(rules)
    }

    /// A bidder whose price forecasts cover the days from `first` to `last`.
    pub fn bidder(
        &self,
        rules: Rules,
        lineup: &Lineup,
        first: Date,
        last: Date,
        findings: &mut Findings,
    ) -> Result<Bidder> {
        let settings = self.inputs.settings;
        let view = self.inputs.view(last);
        let task = Task {
            refit_days: None,
            ..settings.price_task(self.inputs.progress)
        };

        let mut spreads = Vec::new();
        if rules.market.is_some() {
            let default = settings
                .spread_model
                .is_empty()
                .then_some(DEFAULT_SPREAD_MODEL);
            for name in settings
                .spread_model
                .iter()
                .map(String::as_str)
                .chain(default)
            {
                spreads.push(Spreads::new(name, rules.stated, &task, first, &view)?);
            }
        }

        let mut storage = None;
        if lineup.battery.is_some() {
            if !self.inputs.panel.has(column::DAY_AHEAD) {
                return Err(self.inputs.dataset.missing(column::DAY_AHEAD));
            }
            let prices = DayAhead::by(
                settings.battery.price_model(),
                &task,
                shift(first, -1),
                &view,
            )?;
            storage = Some(Storage {
                prices,
                first_day: last,
                continues: true,
            });
        }

        let bidder = Bidder {
            storage,
            plans: lineup.plans(rules.market, self.forecaster.models.len(), spreads.len())?,
            rules,
            spreads,
            day_ahead: DayAhead::new(&task, first, &view)?,
            scenario_count: settings.scenarios,
            window_days: settings.window_days,
            explains: false,
        };
        findings.add_capped(market_rules::findings(settings, &bidder));
        Ok(bidder)
    }
}
