//! What screening says of one site on one morning, and how much of it a portfolio must hear.

use crate::base::findings::Finding;
use crate::data::series::SiteView;

/// Sound sites raise a doubt on about one day in a hundred, which over many sites would be most days.
/// So doubts are alerts only while they touch this share of the portfolio's capacity together.
const DOUBTED_SHARE: f64 = 0.05;

pub enum Concern {
    /// Something is wrong or missing.
    Fault(Finding),
    /// Something is odd, but may be right, and is used as it is.
    Doubt(Finding),
}

/// The findings of one morning, each put down to its site.
pub fn weigh(concerns: Vec<(SiteView, Concern)>) -> Vec<Finding> {
    let Some(view) = concerns.first().map(|(site, _)| site.view) else {
        return Vec::new();
    };
    let has_doubt = |site: &&SiteView| {
        concerns.iter().any(|(other, concern)| {
            other.name() == site.name() && matches!(concern, Concern::Doubt(_))
        })
    };
    let capacity = |site: &SiteView| {
        site.installed(view.periods().start)
            .filter(|_| !site.is_retired())
            .unwrap_or(0.0)
    };
    let sites = view.sites();
    let doubted: f64 = sites.iter().filter(has_doubt).map(capacity).sum();
    let doubts_matter = doubted >= DOUBTED_SHARE * sites.iter().map(capacity).sum::<f64>();

    let finding = |(site, concern): (SiteView, Concern)| match concern {
        Concern::Fault(finding) => site.attribute(finding),
        Concern::Doubt(finding) => site.attribute(finding.alert_only_if(doubts_matter)),
    };
    concerns.into_iter().map(finding).collect()
}
