//! What the record knows at the start of a period, in the form that a backtest hands its policy.

use std::collections::VecDeque;
use std::ops::Range;

use crate::app::commands::bidding_zone::recorded_calendar;
use crate::app::record::{Record, RecordedDay, SteeredPeriods};
use crate::app::settings::Settings;
use crate::base::calendar::{Calendar, DAY, Period, instant, shift};
use crate::base::error::Result;
use crate::base::units::{Mw, Mwh};
use crate::market::{Auction, BatteryId, SiteId};
use crate::trading::ledger::{Ledger, Setpoint};
use crate::trading::policy::{BatteryState, Instructions, SteerContext, TradedPeriod};
use crate::trading::portfolio::Portfolio;

/// The desk in the present period. Its ids are those of today's bid.
pub struct LivePosition {
    pub calendar: Calendar,
    pub period: Period,
    /// It has cleared.
    pub today: RecordedDay,
    /// This period, and the later ones of today and tomorrow that have cleared.
    pub coming: VecDeque<TradedPeriod>,
    /// The charge is known only for those in `measured_batteries`.
    pub batteries: Vec<BatteryState>,
    pub measured_batteries: Vec<BatteryId>,
    pub discharged_today: Vec<Mwh>,
    portfolio: Portfolio,
    ledger: Ledger,
    steered: SteeredPeriods,
}

impl LivePosition {
    /// Fails if the period that holds the Unix second `now` has no cleared position.
    pub fn read(record: &Record, settings: &Settings, now: i64) -> Result<Self> {
        let day = settings.auction_zone()?.to_datetime(instant(now)).date();
        let mut cleared = record.days(shift(day, -1), shift(day, 1))?;
        let is_bid = cleared.iter().any(|recorded| recorded.bid.day == day);
        cleared.retain(|recorded| recorded.clearing.is_some());
        let mut take = |day| {
            cleared
                .extract_if(.., |recorded| recorded.bid.day == day)
                .next()
        };
        let Some(today) = take(day) else {
            let (problem, remedy) = if is_bid {
                (
                    "its bid has not been cleared",
                    format!("run `jacobid clear --day {day}` first"),
                )
            } else {
                (
                    "no bid for it is recorded",
                    "only a day that was bid with --record, and cleared, can be steered".into(),
                )
            };
            return Err(record.error(
                format!("there are no setpoints, because {day} has no position: {problem}"),
                remedy,
            ));
        };

        let calendar = recorded_calendar(record, settings, &today.bid, today.bid.step_seconds)?;
        let period = calendar.containing(now);
        let mut position = Self {
            coming: VecDeque::new(),
            measured_batteries: Vec::new(),
            batteries: vec![
                BatteryState {
                    stored: Mwh::ZERO,
                    remaining: VecDeque::new()
                };
                today.bid.batteries.len()
            ],
            discharged_today: vec![Mwh::ZERO; today.bid.batteries.len()],
            portfolio: today.bid.portfolio(),
            ledger: today.ledger(&calendar).without_setpoints(),
            steered: record.steered_periods(now - 2 * DAY..now)?,
            today: today.clone(),
            calendar,
            period,
        };
        position.add_coming_periods(&today);
        if position
            .coming
            .front()
            .is_none_or(|first| first.period != period)
        {
            let problem = format!(
                "there are no setpoints, because {} has no position: it was not bid",
                position.calendar.label(period)
            );
            return Err(record.error(
                problem,
                "the bid's alerts say why; steering resumes with the next period that was bid",
            ));
        }
        let is_alike = |other: &RecordedDay| other.bid.step_seconds == today.bid.step_seconds;
        if let Some(tomorrow) = take(shift(day, 1)).filter(is_alike) {
            position.add_coming_periods(&tomorrow);
        }
        position.add_recent_setpoints(take(shift(day, -1)).as_ref(), settings.min_switch_minutes);
        Ok(position)
    }

