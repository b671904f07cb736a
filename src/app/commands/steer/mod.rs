//! `steer`: the setpoints for the present settlement period. It makes the backtest's decision, from the
//! record's position and the newest prices. Where it cannot weight those, it gives the cleared schedule.

mod fallback;
mod feeds;
mod position;

use std::collections::BTreeMap;
use std::path::Path;

use super::findings::Findings;
use super::request::Request;
use crate::app::record::{Pending, Record, Run, SteeredPeriod};
use crate::app::report::steer::SteerReport;
use crate::app::report::{Provenance, Report};
use crate::base::clock;
use crate::base::error::{Error, Result};
use crate::base::text::Currency;
use crate::trading::policy::{Instructions, Steerer};
use fallback::Fallback;
use feeds::LiveData;
use position::LivePosition;

/// `steer` runs in every period, so the record does not keep its copy of
/// the long lists of sites and files, which the bid has recorded.
const UNRECORDED_SETTINGS: [&str; 3] = ["site = ", "file = ", "data = "];

pub fn run(request: Request) -> Result<Report> {
    let settings = request.settings;
    let path = settings.record.as_deref().ok_or_else(|| {
        Error::setting(
            "record",
            "`steer` needs the file that `bid` and `clear` wrote",
        )
    })?;
    let record = Record::open(path)?;
    let now = match settings.as_of_second()? {
        Some(second) => second,
        None => clock::now()?.as_second(),
    };
    let mut position = LivePosition::read(&record, settings, now)?;

    let mut findings = Findings::default();
    let feeds = LiveData::read(request, &position);
    let fingerprints = feeds
        .as_ref()
        .map_or(Vec::new(), |feeds| feeds.fingerprints());
    let steered = feeds.and_then(|feeds| steer(request, &feeds, &mut position, &mut findings));
    let (instructions, weight, fallback) = match steered {
        Ok((instructions, weight)) => (instructions, Some(weight), None),
        Err(fallback) => {
            findings.add_all([fallback.finding(&position.calendar)]);
            (
                position.schedule(),
                None,
                Some(fallback.cause(&position.calendar)),
            )
        }
    };

    let report = SteerReport {
        bid: &position.today.bid,
        calendar: &position.calendar,
        context: position.context(),
        instructions: &instructions,
        weight,
        fallback: fallback.as_deref(),
    };
    let provenance = Provenance {
        command: "steer",
        settings,
        calendar: position.calendar.clone(),
        currency: Currency(position.today.bid.currency.clone()),
        fingerprints,
    };
    let mut run = provenance.to_recorded_run(findings.as_slice());
    run.settings.retain(|setting| {
        !UNRECORDED_SETTINGS
            .iter()
            .any(|name| setting.starts_with(name))
    });
    let content = report.content();
    Ok(Report {
        pending: Some(pending(path, run, &position, &instructions, fallback)),
        ..provenance.report(content, findings.into_vec())
    })
}

/// The instructions, with the weight of the regression that they rest on.
fn steer(
    request: Request,
    feeds: &LiveData,
    position: &mut LivePosition,
    findings: &mut Findings,
) -> std::result::Result<(Instructions, f64), Fallback> {
    feeds.update_reserves(position);
    feeds.update_charges(position)?;
    if let Some(auction) = position.uncleared_auction() {
        return Err(Fallback::Uncleared(auction));
    }

    let steering = feeds
        .steering(request, position, findings)
        .map_err(Fallback::Unreadable)?;
    let forecast = steering
        .day_of(position.period)
        .forecast
        .at(position.period);
    let weight = forecast.map_err(Fallback::NoForecast)?.weight;
    Ok((Steerer::new(steering).decide(&position.context()), weight))
}

fn pending(
    path: &Path,
    run: Run,
    position: &LivePosition,
    instructions: &Instructions,
    fallback: Option<String>,
) -> Pending {
    let bid = &position.today.bid;
    let mut curtailments = BTreeMap::new();
    for (site, (curtailment, _)) in bid.sites.iter().zip(&instructions.sites) {
        curtailments.extend(curtailment.map(|curtailment| (site.name.clone(), curtailment)));
    }
    let batteries = bid.batteries.iter().zip(&instructions.batteries);
    let powers = batteries.map(|(battery, (target, _))| {
        (battery.site.clone().unwrap_or_default(), target.net_power())
    });
    let period = SteeredPeriod {
        seconds: position.seconds(),
        curtailments,
        superseded: Vec::new(),
        battery_powers: powers.collect(),
    };
    let expected = instructions.expected;
    Pending::new(path, run, move |writer| {
        writer.add_setpoints(
            &period,
            expected.ok_or(fallback.as_deref().unwrap_or_default()),
        )
    })
}
