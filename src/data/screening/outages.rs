//! Alerts for a delivery day whose outages can be read in two ways.

use std::ops::Range;

use crate::base::calendar::Period;
use crate::base::findings::{AlertCode, Finding};
use crate::base::text::amount;
use crate::data::series::{Ambiguity, OutageDoubt, SiteView, View};

/// Output that exceeds the declared availability by this share of capacity shows that the outage is
/// over.
const METER_MARGIN: f64 = 0.05;

/// Alerts on the ambiguous outages of the view's delivery day: at most one for each site and kind
/// of ambiguity.
pub fn doubtful_outages(view: &View) -> Vec<Finding> {
    let mut alerts = Vec::new();
    for site in view.plants().into_iter().filter(|site| !site.is_retired()) {
        let mut reported = Vec::new();
        for doubt in &site.outages().doubts {
            let Some(periods) = periods_in_doubt(site, doubt) else {
                continue;
            };
            if !reported.contains(&doubt.ambiguity) && is_unresolved(site, doubt) {
                reported.push(doubt.ambiguity);
                let alert =
                    Finding::alert(AlertCode::OutageAmbiguous, message(site, doubt, &periods));
                alerts.push(site.attribute(alert.over(periods)));
            }
        }
    }
    alerts
}

/// An alert if an outage starts or ends within a period that several products share, and so bid
/// alike.
pub fn outage_within_period(view: &View, product_minutes: usize) -> Option<Finding> {
    if product_minutes >= view.calendar().step_minutes() {
        return None;
    }
    view.plants().into_iter().find_map(|site| {
        let period = *site.outages().split_periods.range(view.periods()).next()?;
        let message = format!(
            "an outage starts or ends within the period from {}, whose products all offer that period's mean, also \
             while the plant is out; give --step {product_minutes} to bid each product on its own",
            view.calendar().clock(period)
        );
        let alert = Finding::alert(AlertCode::OutageWithinPeriod, message);
        Some(site.attribute(alert.over(period..period + 1)))
    })
}

/// The span of the delivery day in which the other interpretation gives a different availability.
fn periods_in_doubt(site: SiteView, doubt: &OutageDoubt) -> Option<Range<Period>> {
    let calendar = site.view.calendar();
    let day = site.view.periods();
    let first = calendar.containing(doubt.seconds.start).max(day.start);
    let end = (calendar.containing(doubt.seconds.end - 1) + 1).min(day.end);
    let mut differing = (first..end).filter(|&period| {
        let capacities = site.capacity().get(period).zip(site.installed(period));
        capacities.is_some_and(|(taken, installed)| match doubt.ambiguity {
            Ambiguity::NoEnd | Ambiguity::Replaced => doubt.alternative_mw < taken,
            _ => doubt.alternative_mw.min(installed) != taken,
        })
    });
    let first = differing.next()?;
    Some(first..differing.next_back().unwrap_or(first) + 1)
}

/// Whether the meter leaves both interpretations possible, or contradicts the one that was chosen.
fn is_unresolved(site: SiteView, doubt: &OutageDoubt) -> bool {
    match doubt.ambiguity {
        Ambiguity::NoEnd | Ambiguity::Replaced | Ambiguity::NoValue => {
            !has_exceeded(site, doubt.alternative_mw, doubt.seconds.start)
        }
        Ambiguity::OpenEnd => has_exceeded(site, doubt.stated_mw, doubt.seconds.start),
        Ambiguity::EndDate | Ambiguity::Overlap | Ambiguity::Kilowatts => true,
    }
}

/// Whether the meter has read clearly more than `available` since a Unix second.
fn has_exceeded(site: SiteView, available: f64, since: i64) -> bool {
    // The period in which an outage starts may have output from before it.
    let first = site.view.calendar().containing(since) + 1;
    let mut readings = site
        .actual()
        .present()
        .rev()
        .take_while(|&(period, _)| period >= first);
    readings.any(|(period, output)| {
        output > available + METER_MARGIN * site.installed(period).unwrap_or(0.0)
    })
}

fn message(site: SiteView, doubt: &OutageDoubt, periods: &Range<Period>) -> String {
    let installed = site.installed(periods.start).unwrap_or(0.0);
    let taken = amount(site.capacity().get(periods.start).unwrap_or(0.0));
    let alternative = amount(doubt.alternative_mw.min(installed));
    let from = site.view.calendar().clock(periods.start);
    let readings = match doubt.ambiguity {
        Ambiguity::EndDate => format!(
            "the outage ends on a bare date. It is read as lasting through that day, which leaves {taken} MW from \
             {from}. If it ends as that day starts, {alternative} MW are available. Give the end a time of day"
        ),
        Ambiguity::NoEnd => format!(
            "the row has no end. It is read as one period, which leaves {taken} MW from {from}. If it is a change \
             that holds until further notice, only {alternative} MW are available. Add an `end` column, or a row with \
             the full capacity where the outage ends"
        ),
        Ambiguity::OpenEnd => format!(
            "the outage has no end, but the meter has since read more than it allows. It is read as still going on, \
             which leaves {taken} MW from {from}. If it is over, {alternative} MW are available. Give its end, or a \
             later start if it has begun again"
        ),
        Ambiguity::Replaced => format!(
            "a later row is read as replacing this one, which leaves {taken} MW from {from}. If this outage still \
             holds, only {alternative} MW are available. Give this row its true end, or the later row this value"
        ),
        Ambiguity::NoValue => format!(
            "the row has no value. It is read as no outage, which leaves {taken} MW from {from}. If the plant is out, \
             {alternative} MW are available. Fill in the value"
        ),
        Ambiguity::Kilowatts => format!(
            "the value is far above the capacity. It is read as no outage, which leaves {taken} MW from {from}. If it \
             is in kW, {alternative} MW are available. Give it in MW"
        ),
        Ambiguity::Overlap => format!(
            "the outage overlaps another. It alone is counted, which leaves {taken} MW from {from}. If the other \
             counts too, {alternative} MW are available. Give that time one row"
        ),
    };
    format!("{}: {readings}", doubt.source)
}
