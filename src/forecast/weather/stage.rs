//! The stage as a whole, over every site that needs it.
//!
//! A learner must not train on a dead meter, and screening needs a forecast to find one. So a rough
//! forecast is made and screened first, and the full one learns from what that leaves.

use jiff::civil::Date;
use rayon::prelude::*;

use super::blend::Sources;
use super::columns::{ColumnReader, SiteColumns};
use super::features::Features;
use super::learned::{Learning, Neighbour};
use super::learner::Effort;
use super::site::{Inputs, Outcome, Plant};
use super::stored::StoredSite;
use super::variable::{Kind, Variable};
use crate::base::calendar::{Calendar, day_number, days};
use crate::base::choices::Technology;
use crate::base::error::{Error, Result};
use crate::base::findings::Finding;
use crate::base::numeric::Key;
use crate::data::input::infer_technology;
use crate::data::screening::Screen;
use crate::data::series::{Panel, SIGNALS, Series, Site, SiteView, Timetable, View, hull};

/// A meter's first days show whether it has nights.
const OPENING_DAYS: usize = 3;
const LEAST_HUB_METRES: u32 = 50;

pub struct PointForecaster<'a> {
    pub timetable: Timetable,
    /// One for each of the panel's drivers, and then any that hold for one site only.
    pub variables: Vec<Variable>,
    /// One for each of the panel's sites.
    pub plants: Vec<Plant>,
    pub window_days: usize,
    pub seed: u64,
    pub stored: &'a [StoredSite],
}

/// What is kept of one site beside its forecast.
pub struct BlendedSite {
    pub site_index: usize,
    pub sources: Sources,
    pub stored: StoredSite,
    pub notes: Vec<Finding>,
}

