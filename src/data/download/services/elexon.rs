//! Elexon Insights: Britain's system prices, at which imbalances are settled.

use std::time::Duration;

use jiff::civil::Date;

use crate::base::error::Result;
use crate::data::download::feed::{Call, Dataset, Days, Feed};
use crate::data::download::publication::Publication;
use crate::data::download::service::{Service, Subscription};
use crate::data::series::column;

pub const SERVICE: Service = Service {
    name: "elexon",
    series: &["imbalance-prices"],
    terms: "Elexon's data is under its BMRS data licence, which asks you to name Elexon as its source.",
    serves_several_zones: false,
    // Elexon states no limit.
    pause: Duration::from_millis(200),
    feed,
};

fn feed(subscription: &Subscription) -> Result<Feed> {
    let dataset = Dataset::new("system-prices", Days::ThroughToday(Date::MIN), 1, |range| {
        Call::new(
            format!("/balancing/settlement/system-prices/{}", range.first_day),
            Vec::new(),
        )
    });
    let datasets = vec![dataset.publishing(column::DOWN, Publication::HoursAfter(2))];
    let columns = [column::DOWN, column::UP, column::IMBALANCE];
    let feed = subscription.feed("https://data.elexon.co.uk/bmrs/api/v1", datasets, &columns);
    // Each reply has the latest settlement run. The first that is billed comes within a month.
    Ok(Feed {
        day_zone: Some("Europe/London"),
        revised_for_days: 31,
        ..feed
    })
}
