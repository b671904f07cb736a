//! The market's rules, from the settings and, where those are silent, from the bidding zone.

use jiff::SignedDuration;
use jiff::civil::{Date, time};
use jiff::tz::TimeZone;

use super::Settings;
use crate::calendar::{CENTRAL_EUROPE, zone_named};
use crate::choices::Market;
use crate::error::{Error, Result};
use crate::market::{AuctionTerms, BiddingZone, Products, Rules, SiteTerms};
use crate::series::{Panel, Timetable};
use crate::text::Currency;
use crate::units::{Mw, Price};

impl Settings {
    /// An unknown name has been refused by then.
    pub(crate) fn zone(&self) -> Option<&'static BiddingZone> {
        BiddingZone::named(self.bidding_zone.as_deref()?).ok()
    }

    pub(crate) fn local_zone_name(&self) -> Option<&str> {
        self.timezone.as_deref().or(self.zone().map(|zone| zone.local_zone))
    }

    pub(crate) fn local_zone(&self) -> Result<Option<TimeZone>> {
        self.local_zone_name().map(|name| zone_named("timezone", name)).transpose()
    }

    pub(crate) fn auction_zone(&self) -> Result<TimeZone> {
        match self.auction_timezone.as_deref().or(self.zone().map(|_| CENTRAL_EUROPE)) {
            Some(name) => zone_named("auction-timezone", name),
            None => Ok(self.local_zone()?.unwrap_or(TimeZone::UTC)),
        }
    }

    /// Noon is the default, and gives way to the zone's own time.
    pub(crate) fn timetable(&self) -> Timetable {
        let mut gate_closure = self.gate_closure;
        if let Some(auction) = self.zone().map(|zone| zone.auction) {
            let is_default = gate_closure == time(12, 0, 0, 0);
            if is_default || self.auction_timezone.is_none() {
                let stated = if is_default { auction.gate_closure } else { gate_closure };
                gate_closure = stated.saturating_add(SignedDuration::from_hours(auction.hours_behind));
            }
        }
        Timetable { gate_closure, measurement_lag: self.measurement_lag }
    }

    pub(crate) fn currency_code(&self) -> Option<String> {
        self.currency.as_ref().map(|code| code.to_uppercase()).or(self.zone().map(|zone| zone.auction.currency.into()))
    }

    pub(crate) fn auction_terms(&self) -> AuctionTerms {
        let zone = self.zone().map(|zone| zone.auction);
        // Nothing is converted, so the zone's price range holds only in its own currency.
        let range = zone.filter(|auction| self.currency_code().is_some_and(|code| code == auction.currency));
        AuctionTerms {
            products: match (self.product_minutes, zone) {
                (None, Some(auction)) => Products { minutes: Some(60), quarter_hours_from: auction.quarter_hours_from },
                (minutes, _) => Products { minutes, quarter_hours_from: None },
            },
            lot: self.lot_size.or(zone.map(|auction| auction.lot)),
            tick: self.price_tick.or(zone.map(|auction| auction.tick)),
            floors: match self.price_floor {
                Some(floor) => vec![(Date::MIN, Price(floor))],
                None => range.map_or(Vec::new(), |auction| auction.floors.to_vec()),
            },
            cap: self.price_cap.map(Price).or(range.map(|auction| auction.cap)),
        }
    }

    /// For each of the panel's sites.
    pub(crate) fn site_terms(&self, panel: &Panel) -> Vec<SiteTerms> {
        let mut all = Vec::new();
        for site in &panel.sites {
            let own = self.site.iter().find(|own| own.name == site.name).cloned().unwrap_or_default();
            all.push(SiteTerms {
                curtailable: own.curtailable.unwrap_or(self.curtailable),
                marginal_cost: Price(own.marginal_cost.unwrap_or(self.marginal_cost)),
                subsidy: Price(own.subsidy.unwrap_or(self.subsidy)),
                no_subsidy_at_negative_prices: own
                    .no_subsidy_at_negative_prices
                    .unwrap_or(self.no_subsidy_at_negative_prices),
            });
        }
        all
    }

    pub(crate) fn rules(&self, panel: &Panel, market: Option<Market>, currency: Currency) -> Result<Rules> {
        if market == Some(Market::Dual) && self.price_impact > 0.0 {
            return Err(Error::setting("price-impact", "applies to single pricing only, and this market is dual"));
        }
        let auction = self.auction_terms();
        Ok(Rules {
            market,
            stated: self.market,
            impact: self.price_impact,
            greek: self.greek_charge.then_some(self.greek),
            currency,
            step: panel.calendar.step(),
            tranches: auction.tranches(&self.site_terms(panel)),
            auction,
            grid_limit: self.battery.grid_limit.map(Mw),
        })
    }
}
