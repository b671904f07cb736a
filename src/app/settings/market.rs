//! The market's rules, from the settings and, where those are silent, from the bidding zone.

use jiff::civil::{Date, date, time};
use jiff::tz::TimeZone;

use super::Settings;
use crate::base::calendar::{CENTRAL_EUROPE, Calendar, HOUR, shift, zone_named};
use crate::base::choices::{DeliberateImbalance, Market};
use crate::base::error::{Error, Result};
use crate::base::text::Currency;
use crate::base::units::{Mw, Price};
use crate::data::series::{Panel, Timetable};
use crate::market::{AuctionTerms, BiddingZone, ImbalanceRule, Products, Rules, SiteId, SiteTerms};

use crate::trading::portfolio::{Portfolio, Site};

impl Settings {
    /// The bidding zone, if one is named. Validation has already refused an unknown name.
    pub(crate) fn zone(&self) -> Option<&'static BiddingZone> {
        BiddingZone::named(self.bidding_zone.as_deref()?).ok()
    }

    /// The name of the time zone that results are shown in, if the user or the bidding zone gives
    /// one.
    pub(crate) fn local_zone_name(&self) -> Option<&str> {
        self.timezone
            .as_deref()
            .or(self.zone().map(|zone| zone.local_zone))
    }

    pub(crate) fn local_zone(&self) -> Result<Option<TimeZone>> {
        self.local_zone_name()
            .map(|name| zone_named("timezone", name))
            .transpose()
    }

    /// The time zone whose midnights bound the delivery day.
    pub(crate) fn auction_zone(&self) -> Result<TimeZone> {
        let of_bidding_zone = self.zone().map(|_| CENTRAL_EUROPE);
        match self.auction_timezone.as_deref().or(of_bidding_zone) {
            Some(name) => zone_named("auction-timezone", name),
            None => Ok(self.local_zone()?.unwrap_or(TimeZone::UTC)),
        }
    }

    /// When the gate closes and when measurements arrive. A gate closure left at its default of
    /// noon gives way to the bidding zone's. That one is read on the exchange's clock, whichever
    /// time zone defines the delivery day.
    pub(crate) fn timetable(&self) -> Timetable {
        let auction = self.zone().map(|zone| zone.auction);
        let is_default = self.gate_closure == time(12, 0, 0, 0);
        let gate_closure = auction
            .filter(|_| is_default)
            .map_or(self.gate_closure, |auction| auction.gate_closure);
        let gate_clock = auction.map(|auction| &**auction.gate_clock);
        Timetable::day_ahead(gate_closure, gate_clock, self.measurement_lag)
            .with_morning_meter(self.morning_meter)
            .earlier_by(self.days_early)
            .at_gate_of(self.gate_of)
    }

    /// Refuses an `auction-timezone` in which the bidding zone's gate does not close on the day
    /// before delivery, in winter or in summer.
    pub(super) fn check_gate_day(&self) -> Result<()> {
        let Some((zone, clock)) = self.zone().zip(self.auction_timezone.as_ref()) else {
            return Ok(());
        };
        let calendar = Calendar::new(self.auction_zone()?, HOUR, 0);
        let closes_the_day_before =
            |day| calendar.date_at(self.timetable().closure(&calendar, day)) == shift(day, -1);
        if [date(2025, 1, 15), date(2025, 7, 15)]
            .into_iter()
            .all(closes_the_day_before)
        {
            return Ok(());
        }
        let problem = format!(
            "in {clock}, {}'s gate does not close on the day before delivery; leave it out",
            zone.name
        );
        Err(Error::setting("auction-timezone", problem))
    }

    fn imbalance_rule(&self) -> ImbalanceRule {
        match self.deliberate_imbalance {
            Some(DeliberateImbalance::Allowed) => ImbalanceRule::Allowed,
            Some(DeliberateImbalance::Forbidden) => ImbalanceRule::Forbidden,
            None => self
                .zone()
                .map_or(ImbalanceRule::Unknown, BiddingZone::imbalance_rule),
        }
    }

    /// The currency that the user names, or else the bidding zone's.
    pub(crate) fn currency_code(&self) -> Option<String> {
        self.currency
            .as_ref()
            .map(|code| code.to_uppercase())
            .or(self.zone().map(|zone| zone.auction.currency.into()))
    }

    /// The products, lot, tick and price range: the user's, or else the bidding zone's.
    pub(crate) fn auction_terms(&self) -> AuctionTerms {
        let zone_auction = self.zone().map(|zone| zone.auction);
        // Nothing is converted, so the zone's price range holds only in its own currency.
        let in_same_currency = zone_auction.filter(|auction| {
            self.currency_code()
                .is_some_and(|code| code == auction.currency)
        });
        AuctionTerms {
            products: match (self.product_minutes, zone_auction) {
                (None, Some(auction)) => Products {
                    minutes: Some(60),
                    quarter_hours_from: auction.quarter_hours_from,
                },
                (minutes, _) => Products {
                    minutes,
                    quarter_hours_from: None,
                },
            },
            lot: self.lot_size.or(zone_auction.map(|auction| auction.lot)),
            tick: self.price_tick.or(zone_auction.map(|auction| auction.tick)),
            floors: match self.price_floor {
                Some(floor) => vec![(Date::MIN, Price(floor))],
                None => in_same_currency.map_or(Vec::new(), |auction| auction.floors.to_vec()),
            },
            cap: self
                .price_cap
                .map(Price)
                .or(in_same_currency.map(|auction| auction.cap)),
        }
    }

    /// The commercial terms of each of the panel's sites, in the panel's order.
    pub(crate) fn site_terms(&self, panel: &Panel) -> Vec<SiteTerms> {
        let auction = self.auction_terms();
        let mut terms = Vec::new();
        for site in panel.plants() {
            let table = self.site_settings(&site.name);
            let site_terms = SiteTerms {
                curtailable: table.curtailable.unwrap_or(self.curtailable),
                marginal_cost: Price(table.marginal_cost.unwrap_or(self.marginal_cost)),
                subsidy: Price(table.subsidy.unwrap_or(self.subsidy)),
                no_subsidy_at_negative_prices: table
                    .no_subsidy_at_negative_prices
                    .unwrap_or(self.no_subsidy_at_negative_prices),
                ..SiteTerms::default()
            };
            terms.push(site_terms.with_limit_price(&auction));
        }
        // A site without a plant makes nothing. Terms of its own would only add an empty step to
        // the plants' orders.
        let of_first = terms.first().copied().unwrap_or_default();
        terms.resize(panel.sites.len(), of_first);
        terms
    }

    /// The panel's sites with their terms, and their grid connections and batteries.
    pub(crate) fn portfolio(&self, panel: &Panel) -> Portfolio {
        let sites = panel.sites.iter().zip(self.site_terms(panel));
        let sites = sites.map(|(site, terms)| {
            let table = self.site_settings(&site.name);
            Site {
                terms,
                owner: table.owner.clone(),
                fee: Price(table.fee.unwrap_or(0.0)),
            }
        });
        let mut portfolio = Portfolio::new(sites.collect());
        for (index, site) in panel.sites.iter().enumerate() {
            let table = self.site_settings(&site.name);
            let battery = table.battery.as_ref().and_then(|battery| battery.battery());
            portfolio.connect(Some(SiteId(index)), table.connection_limit(), battery);
        }
        portfolio.connect(
            None,
            self.battery.grid_limit.map(Mw),
            self.battery.battery(),
        );
        portfolio
    }

    /// Everything that bidding and settlement need to know of the market. `market` is the imbalance
    /// pricing in force, whether stated or inferred from the data.
    pub(crate) fn rules(
        &self,
        panel: &Panel,
        market: Option<Market>,
        currency: Currency,
    ) -> Result<Rules> {
        Ok(Rules {
            market,
            stated: self.market,
            impact: self.price_impact,
            imbalance_rule: self.imbalance_rule(),
            greek: self.greek_charge.then_some(self.greek),
            currency,
            step: panel.calendar.step(),
            auction: self.terms_of(self.gate_of),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::calendar::label;

    #[test]
    fn every_zones_gate_closes_at_the_same_instant_on_every_clock() {
        let zones = [
            "BE", "NL", "DE-LU", "FR", "AT", "DK1", "DK2", "ES", "PT", "FI", "GR", "GB",
        ];
        let clocks = [
            "Europe/London",
            "Europe/Berlin",
            "Europe/Athens",
            "UTC",
            "America/New_York",
            "Asia/Kolkata",
        ];
        // Each delivery day with its gates in UTC: the coupled auction's, and Britain's. The last
        // two follow a clock change.
        let days = [
            (date(2025, 1, 15), "2025-01-14T11:00", "2025-01-14T09:50"),
            (date(2025, 3, 30), "2025-03-29T11:00", "2025-03-29T09:50"),
            (date(2025, 3, 31), "2025-03-30T10:00", "2025-03-30T08:50"),
            (date(2025, 10, 27), "2025-10-26T11:00", "2025-10-26T09:50"),
        ];
        let mut settings = Settings::default();
        for zone in zones {
            for clock in clocks.map(Some).into_iter().chain([None]) {
                settings.bidding_zone = Some(zone.into());
                settings.auction_timezone = clock.map(String::from);
                settings.check_gate_day().unwrap();
                let calendar = Calendar::new(settings.auction_zone().unwrap(), HOUR, 0);
                for (day, coupled, british) in days {
                    let closure =
                        label(&TimeZone::UTC, settings.timetable().closure(&calendar, day));
                    assert_eq!(
                        &closure[..16],
                        if zone == "GB" { british } else { coupled },
                        "{zone} on {clock:?}"
                    );
                }
            }
        }
        settings.auction_timezone = Some("Pacific/Honolulu".into());
        assert!(settings.check_gate_day().is_err());
    }
}
