//! The live data that steering needs: prices, and each battery's readings.

use super::fallback::Fallback;
use super::position::LivePosition;
use crate::app::commands::findings::Findings;
use crate::app::commands::pipeline::{Inputs, on_lawfulness};
use crate::app::commands::request::Request;
use crate::app::record::RecordedBid;
use crate::app::settings::Settings;
use crate::base::calendar::Period;
use crate::base::error::{Error, Result};
use crate::base::units::{Mw, Mwh};
use crate::data::input::{self, Dataset, Fingerprint, Source, Track};
use crate::data::series::column::{self, Owner};
use crate::market::BatteryId;
use crate::trading::policy::Steering;

const COLUMNS: [&str; 10] = [
    column::DAY_AHEAD,
    column::IMBALANCE,
    column::UP,
    column::DOWN,
    column::SYSTEM_IMBALANCE,
    column::PRICE_ESTIMATE,
    column::STORED,
    column::DISCHARGE,
    column::RESERVED_UP,
    column::RESERVED_DOWN,
];
/// A reading may lie beyond empty or full by this share of the battery's energy.
const READING_TOLERANCE: f64 = 0.02;

pub struct LiveData {
    dataset: Dataset,
}

impl LiveData {
    /// The sites' own files are most of a portfolio's data. So only those of sites with a battery are
    /// read, unless the other files have no prices.
    pub fn read(request: Request, position: &LivePosition) -> std::result::Result<Self, Fallback> {
        let settings = request.settings;
        let bid = &position.today.bid;
        let read = |sources: &[Source]| input::load_columns(sources, &settings.joining(), &COLUMNS);
        let is_needless = |source: &mut Source| {
            let site = &source.options.site;
            site.is_some() && !bid.batteries.iter().any(|battery| battery.site == *site)
        };
        let read_needed = || {
            let mut sources = settings.sources(&settings.drivers())?;
            let others: Vec<Source> = sources.extract_if(.., is_needless).collect();
            let dataset = read(&sources)?;
            let has_prices = dataset.has(column::DAY_AHEAD)
                && (dataset.has(column::IMBALANCE) || dataset.has(column::UP));
            if has_prices || others.is_empty() {
                return Ok(dataset);
            }
            sources.extend(others);
            read(&sources)
        };
        Ok(Self {
            dataset: read_needed().map_err(Fallback::Unreadable)?,
        })
    }

    pub fn fingerprints(&self) -> Vec<Fingerprint> {
        self.dataset.fingerprints.clone()
    }

    /// Today's forecasts of the imbalance price, on the settlement periods of the bid.
    pub fn steering(
        &self,
        request: Request,
        position: &LivePosition,
        findings: &mut Findings,
    ) -> Result<Steering> {
        let given = request.settings;
        let bid = &position.today.bid;
        if let Some((stated, bid_in)) = self.dataset.currency.as_ref().zip(bid.currency.as_ref())
            && stated != bid_in
        {
            return Err(Error::setting(
                "currency",
                format!("the prices are in {stated}, but the bid was in {bid_in}"),
            ));
        }
        let is_of_market = |track: &&Track| column::owner(&track.column) == Some(Owner::Market);
        let prices = Dataset {
            tracks: self
                .dataset
                .tracks
                .iter()
                .filter(is_of_market)
                .cloned()
                .collect(),
            summaries: self.dataset.summaries.clone(),
            ..Dataset::default()
        };
        let settings = Settings {
            step: Some(position.calendar.step_minutes() as u32),
            ..given.of_prices_alone()
        };
        let request = Request {
            settings: &settings.with_data(&prices),
            loaded: None,
            ..request
        };
        // What screening finds in older prices is for the morning's bid to report.
        let mut unreported = Findings::default();
        let inputs = Inputs::load(request, &[column::DAY_AHEAD], &mut unreported)?;
        let screened = inputs.screen_prices(bid.day, bid.day, false, &mut unreported);
        let inputs = screened.inputs();

        let rules = given.rules(inputs.panel(), given.market, inputs.currency())?;
        let steering = given.steering_settings(&rules, true);
        findings.add_all(on_lawfulness(given, &rules, &steering));
        Ok(inputs.steering(steering, &rules, bid.day, position.seconds().start))
    }

    /// Gives each battery's plan any reserve that was sold after it was made, and keeps its power free.
    pub fn update_reserves(&self, position: &mut LivePosition) {
        for index in 0..position.batteries.len() {
            let readings = BatteryReadings {
                feeds: self,
                position,
                id: BatteryId(index),
            };
            let reserves: Vec<[Mw; 2]> = position
                .coming
                .iter()
                .map(|coming| readings.reserves(coming.period))
                .collect();
            let battery = &position.today.bid.batteries[index].ratings;
            for (target, [up, down]) in position.batteries[index].remaining.iter_mut().zip(reserves)
            {
                if up > target.reserve.up || down > target.reserve.down {
                    target.reserve.up = target.reserve.up.max(up);
                    target.reserve.down = target.reserve.down.max(down);
                    target.discharge = target.discharge.min(battery.max_discharge(target.reserve));
                    target.charge = target.charge.min(battery.max_charge(target.reserve));
                    target.spill = target.spill.min(target.charge);
                }
            }
        }
    }