impl PointForecaster<'_> {
    /// Makes the forecasts through the day `last`.
    pub fn run(
        &self,
        panel: &mut Panel,
        screen: Option<&Screen>,
        last: Date,
    ) -> Result<Vec<BlendedSite>> {
        let columns = self.columns(panel, last)?;
        let mut technologies = Vec::new();
        for (site, plant) in panel
            .sites
            .iter()
            .zip(&self.plants)
            .filter(|(site, _)| site.made.is_some())
        {
            technologies.push(self.technology(site, plant, &panel.calendar)?);
        }
        panel.amend(|sites| {
            sites
                .iter_mut()
                .for_each(|site| site.signals = vec![Series::default(); SIGNALS]);
            for (site, technology) in sites
                .iter_mut()
                .filter(|site| site.made.is_some())
                .zip(technologies)
            {
                (site.technology, site.provisional_technologies) = (technology, Vec::new());
            }
        });

        let inputs = self.read(panel, &columns, last);
        if let Some(screen) = screen {
            let mut trial = panel.clone();
            write(
                &mut trial,
                &inputs,
                &self.make(panel, &inputs, last, Effort::Rough)?,
            );
            screen.run(&mut trial, last, None);
            panel.amend(|sites| {
                sites
                    .iter_mut()
                    .zip(trial.sites)
                    .for_each(|(site, own)| site.screened = own.screened)
            });
        }
        let outcomes = self.make(panel, &inputs, last, Effort::Full)?;
        panel.amend(|sites| {
            sites
                .iter_mut()
                .for_each(|site| site.screened = Default::default())
        });
        write(panel, &inputs, &outcomes);

        let views = self.views(panel, last);
        let made = inputs
            .iter()
            .zip(outcomes)
            .map(|(own, outcome)| BlendedSite {
                site_index: own.place,
                stored: own.store(&outcome, views[own.dates.end - 1].site(own.place)),
                sources: outcome.sources,
                notes: columns[own.place].notes.clone(),
            });
        Ok(made.collect())
    }

    fn views<'p>(&self, panel: &'p Panel, last: Date) -> Vec<View<'p>> {
        let periods = hull(panel.sites.iter().map(|site| site.capacity.whole().span()));
        let all = days(
            panel.calendar.date(periods.start),
            last.min(panel.calendar.date(periods.end - 1)),
        );
        all.map(|day| View::at_gate_closure(panel, self.timetable, day))
            .collect()
    }

    fn read(&self, panel: &Panel, columns: &[SiteColumns], last: Date) -> Vec<Inputs> {
        let views = self.views(panel, last);
        (panel.sites.par_iter().enumerate())
            .filter_map(|(place, site)| {
                let periods = site.made.as_ref().and(site.capacity.whole().span())?;
                let end = |view: &View| {
                    view.periods().start < periods.end && !view.site(place).is_retired()
                };
                let dates = views.partition_point(|view| view.periods().end <= periods.start)
                    ..views.partition_point(end);
                let mornings = mornings(
                    views.get(dates.clone()).filter(|own| !own.is_empty())?,
                    place,
                );
                Some(Inputs::read(
                    place,
                    dates,
                    &mornings,
                    &columns[place].variables,
                    self.plants[place],
                ))
            })
            .collect()
    }

    fn make(
        &self,
        panel: &Panel,
        all: &[Inputs],
        last: Date,
        effort: Effort,
    ) -> Result<Vec<Outcome>> {
        let (views, mut outcomes) = (self.views(panel, last), Vec::new());
        // Refits are spread over the threads too, so a few sites at a time keep them busy and
        // memory low.
        for batch in all.chunks(2 * rayon::current_num_threads()) {
            let made = batch.par_iter().map(|own| {
                self.site(
                    panel,
                    own,
                    all,
                    &mornings(&views[own.dates.clone()], own.place),
                    effort,
                )
            });
            outcomes.extend(made.collect::<Result<Vec<_>>>()?);
        }
        Ok(outcomes)
    }

    fn site(
        &self,
        panel: &Panel,
        own: &Inputs,
        all: &[Inputs],
        mornings: &[SiteView],
        effort: Effort,
    ) -> Result<Outcome> {
        let name = mornings[0].name();
        let stored = self.stored.iter().find(|stored| stored.name == name);
        let unsuited = || {
            Error::setting(
                "fitted",
                format!(
                    "its weather model for {name} does not suit these columns; run `jacobid fit` again"
                ),
            )
        };
        let names = own.source_names();
        if stored
            .is_some_and(|stored| stored.sources != names || !stored.record.is_sound(names.len()))
        {
            return Err(unsuited());
        }
        if !own.has_weather() {
            return Ok(own.blend(mornings, Default::default(), stored));
        }

        let others = all
            .iter()
            .filter(|other| other.place != own.place && other.technology == own.technology);
        let learning = Learning {
            features: Features::new(&own.channels, own.technology, &own.days, &panel.calendar),
            channels: &own.channels,
            neighbours: others
                .map(|other| Neighbour {
                    name: &panel.sites[other.place].name,
                    shared: &other.channels.shared,
                })
                .collect(),
            technology: own.technology,
            window_days: self.window_days,
            key: Key::new(self.seed).named("weather").named(name),
        };
        let learned = match stored {
            None => learning.walk(mornings, effort),
            Some(stored) if stored.fit.as_ref().is_some_and(|fit| !learning.suits(fit)) => {
                return Err(unsuited());
            }
            Some(stored) => {
                let before = (day_number(stored.day) - day_number(mornings[0].view.day()))
                    .clamp(0, mornings.len() as i64) as usize;
                let predictions = [
                    vec![Vec::new(); before],
                    learning.follow(stored.fit.as_ref(), &mornings[before..]),
                ];
                (predictions.concat(), stored.fit.clone())
            }
        };
        Ok(own.blend(mornings, learned, stored))
    }

    /// For each site; empty for one that keeps its vendor's forecast.
    fn columns(&self, panel: &Panel, last: Date) -> Result<Vec<SiteColumns>> {
        let read = |(site, plant): (&Site, &Plant)| {
            if site.made.is_none() {
                return Ok(SiteColumns::default());
            }
            let reader = ColumnReader {
                site,
                calendar: &panel.calendar,
                position: plant.position,
                stored: self.stored.iter().find(|stored| stored.name == site.name),
                end: panel.calendar.day(last).end,
                measured_until: View::at_gate_closure(panel, self.timetable, last).measured_until(),
            };
            reader.read(Variable::of_site(&self.variables, &site.name))
        };
        panel.sites.iter().zip(&self.plants).map(read).collect()
    }

    /// As stated or stored, or else by the meter's nights, a vendor's, or the kind of weather that
    /// is given.
    fn technology(&self, site: &Site, plant: &Plant, calendar: &Calendar) -> Result<Technology> {
        let given = || {
            self.variables
                .iter()
                .zip(&site.drivers)
                .filter(|(_, own)| own.whole().span().is_some())
        };
        let stored = self
            .stored
            .iter()
            .find(|stored| stored.name == site.name)
            .map(|stored| stored.technology);
        let vendors = given()
            .filter(|(variable, _)| variable.kind == Kind::Vendor)
            .map(|(_, own)| own);
        let is_running = |output: &&Series| {
            output
                .whole()
                .present()
                .filter(|(_, power)| *power > 0.0)
                .nth(OPENING_DAYS * calendar.slots() / 3)
                .is_some()
        };
        let output = [&site.actual]
            .into_iter()
            .filter(is_running)
            .chain(vendors)
            .next();
        if let Some(known) = plant
            .technology
            .or(stored)
            .or(output.map(|output| infer_technology(output, calendar).0))
        {
            return Ok(known);
        }

        let has_sun =
            plant.mounting.tilt.is_some() || given().any(|(variable, _)| variable.is_irradiance());
        let has_wind = given().any(|(variable, _)| {
            matches!(variable.kind, Kind::Speed(metres) | Kind::Eastward(metres) if metres >= LEAST_HUB_METRES)
        });
        match (has_sun, has_wind) {
            (true, false) => Ok(Technology::Solar),
            (false, true) => Ok(Technology::Wind),
            _ => Err(Error::setting(
                "technology",
                format!(
                    "the data does not show that of {}; give solar or wind",
                    site.name
                ),
            )),
        }
    }
}

fn mornings<'p>(views: &[View<'p>], place: usize) -> Vec<SiteView<'p>> {
    views.iter().map(|view| view.site(place)).collect()
}

fn write(panel: &mut Panel, inputs: &[Inputs], outcomes: &[Outcome]) {
    panel.amend(|sites| {
        inputs
            .iter()
            .zip(outcomes)
            .for_each(|(own, outcome)| own.write(outcome, &mut sites[own.place]))
    });
}
