//! The screening stage of `check`. It gives the alerts that `bid` would give for the day, and
//! unlike `bid` it keeps every note and accepts data that is too incomplete to bid on.

use jiff::civil::Date;

use super::inputs::Inputs;
use super::point_forecasts::PointForecasts;
use crate::app::commands::findings::Findings;
use crate::base::calendar::shift;
use crate::base::findings::AlertCode;
use crate::data::price_book::PriceBook;
use crate::data::screening::{doubtful_outages, late_prices, no_forecast, review};
use crate::data::series::{Panel, View, column, hull};

/// Data that has been screened as far as its columns allow.
pub struct Audited<'a> {
    inputs: Inputs<'a>,
    /// The Unix second up to which the data was looked at.
    until: i64,
}

impl<'a> PointForecasts<'a> {
    /// With `--day`, looks at the data as it stood at that day's gate closure. Otherwise looks at
    /// all.
    pub fn audit(self, findings: &mut Findings) -> Audited<'a> {
        let day = self.delivery_day();
        let has_forecast = self.inputs.dataset.has(column::FORECAST) || self.made_through.is_some();
        let mut inputs = self.inputs;
        let settings = inputs.settings;
        let timetable = settings.timetable();
        let calendar = &inputs.panel.calendar;
        let day_after_data = day_after_data(&inputs.panel);
        let until = match settings.day {
            Some(day) => timetable.closure(calendar, day),
            None => calendar.second_at(shift(day_after_data, 1), timetable.gate.time),
        };

        for site in inputs.view(day).sites() {
            findings.add_all(site.findings().iter().cloned());
        }
        findings.add_all(doubtful_outages(&inputs.view(day)));
        if has_forecast {
            screen_production(&mut inputs, day, until, true, findings);
            let view = inputs.view(day);
            let prices = PriceBook::new(settings.market, |name| view.column(name));
            findings.add_all(late_prices(&view, &prices));
        } else if inputs.dataset.has(column::ACTUAL) {
            screen_production(&mut inputs, day_after_data, until, false, findings);
        } else {
            screen_prices_alone(
                &mut inputs,
                settings.day.unwrap_or(day_after_data),
                findings,
            );
        }

        let audited = Audited { inputs, until };
        findings.add_all(review(&audited.view()));
        audited
    }
}

impl<'a> Audited<'a> {
    pub fn inputs(&self) -> &Inputs<'a> {
        &self.inputs
    }

    pub fn into_inputs(self) -> Inputs<'a> {
        self.inputs
    }

    /// All the data that was looked at.
    pub fn view(&self) -> View<'_> {
        let day = self.inputs.panel.calendar.date_at(self.until);
        self.inputs.live_view(day, self.until)
    }
}

/// The day of the first period after the last price, reading and forecast.
fn day_after_data(panel: &Panel) -> Date {
    let prices = column::prices().map(|name| panel.column(name).span());
    let production = panel
        .plants()
        .iter()
        .flat_map(|site| [&site.actual, &site.forecast])
        .map(|series| series.whole().span());
    panel.calendar.date(hull(prices.chain(production)).end)
}

/// Screens everything through `day`, and reports that day's alerts.
fn screen_production(
    inputs: &mut Inputs,
    day: Date,
    until: i64,
    expects_forecast: bool,
    findings: &mut Findings,
) {
    let Some(screen) = inputs.settings.screen(&inputs.panel) else {
        return;
    };
    let as_of = inputs.settings.day.is_none().then_some(until);
    let screening = screen.run(&mut inputs.panel, day, as_of);
    findings.add_all(screening.alerts(day).iter().cloned());
    if !expects_forecast {
        return;
    }

    let view = inputs.view(day);
    let forecast = &inputs.panel.total().forecast;
    if view.periods().all(|period| forecast.get(period).is_none()) {
        let reason = no_forecast(&view, Some(&screening));
        findings.alert(AlertCode::ForecastMissing, reason.to_string());
    }
}

/// Screens the prices through `day`, and reports that day's alerts.
fn screen_prices_alone(inputs: &mut Inputs, day: Date, findings: &mut Findings) {
    let Some(screen) = inputs.settings.price_screen() else {
        return;
    };
    let alerts = screen.run(&mut inputs.panel, day);
    let of_day = alerts
        .into_iter()
        .filter(|(alert_day, _)| *alert_day == day);
    findings.add_all(of_day.map(|(_, alert)| alert));
}
