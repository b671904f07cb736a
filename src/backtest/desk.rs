//! One day's decision. Nothing here can see past gate closure: it is handed views and no dataset.

use std::collections::BTreeMap;

use jiff::civil::Date;

use super::plan::{Plan, plans};
use crate::bidding::{Appraisal, Auction, Expectations, PastPrices, Product, Scenarios, Spreads};
use crate::calendar::{Period, cycle_start, day_number};
use crate::error::{Error, Result};
use crate::market::{Deviations, Offer, Rules};
use crate::prices::Task;
use crate::production::{Draw, Ensemble, Fitted, Model, Stored, Training};
use crate::progress::Progress;
use crate::series::{View, column};
use crate::settings::{Settings, Strategy};
use crate::text::distinct;
use crate::units::Mw;

const REFIT_DAYS: usize = 7;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Job {
    Fit,
    Forecast,
    Bid,
    Backtest,
}

pub struct Desk<'a> {
    pub settings: &'a Settings,
    pub job: Job,
    pub rules: Rules,
    pub currency: String,
    pub models: Vec<Model>,
    pub spreads: Vec<Spreads>,
    pub plans: Vec<Plan>,
    stored: Option<Stored>,
}

/// One plan's bids for a day.
#[derive(Debug, Clone)]
pub struct Bids {
    pub offers: Vec<Offer>,
    /// Only `bid` explains itself.
    pub appraisal: Option<Appraisal>,
    pub reason: Option<String>,
    /// The expected costs of a surplus and a shortfall, for each product.
    pub costs: Vec<(f64, f64)>,
}

/// The models in use, kept from day to day until they are due for a refit.
#[derive(Default)]
pub struct Fits(Vec<(Date, Fitted, Option<String>)>);

impl Fits {
    pub fn get(&self, model: usize) -> &Fitted {
        &self.0[model].1
    }
}

impl<'a> Desk<'a> {
    pub fn new(
        settings: &'a Settings,
        job: Job,
        rules: Rules,
        currency: String,
        stored: Option<Stored>,
    ) -> Result<Self> {
        let mut models = distinct(settings.model.iter().map(|name| Model::named(name)).collect::<Result<Vec<_>>>()?);
        let available = stored
            .as_ref()
            .map_or(Model::ALL.to_vec(), |stored| stored.models.iter().map(|fitted| fitted.model).collect());
        if let Some(model) = models.iter().find(|model| !available.contains(model)) {
            return Err(Error::setting(
                "fitted",
                format!("the file has no `{model}`; run `jacobid fit --model {model}`"),
            ));
        }
        if models.is_empty() {
            models = if [Job::Fit, Job::Backtest].contains(&job) { available } else { available[..1].to_vec() };
        }
        Ok(Self { settings, job, rules, currency, models, spreads: Vec::new(), plans: Vec::new(), stored })
    }

    /// Sets up the strategies, and the spread forecasts for the days from `first` to that of `last`.
    pub fn open_market(&mut self, first: Date, last: &View, progress: &Progress) -> Result<()> {
        let default = ["smoothed".to_owned()];
        let names = if self.settings.spread_model.is_empty() { &default } else { &self.settings.spread_model[..] };
        let task = Task { refit_days: None, ..Task::new(self.settings, progress) };
        if self.rules.market.is_some() {
            self.spreads =
                names.iter().map(|name| Spreads::new(name, &self.rules, &task, first, last)).collect::<Result<_>>()?;
        }
        self.plans =
            plans(self.settings, &self.rules, self.job == Job::Backtest, self.models.len(), self.spreads.len())?;
        Ok(())
    }

    pub fn refit_days(&self) -> usize {
        self.settings.refit_days.unwrap_or(REFIT_DAYS)
    }

    pub fn draw(&self) -> Draw {
        Draw { paths: self.settings.paths, seed: self.settings.seed }
    }

    /// Brings `fits` up to the view's day. Models are fitted as of the start of its refit cycle, or
    /// as of the day itself if history was too short then.
    pub fn refit(&self, view: &View, fits: &mut Fits, warnings: &mut Vec<String>) -> Result<()> {
        let anchor = cycle_start(view.day(), self.refit_days());
        if fits.0.is_empty() || fits.0.iter().any(|(day, ..)| *day != anchor) {
            let fit = |&model: &Model| match self.fit(model, &view.earlier(anchor)) {
                Err(Error::ShortHistory { .. }) if anchor < view.day() => {
                    self.fit(model, view).map(|(fitted, note)| (view.day(), fitted, note))
                }
                other => other.map(|(fitted, note)| (anchor, fitted, note)),
            };
            fits.0 = self.models.iter().map(fit).collect::<Result<_>>()?;
        }
        for (_, fitted, note) in &fits.0 {
            if fitted.measured_until > view.calendar().start(view.measured_until()) {
                let problem = format!(
                    "it has seen measurements that are unknown at gate closure for {}; fit with an earlier --day",
                    view.day()
                );
                return Err(Error::setting("fitted", problem));
            }
            warnings.extend(note.clone());
        }
        Ok(())
    }

