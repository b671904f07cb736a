//! Runs screening over a panel: first the prices, then each site, and last the stand-ins for the
//! gaps in the forecasts.

use std::collections::{BTreeMap, BTreeSet};

use jiff::civil::Date;
use rayon::prelude::*;

use super::concern::to_findings;
use super::feed::FeedFault;
use super::prices::PriceScreen;
use super::site::{Gap, SiteScreen};
use super::stand_ins::{StandIn, earlier_issue, stand_ins};
use super::stops::StopRule;
use crate::base::calendar::{Period, days};
use crate::base::error::Error;
use crate::base::findings::{AlertCode, Finding};
use crate::base::text::counted;
use crate::data::series::{Panel, Screened, Series, Site, SiteView, Timetable, View, column, hull};

/// The settings of screening.
pub struct Screen {
    pub timetable: Timetable,
    pub prices: PriceScreen,
    /// The stop rule of each site, in the panel's order.
    pub stops: Vec<StopRule>,
    /// Whether to stand in for a day that has no forecast at all.
    pub fallback: bool,
}

/// The alerts of each delivery day. The verdicts on the data are written into the panel instead.
#[derive(Debug, Default)]
pub struct Screening {
    alerts: BTreeMap<Date, Vec<Finding>>,
    /// The days whose forecast came too late or in a wrong unit, kept to explain [`no_forecast`].
    refusals: BTreeMap<Date, Gap>,
}

/// What screening changes in one site of the panel.
struct Amendment {
    screened: Screened,
    forecasts: Vec<(Period, f64)>,
    held_capacity: Series,
}

/// A gap in the forecast, with the site that has it.
struct SiteGap {
    site_index: usize,
    gap: Gap,
}

/// The results of screening each site, gathered for the portfolio.
#[derive(Default)]
struct SiteResults {
    /// One for each site, in the panel's order.
    amendments: Vec<Amendment>,
    gaps: Vec<SiteGap>,
    /// The days for which at least one site was sent a forecast.
    days_with_forecast: BTreeSet<Date>,
}

impl Screen {
    /// Screens each gate closure up to the one for the delivery day `last`. With `as_of`, a Unix
    /// second, it also screens the readings that have arrived by then.
    pub fn run(&self, panel: &mut Panel, last: Date, as_of: Option<i64>) -> Screening {
        let mut screening = Screening::default();
        // Prices go first, because they show when a curtailable plant was told to stop.
        for (day, alert) in self.prices.run(panel, last) {
            screening.add(day, alert);
        }

        let SiteResults {
            amendments,
            mut gaps,
            days_with_forecast,
        } = self.gather_site_results(panel, last, as_of, &mut screening);
        panel.amend(|sites| {
            for (site, amendment) in sites.iter_mut().zip(amendments) {
                amendment.apply(site);
            }
        });

        for SiteGap { site_index, gap } in &mut gaps {
            let late_issues = &panel.sites[*site_index].issues.late;
            let arrival = gap
                .periods
                .iter()
                .find_map(|&period| late_issues.get(period));
            gap.came_late = arrival.map(|second| second as i64);
            if arrival.is_some() || gap.fault.is_wrong_unit() {
                screening.refusals.insert(gap.day, gap.clone());
            }
        }
        // A day for which no site has a forecast is filled only on request, or from an earlier
        // issue.
        gaps.retain(|SiteGap { site_index, gap }| {
            let site = self.site_view(panel, *site_index, gap.day);
            self.fallback
                || days_with_forecast.contains(&gap.day)
                || earlier_issue(site, &gap.periods).is_some()
        });
        self.fill_gaps(panel, &gaps, &days_with_forecast, &mut screening);
        screening
    }

