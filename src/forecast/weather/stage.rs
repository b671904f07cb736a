//! Makes the point forecasts of all the sites that need one, and writes them into the panel.
//!
//! A learner must not train on a dead meter, but screening needs a forecast to find one. So a rough
//! forecast is made and screened first, and the full one learns from the readings that pass.

use jiff::civil::Date;
use rayon::prelude::*;

use super::blend::Sources;
use super::columns::{ColumnReader, SiteColumns};
use super::digests::WeatherDigests;
use super::features::Features;
use super::inputs::{Plant, SiteInputs};
use super::learned::{LearnedForecast, Learning, Neighbour};
use super::learner::Effort;
use super::site::SiteForecast;
use super::stored::StoredSite;
use super::variable::{Kind, Variable};
use crate::base::cache::Cache;
use crate::base::calendar::{Calendar, day_number, days};
use crate::base::choices::Technology;
use crate::base::error::{Error, Result};
use crate::base::findings::Finding;
use crate::base::numeric::Key;
use crate::data::input::infer_technology;
use crate::data::screening::Screen;
use crate::data::series::{Panel, SIGNALS, Series, Site, SiteView, Timetable, View, hull};

/// A meter shows whether the site is solar once it has had output for a third of this many days.
const OPENING_DAYS: usize = 3;
/// A wind speed from at least this height, in metres, is taken to be meant for turbines.
const LEAST_HUB_METRES: u32 = 50;

/// The settings for making point forecasts from weather and from several vendors.
pub struct PointForecaster<'a> {
    pub timetable: Timetable,
    /// One for each of the panel's drivers, and then any that hold for one site only.
    pub variables: Vec<Variable>,
    /// One for each of the panel's sites.
    pub plants: Vec<Plant>,
    /// The learners train on at most this many days.
    pub window_days: usize,
    pub seed: u64,
    /// The sites of a stored model, which are not fitted again.
    pub stored: &'a [StoredSite],
    pub cache: Cache,
}

/// What reports and `model.json` need of a site, beside the forecast in the panel.
pub struct BlendedSite {
    pub site_index: usize,
    pub sources: Sources,
    pub stored: StoredSite,
    pub notes: Vec<Finding>,
}