    /// A missed auction costs more than a plain forecast, so a failed fit gives way to a simpler model.
    fn fit(&self, model: Model, view: &View) -> Result<(Fitted, Option<String>)> {
        if let Some(fitted) = self.stored.iter().flat_map(|stored| &stored.models).find(|fitted| fitted.model == model)
        {
            return Ok((fitted.clone(), None));
        }
        match (Fitted::new(model, view, &Training::new(self.settings)), model.simpler()) {
            (Err(Error::Fit { reason, .. }), Some(simpler)) if self.job != Job::Fit => {
                let (fitted, _) = self.fit(simpler, view)?;
                let note =
                    format!("FALLBACK: `{model}` could not be fitted, since {reason}; `{}` stands in", fitted.model);
                Ok((fitted, Some(note)))
            }
            (fitted, _) => Ok((fitted?, None)),
        }
    }

    /// Every plan's bids; `perfect` is left empty. `scheduled` gives a plan's own earlier bids.
    pub fn decide(
        &self,
        view: &View,
        products: &[Product],
        ensembles: &[Ensemble],
        scheduled: &dyn Fn(usize, Period) -> Option<Offer>,
        warnings: &mut Vec<String>,
    ) -> Vec<Bids> {
        let expectations: Vec<Expectations> = self.spreads.iter().map(|spreads| spreads.expect(view)).collect();
        warnings.extend(expectations.iter().filter_map(|expected| expected.warning.clone()));
        let (neutral, past) =
            (Expectations::default(), std::cell::LazyCell::new(|| PastPrices::new(view, &self.rules)));
        if self.job == Job::Bid && self.rules.market.is_some() && past.days.is_empty() {
            warnings.push("no day of the last year has all its prices, so revenue and risk are unknown".into());
        }
        let mut scenarios = BTreeMap::new();
        let mut decide = |(index, plan): (usize, &Plan)| {
            let auction = Auction {
                view,
                rules: &self.rules,
                products,
                ensemble: plan.model.map_or(&[][..], |model| &ensembles[model]),
                expected: plan.spreads.map_or(&neutral, |spreads| &expectations[spreads]),
            };
            let explains = self.job == Job::Bid && plan.model.is_some();
            let scenarios = (explains || plan.strategy == Strategy::Optimal).then(|| {
                &*scenarios
                    .entry((plan.model, plan.spreads))
                    .or_insert_with(|| Scenarios::new(&auction, &past, self.settings.scenarios))
            });
            let quantities = match (plan.strategy, scenarios) {
                (Strategy::Point, _) => auction.point(),
                (Strategy::Constant, _) => auction.constant(self.settings.window_days),
                (Strategy::AllOrNothing, _) => auction.all_or_nothing(),
                (Strategy::Quantile, _) => auction.by_quantile(plan.preference.band),
                (Strategy::Optimal, Some(scenarios)) => auction.optimal(
                    scenarios,
                    plan.preference,
                    self.month(view, &|period| scheduled(index, period)),
                    warnings,
                ),
                _ => Vec::new(),
            };
            let offers: Vec<Offer> = quantities
                .iter()
                .zip(products)
                .map(|(&quantity, product)| self.rules.offer(quantity, product.capacity))
                .collect();
            let totals: Vec<f64> = offers.iter().map(|offer| offer.total().0).collect();
            Bids {
                appraisal: scenarios
                    .filter(|_| explains && !past.days.is_empty())
                    .map(|scenarios| scenarios.appraise(&totals, plan.preference.basis)),
                reason: (explains && plan.strategy == Strategy::Optimal)
                    .then(|| auction.reason(&quantities, plan.preference, &self.currency)),
                costs: products
                    .iter()
                    .filter(|_| self.job == Job::Bid && plan.spreads.is_some())
                    .map(|product| auction.costs(product))
                    .collect(),
                offers,
            }
        };
        self.plans.iter().enumerate().map(&mut decide).collect()
    }

    /// The Greek charge's sums over the measured part of the month, and the days that remain.
    fn month(&self, view: &View, own_bids: &dyn Fn(Period) -> Option<Offer>) -> (Deviations, usize) {
        let (calendar, mut sums) = (view.calendar(), Deviations::default());
        let start = calendar.day(view.day().first_of_month()).start;
        let (actual, scheduled, price) =
            (view.total().actual(), view.column(column::SCHEDULED), view.column(column::DAY_AHEAD));
        for period in (start..view.measured_until()).filter(|_| self.rules.greek.is_some()) {
            let running = price.get(period).map_or(1.0, |price| self.rules.running(crate::units::Price(price)));
            let own = own_bids(period).map(|offer| if running < 1.0 { offer.firm } else { offer.total() });
            match (actual.get(period).map(Mw), scheduled.get(period).map(Mw), own) {
                (Some(actual), Some(sold), _) => sums.add(actual.over(self.rules.step), sold.over(self.rules.step)),
                (Some(actual), None, Some(sold)) => {
                    sums.add(actual.over(self.rules.step) * running, sold.over(self.rules.step))
                }
                _ => {}
            }
        }
        let open_from = calendar.date(view.measured_until().max(start));
        (sums, (day_number(view.day().last_of_month()) - day_number(open_from) + 1) as usize)
    }
}
