//! The stage as a whole: every site's walk, and then the ladder.

use std::collections::{BTreeMap, BTreeSet};

use jiff::civil::Date;
use rayon::prelude::*;

use super::concern::weigh;
use super::feed::FeedFault;
use super::ladder::{StandIn, earlier_issue, stand_ins};
use super::prices::PriceScreen;
use super::site::{Gap, SiteScreen};
use super::stops::StopRule;
use crate::base::calendar::{Period, days};
use crate::base::error::Error;
use crate::base::findings::{AlertCode, Finding};
use crate::base::text::counted;
use crate::data::series::{Panel, Screened, Series, Site, SiteView, Timetable, View, column, hull};

pub struct Screen {
    pub timetable: Timetable,
    pub prices: PriceScreen,
    /// For each site.
    pub stops: Vec<StopRule>,
    /// Whether to stand in for a day that has no forecast at all.
    pub fallback: bool,
}

/// What screening has to say on each delivery day. Its verdicts on the data go into the panel.
#[derive(Debug, Default)]
pub struct Screening {
    alerts: BTreeMap<Date, Vec<Finding>>,
    /// Why what came for a day could not be a forecast.
    refusals: BTreeMap<Date, Gap>,
}

/// What one site's walk changes in the panel.
struct Amendment {
    screened: Screened,
    forecasts: Vec<(Period, f64)>,
    held_capacity: Series,
}

impl Screen {
    /// Screens every morning through that for `last`, and then the readings up to any later instant.
    pub fn run(&self, panel: &mut Panel, last: Date, as_of: Option<i64>) -> Screening {
        let mut screening = Screening::default();
        // Prices go first, because a plant's own stops are told by them.
        self.prices
            .run(panel, last)
            .into_iter()
            .for_each(|(day, alert)| screening.add(day, alert));
        let (mut amendments, mut gaps, mut served) = (Vec::new(), Vec::new(), BTreeSet::new());
        let mut concerns: BTreeMap<Date, Vec<_>> = BTreeMap::new();
        for (place, walked) in self.walk(panel, last, as_of).into_iter().enumerate() {
            let SiteScreen {
                log,
                forecasts,
                held_capacity,
                ..
            } = walked;
            amendments.push(Amendment {
                screened: log.screened,
                forecasts,
                held_capacity,
            });
            gaps.extend(walked.gaps.into_iter().map(|gap| (place, gap)));
            served.extend(walked.served_days);
            for (day, concern) in walked.concerns {
                let site = View::at_gate_closure(panel, self.timetable, day).site(place);
                concerns.entry(day).or_default().push((site, concern));
            }
        }
        for (day, of_day) in concerns {
            weigh(of_day)
                .into_iter()
                .for_each(|finding| screening.add(day, finding));
        }
        panel.amend(|sites| {
            sites
                .iter_mut()
                .zip(amendments)
                .for_each(|(site, amendment)| amendment.apply(site))
        });

        for (place, gap) in &mut gaps {
            let late = gap
                .periods
                .iter()
                .find_map(|&period| panel.sites[*place].issues.late.get(period));
            gap.came_late = late.map(|second| second as i64);
            if late.is_some() || gap.fault.is_wrong_unit() {
                screening.refusals.insert(gap.day, gap.clone());
            }
        }
        gaps.retain(|(place, gap)| {
            let site = View::at_gate_closure(panel, self.timetable, gap.day).site(*place);
            self.fallback
                || served.contains(&gap.day)
                || earlier_issue(site, &gap.periods).is_some()
        });
        self.climb_ladder(panel, &gaps, &served, &mut screening);
        screening
    }

    fn walk<'a>(&self, panel: &'a Panel, last: Date, as_of: Option<i64>) -> Vec<SiteScreen<'a>> {
        let (calendar, periods) = (
            &panel.calendar,
            hull(panel.sites.iter().map(|site| site.capacity.whole().span())),
        );
        let mornings = days(
            calendar.date(periods.start),
            last.min(calendar.date(periods.end - 1)),
        );
        let views: Vec<View> = mornings
            .map(|day| View::at_gate_closure(panel, self.timetable, day))
            .collect();
        let later =
            as_of.map(|second| View::at(panel, self.timetable.with_live_meter(), last, second));

        (self.stops.par_iter().enumerate())
            .map(|(place, &stops)| {
                let mut screen = SiteScreen::new(calendar, stops);
                views
                    .iter()
                    .for_each(|view| screen.morning(view.site(place)));
                if let Some(view) = later {
                    screen.read_meter(view.site(place));
                }
                screen
            })
            .collect()
    }

    fn climb_ladder(
        &self,
        panel: &mut Panel,
        gaps: &[(usize, Gap)],
        served: &BTreeSet<Date>,
        screening: &mut Screening,
    ) {
        let filled: Vec<(Vec<StandIn>, Finding)> = (gaps.par_iter())
            .map(|(place, gap)| {
                let site = View::at_gate_closure(panel, self.timetable, gap.day).site(*place);
                // While the others are served, a site that is wholly silent has more likely gone than failed.
                let has_gone = gap.is_silent
                    && (served.contains(&gap.day)
                        || self.has_left_before(panel, *place, gap.day, served));
                let stand_ins = if has_gone {
                    Vec::new()
                } else {
                    stand_ins(site, &gap.periods)
                };
                let alert = site.attribute(alert(site, gap, &stand_ins));
                (stand_ins, alert)
            })
            .collect();
        if filled.is_empty() {
            return;
        }

        panel.amend(|sites| {
            for ((place, gap), (stand_ins, alert)) in gaps.iter().zip(filled) {
                screening.add(gap.day, alert);
                stand_ins
                    .into_iter()
                    .for_each(|stand_in| put(stand_in, &mut sites[*place]));
            }
        });
    }

    /// Whether a site had no forecast on the last day that any had.
    fn has_left_before(
        &self,
        panel: &Panel,
        place: usize,
        day: Date,
        served: &BTreeSet<Date>,
    ) -> bool {
        served.range(..day).next_back().is_some_and(|&last| {
            let view = View::at_gate_closure(panel, self.timetable, last);
            panel.sites.len() > 1
                && view
                    .periods()
                    .all(|period| view.site(place).forecast().get(period).is_none())
        })
    }
}

