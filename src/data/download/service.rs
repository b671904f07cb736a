//! A data service, and one series that a user wants from it.

use std::time::Duration;

use jiff::tz::TimeZone;

use super::feed::{Dataset, Feed, Page};
use crate::base::choices::Technology;
use crate::base::error::Result;
use crate::base::sun::Position;
use crate::data::input::Options;
use crate::market::ControlArea;

/// A provider of public data.
pub struct Service {
    pub name: &'static str,
    pub series: &'static [&'static str],
    /// Its terms of use, which are shown after the first download.
    pub terms: &'static str,
    /// Whether a source that names no area takes the bidding zone.
    pub serves_several_zones: bool,
    /// Its rate limit, as the least time between two calls.
    pub pause: Duration,
    /// Checks a subscription, and says what to ask for it.
    pub feed: fn(&Subscription) -> Result<Feed>,
}

impl Service {
    /// The name of one of the service's environment variables, such as `JACOBID_OPEN_METEO_KEY`.
    pub fn variable(&self, what: &str) -> String {
        format!(
            "JACOBID_{}_{what}",
            self.name.to_uppercase().replace('-', "_")
        )
    }

    /// The value of that variable, unless it is unset or blank.
    pub fn environment(&self, what: &str) -> Option<String> {
        std::env::var(self.variable(what))
            .ok()
            .map(|value| value.trim().to_owned())
            .filter(|value| !value.is_empty())
    }
}

/// One series that the user wants.
#[derive(Clone)]
pub struct Subscription {
    pub service: &'static Service,
    pub series: String,
    pub area: Option<String>,
    pub control_area: Option<&'static ControlArea>,
    pub site: Option<String>,
    pub technology: Option<Technology>,
    pub position: Option<Position>,
    pub weather_model: Option<String>,
    pub currency: Option<String>,
}

impl Subscription {
    /// The name of the source's folder.
    pub fn name(&self) -> String {
        let parts = [
            Some(self.service.name),
            Some(&self.series),
            self.area.as_deref(),
            self.site.as_deref(),
        ];
        parts
            .into_iter()
            .flatten()
            .collect::<Vec<_>>()
            .join("-")
            .replace(|c: char| !c.is_alphanumeric(), "-")
    }

    pub fn is_for_prices(&self) -> bool {
        self.series.ends_with("-prices")
    }

    /// A feed with default settings, for a service to amend.
    pub fn feed(
        &self,
        address: &'static str,
        datasets: Vec<Dataset>,
        columns: &[&'static str],
    ) -> Feed {
        let options = Options {
            area: self.area.clone(),
            technology: self.technology,
            currency: self.currency.clone(),
            zone: Some(TimeZone::UTC),
            ..Options::default()
        };
        Feed {
            address,
            key: None,
            datasets,
            day_zone: None,
            options,
            columns: columns.into(),
            starts_at: jiff::civil::Time::MIN,
            revised_for_days: 1,
            published: None,
            identity: String::new(),
            weather_model: None,
            read: Page::of,
        }
    }
}
