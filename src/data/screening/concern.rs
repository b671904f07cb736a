//! Faults and doubts about a site, and the rule for when a doubt is worth an alert.

use crate::base::findings::Finding;
use crate::data::series::SiteView;

/// A healthy site raises a doubt on about one day in a hundred, so a large portfolio would have one
/// on most days. Doubts are therefore alerts only if their sites together have this share of the
/// portfolio's capacity. Otherwise they are notes.
const DOUBTED_SHARE: f64 = 0.05;

pub enum Concern {
    /// Something is wrong or missing.
    Fault(Finding),
    /// Something is odd, but may be right, and is used as it is.
    Doubt(Finding),
}

/// Turns the concerns of one gate closure into alerts and notes that name their sites.
pub fn to_findings(concerns: Vec<(SiteView, Concern)>) -> Vec<Finding> {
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
    let doubted_capacity: f64 = sites.iter().filter(has_doubt).map(capacity).sum();
    let doubts_matter = doubted_capacity >= DOUBTED_SHARE * sites.iter().map(capacity).sum::<f64>();

    let finding = |(site, concern): (SiteView, Concern)| match concern {
        Concern::Fault(finding) => site.attribute(finding),
        Concern::Doubt(finding) => site.attribute(finding.alert_only_if(doubts_matter)),
    };
    concerns.into_iter().map(finding).collect()
}