impl PointForecaster<'_> {
    /// Makes the forecasts through the delivery day `last`.
    pub fn run(
        &self,
        panel: &mut Panel,
        screen: Option<&Screen>,
        last: Date,
    ) -> Result<Vec<BlendedSite>> {
        let columns = self.columns(panel, last)?;
        self.prepare_sites(panel)?;
        let inputs = self.read_inputs(panel, &columns, last);

        if let Some(screen) = screen {
            self.screen_meters(panel, screen, &inputs, last)?;
        }
        let forecasts = self.forecast_sites(panel, &inputs, last, Effort::Full)?;
        // Those exclusions only served the training. The final forecast is screened afresh.
        panel.amend(|sites| {
            for site in sites {
                site.screened = Default::default();
            }
        });
        write_forecasts(panel, &inputs, &forecasts);

        let views = self.views(panel, last);
        let summarise = |(inputs, forecast): (&SiteInputs, SiteForecast)| {
            let site_index = inputs.site_index;
            let last_view = views[inputs.day_indices.end - 1].site(site_index);
            BlendedSite {
                site_index,
                stored: inputs.store(&forecast, last_view),
                sources: forecast.sources,
                notes: columns[site_index].notes.clone(),
            }
        };
        Ok(inputs.iter().zip(forecasts).map(summarise).collect())
    }

    /// Gives every site empty uncertainty features, and fixes the technology of those that are
    /// forecast here.
    fn prepare_sites(&self, panel: &mut Panel) -> Result<()> {
        let mut technologies = Vec::new();
        for (site, plant) in panel.plants().iter().zip(&self.plants) {
            if site.made.is_some() {
                technologies.push(self.technology(site, plant, &panel.calendar)?);
            }
        }
        panel.amend(|sites| {
            for site in sites.iter_mut() {
                site.signals = vec![Series::default(); SIGNALS];
            }
            let forecast_here = sites.iter_mut().filter(|site| site.made.is_some());
            for (site, technology) in forecast_here.zip(technologies) {
                site.technology = technology;
                site.provisional_technologies = Vec::new();
            }
        });
        Ok(())
    }

    /// Screens a copy of the panel against a rough forecast, and takes over its exclusions.
    fn screen_meters(
        &self,
        panel: &mut Panel,
        screen: &Screen,
        inputs: &[SiteInputs],
        last: Date,
    ) -> Result<()> {
        let mut trial = panel.clone();
        let rough = self.forecast_sites(panel, inputs, last, Effort::Rough)?;
        write_forecasts(&mut trial, inputs, &rough);
        drop(rough);
        screen.run(&mut trial, last, None);
        panel.amend(|sites| {
            for (site, trial_site) in sites.iter_mut().zip(trial.sites) {
                site.screened = trial_site.screened;
            }
        });
        Ok(())
    }

    /// The view at the gate closure for each day of the panel, through `last`.
    fn views<'p>(&self, panel: &'p Panel, last: Date) -> Vec<View<'p>> {
        let periods = hull(
            panel
                .plants()
                .iter()
                .map(|site| site.capacity.whole().span()),
        );
        let first_day = panel.calendar.date(periods.start);
        let last_day = last.min(panel.calendar.date(periods.end - 1));
        days(first_day, last_day)
            .map(|day| View::at_gate_closure(panel, self.timetable, day))
            .collect()
    }

    /// The inputs of each site that is forecast here, over the days on which it is in the
    /// portfolio.
    fn read_inputs(&self, panel: &Panel, columns: &[SiteColumns], last: Date) -> Vec<SiteInputs> {
        let views = self.views(panel, last);
        let read_site = |(site_index, site): (usize, &Site)| {
            site.made.as_ref()?;
            let periods = site.capacity.whole().span()?;
            let first = views.partition_point(|view| view.periods().end <= periods.start);
            let end = views.partition_point(|view| {
                view.periods().start < periods.end && !view.site(site_index).is_retired()
            });
            if first >= end {
                return None;
            }
            let mut inputs = SiteInputs::read(
                site_index,
                first..end,
                &site_views(&views[first..end], site_index),
                &columns[site_index].variables,
                self.plants[site_index],
            );
            if self.cache.is_on() {
                inputs.digests = WeatherDigests::new(&inputs.channels, &inputs.days);
            }
            Some(inputs)
        };
        panel
            .plants()
            .par_iter()
            .enumerate()
            .filter_map(read_site)
            .collect()
    }

    fn forecast_sites(
        &self,
        panel: &Panel,
        all: &[SiteInputs],
        last: Date,
        effort: Effort,
    ) -> Result<Vec<SiteForecast>> {
        let views = self.views(panel, last);
        let mut forecasts = Vec::new();
        // Each site's refits run in parallel too, so a few sites at a time keep the threads busy
        // and the memory low.
        for batch in all.chunks(2 * rayon::current_num_threads()) {
            let results = batch.par_iter().map(|inputs| {
                let site_views = site_views(&views[inputs.day_indices.clone()], inputs.site_index);
                self.forecast_site(panel, inputs, all, &site_views, effort)
            });
            forecasts.extend(results.collect::<Result<Vec<_>>>()?);
        }
        Ok(forecasts)
    }

    /// `all` has the inputs of every site, among which this one finds its neighbours.
    fn forecast_site(
        &self,
        panel: &Panel,
        inputs: &SiteInputs,
        all: &[SiteInputs],
        views: &[SiteView],
        effort: Effort,
    ) -> Result<SiteForecast> {
        let name = views[0].name();
        let stored = self.stored_site(name);
        let source_names = inputs.source_names();
        if let Some(stored) = stored
            && (stored.sources != source_names || !stored.record.is_sound(source_names.len()))
        {
            return Err(stored_model_mismatch(name));
        }
        if !inputs.has_weather() {
            return Ok(inputs.blend(views, LearnedForecast::default(), stored));
        }

        let neighbours = all
            .iter()
            .filter(|other| {
                other.site_index != inputs.site_index && other.technology == inputs.technology
            })
            .map(|other| Neighbour {
                name: &panel.sites[other.site_index].name,
                shared: &other.channels.shared,
                digests: &other.digests,
            });
        let learning = Learning {
            features: Features::new(
                &inputs.channels,
                inputs.technology,
                &inputs.days,
                &panel.calendar,
            ),
            channels: &inputs.channels,
            neighbours: neighbours.collect(),
            technology: inputs.technology,
            window_days: self.window_days,
            key: Key::new(self.seed).named("weather").named(name),
            digests: &inputs.digests,
            cache: &self.cache,
        };
        let learned = match stored {
            None => learning.walk_forward(views, effort),
            Some(stored) => predict_with_stored(&learning, stored, views)?,
        };
        Ok(inputs.blend(views, learned, stored))
    }

    fn stored_site(&self, name: &str) -> Option<&StoredSite> {
        self.stored.iter().find(|stored| stored.name == name)
    }

    /// The columns of each site, with their units settled. They are empty for a site that keeps its
    /// vendor's forecast.
    fn columns(&self, panel: &Panel, last: Date) -> Result<Vec<SiteColumns>> {
        let read = |(site, plant): (&Site, &Plant)| {
            if site.made.is_none() {
                return Ok(SiteColumns::default());
            }
            let reader = ColumnReader {
                site,
                calendar: &panel.calendar,
                position: plant.position,
                stored: self.stored_site(&site.name),
                end: panel.calendar.day(last).end,
                measured_until: View::at_gate_closure(panel, self.timetable, last).measured_until(),
            };
            reader.read(Variable::of_site(&self.variables, &site.name))
        };
        panel.plants().iter().zip(&self.plants).map(read).collect()
    }

    /// The site's technology as stated or stored. Failing that, it is inferred from the nights of
    /// the meter or of a vendor, or from the kind of weather that is given.
    fn technology(&self, site: &Site, plant: &Plant, calendar: &Calendar) -> Result<Technology> {
        let given = || {
            self.variables
                .iter()
                .zip(&site.drivers)
                .filter(|(_, driver)| driver.whole().span().is_some())
        };
        let stored = self.stored_site(&site.name).map(|stored| stored.technology);
        let mut vendors = given()
            .filter(|(variable, _)| variable.kind == Kind::Vendor)
            .map(|(_, driver)| driver);
        let producing_periods = site
            .actual
            .whole()
            .present()
            .filter(|(_, power)| *power > 0.0)
            .count();
        let output = if producing_periods > OPENING_DAYS * calendar.slots() / 3 {
            Some(&site.actual)
        } else {
            vendors.next()
        };
        let inferred = output.map(|output| infer_technology(output, calendar).0);
        if let Some(known) = plant.technology.or(stored).or(inferred) {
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

/// Predicts with a stored fit from its first day on. The days before get no prediction.
fn predict_with_stored(
    learning: &Learning,
    stored: &StoredSite,
    views: &[SiteView],
) -> Result<LearnedForecast> {
    if stored.fit.as_ref().is_some_and(|fit| !learning.suits(fit)) {
        return Err(stored_model_mismatch(&stored.name));
    }
    let days_before = day_number(stored.day) - day_number(views[0].view.day());
    let days_before = days_before.clamp(0, views.len() as i64) as usize;
    let mut predictions = vec![Vec::new(); days_before];
    predictions.extend(learning.predict_days(stored.fit.as_ref(), &views[days_before..]));
    Ok(LearnedForecast {
        predictions,
        last_fit: stored.fit.clone(),
    })
}

fn stored_model_mismatch(name: &str) -> Error {
    let problem = format!(
        "its weather model for {name} does not suit these columns; run `jacobid fit` again"
    );
    Error::setting("fitted", problem)
}

fn site_views<'p>(views: &[View<'p>], site_index: usize) -> Vec<SiteView<'p>> {
    views.iter().map(|view| view.site(site_index)).collect()
}

fn write_forecasts(panel: &mut Panel, all: &[SiteInputs], forecasts: &[SiteForecast]) {
    panel.amend(|sites| {
        for (inputs, forecast) in all.iter().zip(forecasts) {
            inputs.write(forecast, &mut sites[inputs.site_index]);
        }
    });
}
