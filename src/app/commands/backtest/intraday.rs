//! Sets a backtest's intraday auctions up. Each reads the data as its own gate knew it.

use std::sync::Arc;

use jiff::civil::Date;

use crate::app::commands::findings::Findings;
use crate::app::commands::pipeline::{
    DefaultModels, Inputs, Models, PointForecasts, Purpose, TradingDays,
};
use crate::app::commands::request::Request;
use crate::app::settings::Settings;
use crate::base::error::{Error, Result};
use crate::base::findings::AlertCode;
use crate::base::text::{counted, listed};
use crate::data::series::column;
use crate::market::{Auction, Rules};
use crate::trading::backtest::{DayResult, Desk, IntradayAuction};
use crate::trading::policy::{GateData, MarketModels};

/// An auction that lacks its result on a larger share of the days has probably lost its prices.
const USUAL_SHARE_WITHOUT_RESULT: f64 = 0.2;

/// The data and the models at one intraday gate.
pub struct GateModels<'a> {
    models: Models<'a>,
    market: Arc<MarketModels>,
}

/// The settings at the gate of each intraday auction that is asked for.
pub fn settings_by_gate(settings: &Settings) -> Vec<Settings> {
    let auctions = settings.intraday_auctions().into_iter();
    auctions
        .map(|auction| settings.at_gate_of(auction))
        .collect()
}

/// Fails unless the data has the prices of every auction that is asked for.
pub fn require_prices(inputs: &Inputs, rules: &Rules) -> Result<()> {
    for auction in inputs.settings().intraday_auctions() {
        let name = column::price_of(auction);
        if !inputs.panel().has(name) {
            return Err(Error::MissingColumn {
                files: inputs.dataset().file_names(),
                column: name.into(),
                remedy: format!(
                    "add that auction's prices, or leave out --auction {auction}; the day-ahead \
                     price is not taken in their place"
                ),
            });
        }
        if rules.market.is_none() {
            let problem = "nothing is traded without day-ahead and imbalance prices; add them";
            return Err(Error::setting("auction", problem));
        }
    }
    Ok(())
}

impl<'a> GateModels<'a> {
    /// `request` has the settings at the gate. The findings on the data are the day-ahead gate's
    /// once more, and are dropped.
    pub fn new(
        request: Request<'a>,
        day_ahead: &Inputs,
        rules: &Rules,
        days: TradingDays,
    ) -> Result<Self> {
        let settings = request.settings;
        let mut findings = Findings::default();
        let forecasts = PointForecasts::load(request, Purpose::Backtest, &mut findings)?;
        let screened = forecasts.screen(days.last, None, &mut findings);
        let models = screened.choose_models(DefaultModels::All)?;
        check_same_sites(day_ahead, models.inputs())?;

        let rules = Rules {
            auction: settings.terms_of(settings.gate_of),
            ..rules.clone()
        };
        let calendar = &day_ahead.panel().calendar;
        rules.auction.products.check(calendar, days.last)?;
        Ok(Self {
            market: models.market(rules, days)?.into(),
            models,
        })
    }

    /// Its auction, with a copy of the data that a user's policy may keep views of.
    pub fn shared(&self) -> (Auction, GateData) {
        let inputs = self.models.inputs();
        let data = GateData {
            panel: inputs.panel().clone().into(),
            market: self.market.clone(),
        };
        (inputs.settings().gate_of, data)
    }

    pub fn auction<'w>(&'w self, desk: &'w Desk) -> IntradayAuction<'w> {
        self.models.intraday_auction(&self.market, &desk.portfolio)
    }
}

/// Later issues could bring other sites or shorter periods, which no day-ahead position would match.
fn check_same_sites(day_ahead: &Inputs, intraday: &Inputs) -> Result<()> {
    let layout = |inputs: &Inputs| {
        let panel = inputs.panel();
        let names: Vec<String> = panel.sites.iter().map(|site| site.name.clone()).collect();
        (names, panel.calendar.second(0), panel.calendar.second(1))
    };
    if layout(day_ahead) == layout(intraday) {
        return Ok(());
    }
    let problem = "the later issues have other sites or periods than the day-ahead ones; set \
                   --step, and give every site a day-ahead forecast";
    Err(Error::setting("auction", problem))
}

/// Says on which days an auction was not traded, because it had no result or no forecast.
pub fn review(auctions: &[Auction], days: &[DayResult], findings: &mut Findings) {
    for &auction in auctions {
        let is_traded = |day: &&DayResult| {
            let mut results = day.intraday.iter();
            results.any(|result| result.auction == auction && result.prices.is_some())
        };
        let untraded = days.iter().filter(|day| !is_traded(day));
        let untraded: Vec<Date> = untraded.map(|day| day.day).collect();
        if untraded.is_empty() {
            continue;
        }
        let message = format!(
            "{auction} was not traded on {} ({}), for lack of a forecast or of {} in some product; \
             the position then stayed as it was",
            counted(untraded.len(), "day"),
            listed(&untraded, 5),
            column::price_of(auction)
        );
        if untraded.len() as f64 > USUAL_SHARE_WITHOUT_RESULT * days.len() as f64 {
            findings.alert(AlertCode::PricesMissing, message);
        } else {
            findings.note(message);
        }
    }
}