    /// Gives each battery its measured charge, and what it has discharged today. It fails if any
    /// battery's charge is unknown, but gives the others theirs all the same.
    pub fn update_charges(&self, position: &mut LivePosition) -> std::result::Result<(), Fallback> {
        let mut outcome = Ok(());
        for id in (0..position.batteries.len()).map(BatteryId) {
            let readings = BatteryReadings {
                feeds: self,
                position,
                id,
            };
            match readings.present_charge() {
                Ok(stored) => {
                    position.discharged_today[id.0] = readings.discharged_today();
                    position.batteries[id.0].stored = stored;
                    position.measured_batteries.push(id);
                }
                Err(fallback) => outcome = outcome.and(Err(fallback)),
            }
        }
        outcome
    }

    /// A battery's column goes by its site's name. The only battery may have it under any.
    fn track(&self, bid: &RecordedBid, battery: BatteryId, name: &str) -> Option<&Track> {
        let mut tracks = self
            .dataset
            .tracks
            .iter()
            .filter(|track| track.column == name);
        let site = &bid.batteries[battery.0].site;
        let named = tracks.clone().find(|track| track.site == *site);
        let is_only = bid.batteries.len() == 1 && tracks.clone().count() == 1;
        named.or_else(|| tracks.find(|track| is_only && (site.is_none() || track.site.is_none())))
    }
}

/// One battery's readings, as far as they were taken by the start of the present period.
struct BatteryReadings<'a> {
    feeds: &'a LiveData,
    position: &'a LivePosition,
    id: BatteryId,
}

impl BatteryReadings<'_> {
    fn track(&self, name: &str) -> Option<&Track> {
        self.feeds.track(&self.position.today.bid, self.id, name)
    }

    /// The last reading of the charge that ends within a period.
    fn charge_at_end_of(&self, period: Period) -> Option<Mwh> {
        let calendar = &self.position.calendar;
        let readings = &self.track(column::STORED)?.readings;
        let ended =
            readings.partition_point(|reading| reading.end() <= calendar.second(period + 1));
        let last = readings[..ended]
            .last()
            .filter(|reading| reading.end() > calendar.second(period))?;
        last.value.is_finite().then_some(Mwh(last.value))
    }

    fn present_charge(&self) -> std::result::Result<Mwh, Fallback> {
        let recorded = &self.position.today.bid.batteries[self.id.0];
        let name = recorded.site.as_ref().map_or("the battery".into(), |site| {
            format!("the battery at {site}")
        });
        let Some(reading) = self.charge_at_end_of(self.position.period - 1) else {
            return Err(Fallback::ChargeMissing(name));
        };
        let energy = recorded.ratings.energy;
        let stored = reading.max(Mwh::ZERO).min(energy);
        if (reading - stored).abs() > energy * READING_TOLERANCE {
            return Err(Fallback::ChargeImpossible(name, reading.0));
        }
        Ok(stored)
    }

    /// Each period counts its measured discharge, or else the fall in its charge, or else its setpoint.
    fn discharged_today(&self) -> Mwh {
        let position = self.position;
        let calendar = &position.calendar;
        let battery = &position.today.bid.batteries[self.id.0].ratings;
        let discharged_in = |period| {
            let measured = self
                .mean(column::DISCHARGE, period)
                .map(|power| power.over(calendar.step()));
            let by_charge = || {
                Some(
                    (self.charge_at_end_of(period - 1)? - self.charge_at_end_of(period)?)
                        * battery.one_way(),
                )
            };
            let by_setpoint = || {
                position
                    .battery_power(self.id, period)
                    .over(calendar.step())
            };
            measured
                .or_else(by_charge)
                .unwrap_or_else(by_setpoint)
                .max(Mwh::ZERO)
        };
        (calendar.day(position.today.bid.day).start..position.period)
            .map(discharged_in)
            .sum()
    }

    /// The reserve that is sold in a period, upward and downward.
    fn reserves(&self, period: Period) -> [Mw; 2] {
        [column::RESERVED_UP, column::RESERVED_DOWN]
            .map(|name| self.mean(name, period).unwrap_or_default())
    }

    fn mean(&self, name: &str, period: Period) -> Option<Mw> {
        let calendar = &self.position.calendar;
        self.track(name)?
            .mean(calendar.second(period)..calendar.second(period + 1))
            .map(Mw)
    }
}