impl Amendment {
    fn apply(self, site: &mut Site) {
        site.screened = self.screened;
        self.forecasts
            .into_iter()
            .for_each(|(period, power)| site.forecast.set(period, power));
        for (period, held) in self.held_capacity.whole().present() {
            site.capacity.set(
                period,
                site.capacity
                    .get(period)
                    .map_or(held, |stated| stated.min(held)),
            );
            if let Some(installed) = site.installed.get(period) {
                site.installed.set(period, installed.min(held));
            }
        }
    }
}

fn put(stand_in: StandIn, site: &mut Site) {
    site.forecast.set(
        stand_in.period,
        stand_in.forecast * site.modelled_capacity(stand_in.period).unwrap_or(f64::NAN),
    );
    site.screened.stand_ins.extend(
        stand_in
            .distribution
            .map(|distribution| (stand_in.period, distribution)),
    );
}

fn alert(site: SiteView, gap: &Gap, stand_ins: &[StandIn]) -> Finding {
    let periods = gap.periods[0]..gap.periods[gap.periods.len() - 1] + 1;
    let retire = "If the site has left the portfolio, give its last-day in a [[site]] table";
    let is_lost_site = gap.fault == FeedFault::Missing && site.view.sites().len() > 1;
    if gap.is_silent && stand_ins.is_empty() {
        let message = format!(
            "neither forecast nor meter has come for over a week, so nothing is bid for it. {retire}"
        );
        return Finding::alert(AlertCode::SiteMissing, message).over(periods);
    }

    let calendar = site.view.calendar();
    let when = match gap.is_total || periods == site.view.periods() {
        true => String::new(),
        false => format!(
            ", in {} from {}",
            counted(gap.periods.len(), "period"),
            calendar.clock(periods.start)
        ),
    };
    let done = match stand_ins.iter().map(|stand_in| stand_in.rung).max() {
        Some(rung) if stand_ins.len() == gap.periods.len() => rung.remedy(),
        _ => "the site has no history to stand in for that, so nothing is bid there",
    };
    let remedy = if site.is_made() {
        "Correct or add its inputs"
    } else {
        "Get the vendor's forecast"
    };
    let message = format!(
        "the forecast {}{when}; {done}. {remedy} and run again",
        gap.describe(calendar)
    );
    match is_lost_site {
        true => {
            Finding::alert(AlertCode::SiteMissing, format!("{message}. {retire}")).over(periods)
        }
        false => Finding::alert(gap.fault.code(), message).over(periods),
    }
}

impl Screening {
    fn add(&mut self, day: Date, alert: Finding) {
        self.alerts.entry(day).or_default().push(alert);
    }

    pub fn alerts(&self, day: Date) -> &[Finding] {
        self.alerts.get(&day).map_or(&[], Vec::as_slice)
    }
}

/// The error for a day that has nothing to bid on.
pub fn no_forecast(view: &View, screening: Option<&Screening>) -> Error {
    let (day, sites) = (view.day(), view.sites());
    let fault = sites
        .iter()
        .flat_map(SiteView::findings)
        .find(|finding| finding.is_alert());
    let cause = match (screening.and_then(|screening| screening.refusals.get(&day)), fault) {
        (Some(gap), _) => format!("the one given {}; correct it", gap.describe(view.calendar())),
        (None, Some(fault)) => fault.to_string(),
        (None, None) if sites.iter().any(SiteView::is_made) => {
            "it is made from the drivers, which must cover the day, and without ten days of readings they must have a wind \
             speed with its unit, or irradiance; add what is missing"
                .into()
        }
        (None, None) if screening.is_none() => return Error::not_covered(column::FORECAST, day),
        (None, None) => "add it to the data".into(),
    };
    let remedy = format!(
        "{cause}, choose another day, or let the site's climatology stand in with --fallback"
    );
    Error::NotCovered {
        column: column::FORECAST.into(),
        day,
        remedy,
    }
}