    pub fn context(&self) -> SteerContext<'_> {
        SteerContext {
            step: self.calendar.step(),
            coming: &self.coming,
            revision: 0,
            portfolio: &self.portfolio,
            ledger: &self.ledger,
            batteries: &self.batteries,
            discharged_today: &self.discharged_today,
        }
    }

    /// The cleared schedule, as far as the batteries' known charges allow it.
    pub fn schedule(&self) -> Instructions {
        let context = self.context();
        let mut schedule = Instructions::of_schedule(&context);
        for &battery in &self.measured_batteries {
            schedule.keep_to_charge(&context, battery);
        }
        schedule
    }

    /// The present period's span in Unix seconds.
    pub fn seconds(&self) -> Range<i64> {
        self.ledger.seconds(self.period)
    }

    /// An intraday auction that may have changed the position of this period.
    pub fn uncleared_auction(&self) -> Option<Auction> {
        let now = self.seconds().start;
        let mut auctions = self
            .today
            .intraday
            .iter()
            .filter(|auction| auction.clearing.is_none());
        let has_orders_now =
            auctions.find(|auction| {
                auction.bid.orders.iter().any(|order| {
                    order.delivery.start < self.seconds().end && now < order.delivery.end
                })
            });
        has_orders_now.map(|auction| auction.bid.auction)
    }

    /// The net power that a battery was told to give in an earlier period of today.
    pub fn battery_power(&self, battery: BatteryId, period: Period) -> Mw {
        let bid = &self.today.bid;
        let second = self.calendar.second(period);
        let steered = self
            .steered
            .at(second)
            .and_then(|steered| steered.battery_power(bid.batteries[battery.0].site.as_deref()));
        steered
            .or(bid.target(battery, second).map(|target| target.net_power()))
            .unwrap_or_default()
    }

    /// Adds a day's cleared periods from the present one on. Its assets are found by their names.
    fn add_coming_periods(&mut self, day: &RecordedDay) {
        let today = &self.today.bid;
        let sites: Vec<Option<SiteId>> = today
            .sites
            .iter()
            .map(|site| site_named(day, &site.name))
            .collect();
        let same_battery = |site: &Option<String>| {
            day.bid
                .batteries
                .iter()
                .position(|battery| battery.site == *site)
                .map(BatteryId)
        };
        let batteries: Vec<Option<BatteryId>> = today
            .batteries
            .iter()
            .map(|battery| same_battery(&battery.site))
            .collect();
        for period in self
            .calendar
            .day(day.bid.day)
            .filter(|&period| period >= self.period)
        {
            let seconds = self.ledger.seconds(period);
            let Some(clearing) = day
                .clearing
                .as_ref()
                .and_then(|clearing| clearing.price_over(&seconds))
            else {
                continue;
            };
            let forecast = |site: &Option<SiteId>| day.forecast((*site)?, seconds.start)?.point;
            self.coming.push_back(TradedPeriod {
                period,
                clearing: Some(clearing),
                forecasts: sites
                    .iter()
                    .map(|site| forecast(site).unwrap_or_default())
                    .collect(),
            });
            for (state, battery) in self.batteries.iter_mut().zip(&batteries) {
                let target = battery.and_then(|battery| day.bid.target(battery, seconds.start));
                state
                    .remaining
                    .push_back(target.copied().unwrap_or_default());
            }
        }
    }

    /// Tells the ledger how each site has been held down in the last so many minutes.
    fn add_recent_setpoints(&mut self, yesterday: Option<&RecordedDay>, minutes: u32) {
        if minutes == 0 {
            return;
        }
        let days: Vec<(&RecordedDay, Ledger)> = yesterday
            .into_iter()
            .chain([&self.today])
            .map(|day| (day, day.ledger(&self.calendar)))
            .collect();
        let scheduled = |name: &str, period| {
            let stop = |(day, ledger): &(&RecordedDay, Ledger)| {
                ledger.curtailment(site_named(day, name)?, period)
            };
            days.iter().find_map(stop)
        };
        let sites = &self.today.bid.sites;
        let earlier = i64::from(minutes.div_ceil(self.calendar.step_minutes() as u32));
        for period in self.period - earlier..self.period {
            let steered = self.steered.at(self.calendar.second(period));
            for (index, site) in sites.iter().enumerate() {
                let curtailment = match steered {
                    Some(steered) => steered.curtailments.get(&site.name).copied(),
                    None => scheduled(&site.name, period),
                };
                if let Some(curtailment) = curtailment {
                    self.ledger.add_setpoint(
                        period,
                        Setpoint::Site {
                            site: SiteId(index),
                            curtailment,
                        },
                    );
                }
            }
        }
    }
}

fn site_named(day: &RecordedDay, name: &str) -> Option<SiteId> {
    day.bid
        .sites
        .iter()
        .position(|site| site.name == name)
        .map(SiteId)
}
