//! Sets up the stages that several commands share, and walks them over a single day.

use jiff::civil::Date;

use super::market_rules;
use super::quantiles::USUAL_STEP;
use super::run::Run;
use crate::app::settings::Settings;
use crate::base::calendar::shift;
use crate::base::choices::Market;
use crate::base::error::{Error, Result};
use crate::base::findings::AlertCode;
use crate::base::text::distinct;
use crate::data::series::column;
use crate::forecast::prices::Task;
use crate::forecast::production::{Forecaster, MODELS, Model, model_named};
use crate::market::{PriceBook, Rules, implied_market};
use crate::trading::backtest::{Keep, Walk};
use crate::trading::bidding::{Bidder, DayAhead, Lineup, Spreads, Storage};

/// The models that run when none is named.
#[derive(Clone, Copy, PartialEq)]
pub enum Unnamed {
    First,
    All,
}

pub fn models(settings: &Settings, available: &[Model], unnamed: Unnamed) -> Result<Vec<Model>> {
    let named = distinct(
        settings
            .model
            .iter()
            .map(|name| model_named(name))
            .collect::<Result<Vec<_>>>()?,
    );
    if let Some(model) = named.iter().find(|model| !available.contains(model)) {
        return Err(Error::setting(
            "fitted",
            format!("the file has no `{model}`; run `jacobid fit --model {model}`"),
        ));
    }
    Ok(match unnamed {
        _ if !named.is_empty() => named,
        Unnamed::First => available[..1].to_vec(),
        Unnamed::All => available.to_vec(),
    })
}

impl Run<'_> {
    pub fn forecaster(&mut self, unnamed: Unnamed) -> Result<Forecaster> {
        let Some(stored) = self.stored.take() else {
            return Ok(self
                .settings
                .forecaster(models(self.settings, MODELS, unnamed)?, None));
        };
        stored.check(&self.panel)?;
        let available: Vec<Model> = stored.models.iter().map(|fitted| fitted.model).collect();
        Ok(self
            .settings
            .forecaster(models(self.settings, &available, unnamed)?, Some(stored)))
    }

    /// The market's rules for the days from `first` to `last`. `without_prices` says what follows if a
    /// price column is lacking.
    pub fn rules(&mut self, first: Date, last: Date, without_prices: &str) -> Result<Rules> {
        let (settings, view) = (self.settings, self.view(first));
        let known = PriceBook::new(None, |name| view.column(name));
        // A backtest may start before the imbalance prices do.
        let implied = implied_market(&known).or(implied_market(&PriceBook::new(None, |name| {
            self.panel.column(name)
        })));
        if settings.market.is_none() && known.is_ambiguous() {
            let message = "the data has both a single and dual imbalance prices; the dual ones are taken wherever \
                           they differ, and --market chooses";
            self.alert(AlertCode::MarketAssumed, message);
        }

        let needed = match settings.market {
            Some(Market::Dual) => vec![column::DOWN, column::UP, column::DAY_AHEAD],
            None if implied.is_some() => vec![column::DAY_AHEAD],
            _ => vec![column::IMBALANCE, column::DAY_AHEAD],
        };
        let lacking = needed.into_iter().find(|name| !self.panel.has(name));
        if let Some(name) = lacking {
            if settings.market.is_some() || settings.price_impact > 0.0 {
                return Err(self.dataset.missing(name));
            }
            self.note(format!("the data has no {name}, so {without_prices}"));
        }
        let rules = settings.rules(
            &self.panel,
            settings.market.or(implied).filter(|_| lacking.is_none()),
            self.currency(),
        )?;
        rules.auction.products.check(&self.panel.calendar, last)?;
        Ok(rules)
    }

    /// A bidder for the day `last` and those from `first` on that lead up to it, on so many production models.
    pub fn bidder(
        &mut self,
        rules: Rules,
        lineup: &Lineup,
        models: usize,
        first: Date,
        last: Date,
    ) -> Result<Bidder> {
        let default = ["smoothed".to_owned()];
        let names = if self.settings.spread_model.is_empty() {
            &default
        } else {
            &self.settings.spread_model[..]
        };
        let task = Task {
            refit_days: None,
            ..self.settings.price_task(self.progress)
        };
        let mut spreads = Vec::new();
        for name in names.iter().filter(|_| rules.market.is_some()) {
            spreads.push(Spreads::new(
                name,
                rules.stated,
                &task,
                first,
                &self.view(last),
            )?);
        }
        if lineup.battery.is_some() && !self.panel.has(column::DAY_AHEAD) {
            return Err(self.dataset.missing(column::DAY_AHEAD));
        }
        let battery_prices = |_| {
            DayAhead::by(
                self.settings.battery.price_model(),
                &task,
                shift(first, -1),
                &self.view(last),
            )
        };
        let battery_prices = lineup.battery.map(battery_prices).transpose()?;
        let bidder = Bidder {
            storage: battery_prices.map(|prices| Storage {
                prices,
                first_day: last,
                continues: true,
            }),
            plans: lineup.plans(rules.market, models, spreads.len())?,
            rules,
            spreads,
            day_ahead: DayAhead::new(&task, first, &self.view(last))?,
            scenario_count: self.settings.scenarios,
            window_days: self.settings.window_days,
            explains: false,
        };
        self.add(market_rules::findings(self.settings, &bidder));
        Ok(bidder)
    }

    /// A walk that keeps each day's paths.
    pub fn walk<'w>(&'w self, forecaster: &'w Forecaster, bidder: Option<&'w Bidder>) -> Walk<'w> {
        let keep = Keep {
            paths: true,
            per_site: self.settings.per_site,
            ..Keep::default()
        };
        Walk {
            panel: &self.panel,
            timetable: self.settings.timetable(),
            screening: self.screening.as_ref(),
            forecaster,
            bidder,
            as_of: None,
            keeps_percentiles: !self.settings.quantile_step.is_multiple_of(USUAL_STEP),
            keep,
        }
    }
}