    fn site_view<'a>(&self, panel: &'a Panel, site_index: usize, day: Date) -> SiteView<'a> {
        View::at_gate_closure(panel, self.timetable, day).site(site_index)
    }

    /// Screens every site, adds the alerts to `screening`, and returns what is still to be changed.
    fn gather_site_results(
        &self,
        panel: &Panel,
        last: Date,
        as_of: Option<i64>,
        screening: &mut Screening,
    ) -> SiteResults {
        let mut results = SiteResults::default();
        let mut concerns_by_day: BTreeMap<Date, Vec<_>> = BTreeMap::new();
        for (site_index, screened) in self
            .screen_each_site(panel, last, as_of)
            .into_iter()
            .enumerate()
        {
            results.amendments.push(Amendment {
                screened: screened.log.screened,
                forecasts: screened.forecasts,
                held_capacity: screened.held_capacity,
            });
            let gaps = screened.gaps.into_iter();
            results
                .gaps
                .extend(gaps.map(|gap| SiteGap { site_index, gap }));
            results
                .days_with_forecast
                .extend(screened.days_with_forecast);
            for (day, concern) in screened.concerns {
                let site = self.site_view(panel, site_index, day);
                concerns_by_day
                    .entry(day)
                    .or_default()
                    .push((site, concern));
            }
        }
        for (day, concerns) in concerns_by_day {
            for finding in to_findings(concerns) {
                screening.add(day, finding);
            }
        }
        results
    }

    /// Takes each site through the gate closures in order. The sites run in parallel.
    fn screen_each_site<'a>(
        &self,
        panel: &'a Panel,
        last: Date,
        as_of: Option<i64>,
    ) -> Vec<SiteScreen<'a>> {
        let calendar = &panel.calendar;
        let periods = hull(
            panel
                .plants()
                .iter()
                .map(|site| site.capacity.whole().span()),
        );
        let first_day = calendar.date(periods.start);
        let last_day = last.min(calendar.date(periods.end - 1));
        let views: Vec<View> = days(first_day, last_day)
            .map(|day| View::at_gate_closure(panel, self.timetable, day))
            .collect();
        let intraday_view =
            as_of.map(|second| View::at(panel, self.timetable.with_live_meter(), last, second));

        let screen_site = |(site_index, &stop_rule): (usize, &StopRule)| {
            let mut screen = SiteScreen::new(calendar, stop_rule);
            for view in &views {
                screen.at_gate_closure(view.site(site_index));
            }
            if let Some(view) = intraday_view {
                screen.read_meter(view.site(site_index));
            }
            screen
        };
        self.stops.par_iter().enumerate().map(screen_site).collect()
    }

    /// Writes stand-ins for the gaps into the panel, and raises one alert for each gap.
    fn fill_gaps(
        &self,
        panel: &mut Panel,
        gaps: &[SiteGap],
        days_with_forecast: &BTreeSet<Date>,
        screening: &mut Screening,
    ) {
        let fill = |SiteGap { site_index, gap }: &SiteGap| {
            let site = self.site_view(panel, *site_index, gap.day);
            // If other sites still get forecasts, a site with neither forecast nor meter has more
            // likely left the portfolio than lost its feeds.
            let has_left = gap.is_silent
                && (days_with_forecast.contains(&gap.day)
                    || self.has_left_before(panel, *site_index, gap.day, days_with_forecast));
            let stand_ins = if has_left {
                Vec::new()
            } else {
                stand_ins(site, &gap.periods)
            };
            let alert = site.attribute(gap_alert(site, gap, &stand_ins));
            (stand_ins, alert)
        };
        let filled: Vec<(Vec<StandIn>, Finding)> = gaps.par_iter().map(fill).collect();
        if filled.is_empty() {
            return;
        }

        panel.amend(|sites| {
            for (SiteGap { site_index, gap }, (stand_ins, alert)) in gaps.iter().zip(filled) {
                screening.add(gap.day, alert);
                for stand_in in stand_ins {
                    write_stand_in(stand_in, &mut sites[*site_index]);
                }
            }
        });
    }

    /// Whether a site was already without a forecast on the last day on which any site had one.
    fn has_left_before(
        &self,
        panel: &Panel,
        site_index: usize,
        day: Date,
        days_with_forecast: &BTreeSet<Date>,
    ) -> bool {
        days_with_forecast
            .range(..day)
            .next_back()
            .is_some_and(|&last| {
                let view = View::at_gate_closure(panel, self.timetable, last);
                panel.plants().len() > 1
                    && view
                        .periods()
                        .all(|period| view.site(site_index).forecast().get(period).is_none())
            })
    }
}

impl Amendment {
    fn apply(self, site: &mut Site) {
        site.screened = self.screened;
        for (period, power) in self.forecasts {
            site.forecast.set(period, power);
        }
        for (period, held) in self.held_capacity.whole().present() {
            let stated = site.capacity.get(period);
            site.capacity
                .set(period, stated.map_or(held, |stated| stated.min(held)));
            if let Some(installed) = site.installed.get(period) {
                site.installed.set(period, installed.min(held));
            }
        }
    }
}

fn write_stand_in(stand_in: StandIn, site: &mut Site) {
    let period = stand_in.period;
    let capacity = site.modelled_capacity(period).unwrap_or(f64::NAN);
    site.forecast.set(period, stand_in.forecast * capacity);
    if let Some(distribution) = stand_in.distribution {
        site.screened.stand_ins.insert(period, distribution);
    }
}

/// Says what is wrong with the forecast, what stands in for it, and what the user should do.
fn gap_alert(site: SiteView, gap: &Gap, stand_ins: &[StandIn]) -> Finding {
    let periods = gap.periods[0]..gap.periods[gap.periods.len() - 1] + 1;
    let retirement_hint =
        "If the site has left the portfolio, give its last-day in a [[site]] table";
    let is_lost_site = gap.fault == FeedFault::Missing && site.view.plants().len() > 1;
    if gap.is_silent && stand_ins.is_empty() {
        let message = format!(
            "neither forecast nor meter has come for over a week, so nothing is bid for it. {retirement_hint}"
        );
        return Finding::alert(AlertCode::SiteMissing, message).over(periods);
    }

    let calendar = site.view.calendar();
    let when = if gap.is_total || periods == site.view.periods() {
        String::new()
    } else {
        format!(
            ", in {} from {}",
            counted(gap.periods.len(), "period"),
            calendar.clock(periods.start)
        )
    };
    let action_taken = match stand_ins.iter().map(|stand_in| stand_in.kind).max() {
        Some(worst) if stand_ins.len() == gap.periods.len() => worst.description(),
        _ => "the site has no history to stand in for that, so nothing is bid there",
    };
    let remedy = if site.is_made() {
        "Correct or add its inputs"
    } else {
        "Get the vendor's forecast"
    };
    let message = format!(
        "the forecast {}{when}; {action_taken}. {remedy} and run again",
        gap.describe(calendar)
    );
    if is_lost_site {
        Finding::alert(
            AlertCode::SiteMissing,
            format!("{message}. {retirement_hint}"),
        )
        .over(periods)
    } else {
        Finding::alert(gap.fault.code(), message).over(periods)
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
    let day = view.day();
    let sites = view.plants();
    let fault = sites
        .iter()
        .flat_map(SiteView::findings)
        .find(|finding| finding.is_alert());
    let refusal = screening.and_then(|screening| screening.refusals.get(&day));
    let cause = match (refusal, fault) {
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
