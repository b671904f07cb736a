//! Builds the options of each stage of a run, from reading files to bidding, out of the settings.

use std::path::Path;

use jiff::tz::TimeZone;

use super::{BatterySettings, FileSettings, Settings};
use crate::base::cache::Cache;
use crate::base::calendar::{Calendar, HOUR, zone_named};
use crate::base::error::{Error, Result};
use crate::base::progress::Progress;
use crate::base::units::Price;
use crate::data::input::{
    ARRAYS, BatterySpec, Dataset, Deadlines, InMemory, JoinSettings, Options, PanelSettings,
    SiteSpec, Source, moment, parse_conditions, parse_map,
};
use crate::data::screening::{PriceScreen, Screen, StopRule};
use crate::data::series::Panel;
use crate::forecast::prices::{Target, Task};
use crate::forecast::production::{
    Forecaster, GIVEN, Model, ModelFile, Sampling, TrainingSettings,
};
use crate::trading::bidding::RiskPreference;
use crate::trading::policy::StrategySettings;

const DEFAULT_CACHE_MB: usize = 1000;

impl Settings {
    /// These settings, with `data` in place of the data files that they name.
    pub(crate) fn with_data(&self, data: &Dataset) -> Self {
        let mut settings = self.clone();
        let arrays = InMemory::Arrays(data.clone().into());
        settings.in_memory.insert(ARRAYS.into(), arrays);
        settings
    }

    /// The path that stands for the dataset of [`Self::with_data`], if there is one.
    pub(crate) fn arrays_path(&self) -> Option<&Path> {
        Some(Path::new(ARRAYS)).filter(|&path| self.in_memory.contains_key(path))
    }

    /// The data files. `wanted` names columns to read beyond the canonical ones.
    pub(crate) fn sources(&self, wanted: &[String]) -> Result<Vec<Source>> {
        if let Some(path) = self.arrays_path() {
            return Ok(vec![self.source_with(&plain_file(path), wanted)?]);
        }
        let mut files: Vec<FileSettings> = self.data.iter().map(|path| plain_file(path)).collect();
        for site in &self.site {
            files.extend(site.data.iter().map(|path| FileSettings {
                site: Some(site.name.clone()),
                ..plain_file(path)
            }));
        }
        files.extend(self.file.clone());
        if files.is_empty() {
            return Err(Error::setting(
                "data",
                "give a scenario or --data FILE; `jacobid init` writes an example",
            ));
        }
        files
            .into_iter()
            .map(|file| self.source_with(&file, wanted))
            .collect()
    }

    /// A file that is read with the general options.
    pub(crate) fn source(&self, path: &Path) -> Result<Source> {
        self.source_with(&plain_file(path), &[])
    }

    fn source_with(&self, file: &FileSettings, wanted: &[String]) -> Result<Source> {
        let content = self.in_memory.get(&file.path).cloned();
        Ok(Source {
            path: file.path.clone(),
            content,
            options: self.read_options(file, wanted)?,
        })
    }

    /// The general options, overridden by the file's own.
    pub(crate) fn read_options(&self, file: &FileSettings, wanted: &[String]) -> Result<Options> {
        let site = self
            .site
            .iter()
            .find(|site| Some(&site.name) == file.site.as_ref());
        Ok(Options {
            site: file.site.clone(),
            file_zone: optional_zone("file.timezone", &file.timezone)?,
            zone: optional_zone("data-timezone", &self.data_timezone)?.or(self.local_zone()?),
            has_data_zone: file.timezone.is_some() || self.data_timezone.is_some(),
            area: file.area.clone().or(self.area.clone()),
            technology: site.and_then(|site| site.technology).or(self.technology),
            currency: self.currency_code(),
            map: parse_map(file.map.iter().chain(&self.map), wanted)?,
            wanted: wanted.to_vec(),
            drivers: self.drivers(),
            vendors: self.vendor.clone(),
            bidding_zone: self.zone().map(|zone| zone.name),
            conditions: parse_conditions(file.r#where.iter().chain(&self.r#where))?,
            issued_in_name: file.issued_in_name.clone().or(self.issued_in_name.clone()),
            issue_time: file.issue_time.or(self.issue_time),
            unit: file.unit.or(self.unit),
            label: file.label.or(self.label),
            date_order: file.date_order.or(self.date_order),
            decimal: file.decimal.or(self.decimal),
            step: self.step_seconds(),
            holds_forecasts: false,
            given: None,
            is_beside_given: [&self.quantiles, &self.price_forecast, &self.bids]
                .iter()
                .any(|file| file.is_some()),
        })
    }

    /// Whether `--model` leaves room for the user's own quantiles.
    pub(crate) fn may_run_given(&self) -> bool {
        let is_given = |name: &String| name.eq_ignore_ascii_case(GIVEN.name);
        self.model.is_empty() || self.model.iter().any(is_given)
    }

    /// The names that `--where model=NAME` chooses among the user's own forecasts.
    pub(crate) fn chosen_models(&self) -> Result<Vec<String>> {
        let conditions = parse_conditions(self.r#where.iter())?.into_iter();
        let names = conditions.filter_map(|(header, name)| (header == "model").then_some(name));
        Ok(names.collect())
    }

    /// The settings that bear on how prices are screened, without any plant, battery or file.
    pub(crate) fn of_prices_alone(&self) -> Self {
        Self {
            bidding_zone: self.bidding_zone.clone(),
            timezone: self.timezone.clone(),
            auction_timezone: self.auction_timezone.clone(),
            currency: self.currency.clone(),
            gate_closure: self.gate_closure,
            measurement_lag: self.measurement_lag,
            price_floor: self.price_floor,
            price_cap: self.price_cap,
            no_screening: self.no_screening,
            ..Self::default()
        }
    }

    /// How files are joined.
    pub(crate) fn joining(&self) -> JoinSettings {
        let site_capacities = self
            .site
            .iter()
            .filter_map(|site| Some((Some(site.name.clone()), site.capacity?)));
        JoinSettings {
            capacities: site_capacities
                .chain(self.capacity.map(|capacity| (None, capacity)))
                .collect(),
            currency: self.currency_code(),
            bidding_zone: self.zone().map(|zone| zone.name),
            overlap: self.overlap,
        }
    }

    /// By when forecasts and outage notices must be issued: by the day-ahead gate, or for the day
    /// of `as_of`, by that Unix second.
    pub(crate) fn deadlines(&self, as_of: Option<i64>) -> Result<Deadlines> {
        let calendar = Calendar::new(self.auction_zone()?, HOUR, 0).shown_in(self.shown_zone()?);
        let timetable = self.timetable();
        let early_day = self.day.filter(|_| self.days_early > 0);
        Ok(Deadlines {
            early_decision: early_day.map(|day| timetable.closure(&calendar, day)),
            calendar,
            timetable,
            as_of,
        })
    }

    /// `--as-of` as a Unix second.
    pub(crate) fn as_of_second(&self) -> Result<Option<i64>> {
        let Some(text) = &self.as_of else {
            return Ok(None);
        };
        let remedy = "write it as in 2024-03-31T13:00, on the market's clock or with an offset";
        moment(text, &self.shown_zone()?)
            .map(Some)
            .ok_or_else(|| Error::setting("as-of", remedy))
    }

    /// The time zone that times are shown in.
    pub(crate) fn shown_zone(&self) -> Result<TimeZone> {
        self.local_zone()?.map_or_else(|| self.auction_zone(), Ok)
    }

    /// How the joined data becomes a panel. `target` is the column that is forecast, if that is not
    /// production.
    pub(crate) fn assembly(&self, target: Option<&str>) -> Result<PanelSettings> {
        let plants = self.site.iter().map(|site| SiteSpec {
            name: site.name.clone(),
            technology: site.technology,
            capacity: site.capacity,
            last_day: site.last_day,
            battery: site.battery.as_ref().and_then(battery_spec),
            meter_includes_battery: site.meter_includes_battery,
        });
        Ok(PanelSettings {
            auction_zone: self.auction_zone()?,
            local_zone: self.shown_zone()?,
            step: self.step_seconds(),
            drivers: self.drivers(),
            directions: self.directions(),
            blends: !self.vendor.is_empty(),
            target: target.map(String::from),
            technology: self.technology,
            capacity: self.capacity,
            plants: plants.collect(),
            shared_battery: battery_spec(&self.battery),
            battery_products: self.has_battery().then(|| self.auction_terms().products),
            meter_includes_battery: self.meter_includes_battery,
            forecast_ignores_outages: self.forecast_ignores_outages,
            takes_given: false,
            fills_vendor_from_given: true,
            settles: false,
            through: self.day.max(self.to),
        })
    }

    /// How the data is screened for faults, or `None` with `--no-screening`.
    pub(crate) fn screen(&self, panel: &Panel) -> Option<Screen> {
        let auction = self.auction_terms();
        let mut stops = vec![
            StopRule {
                share: 0.0,
                limit: Price::ZERO,
                products: auction.products
            };
            panel.plants().len()
        ];
        for (stop, terms) in stops.iter_mut().zip(self.site_terms(panel)) {
            stop.share = terms.curtailable;
            stop.limit = terms.limit_price;
        }
        let timetable = self.timetable();
        Some(Screen {
            timetable: if timetable.reads_morning() {
                timetable.with_live_meter()
            } else {
                timetable
            },
            prices: self.price_screen()?,
            stops,
            fallback: self.fallback,
        })
    }

    /// How prices are screened, or `None` with `--no-screening`.
    pub(crate) fn price_screen(&self) -> Option<PriceScreen> {
        (!self.no_screening).then(|| PriceScreen {
            timetable: self.timetable(),
            auction: self.auction_terms(),
        })
    }

    pub(crate) fn forecaster(&self, models: Vec<Model>, stored: Option<ModelFile>) -> Forecaster {
        Forecaster {
            models,
            training: TrainingSettings {
                window_days: self.window_days,
                likelihood: self.likelihood,
                drop_error_above: self.drop_error_above,
                recalibrates_given: self.recalibrate,
            },
            refit_days: self.refit_days,
            draw: Sampling {
                paths: self.paths,
                first_paths: None,
                seed: self.seed,
            },
            stored,
            falls_back: true,
            cache: self.open_cache(),
        }
    }

    pub(crate) fn open_cache(&self) -> Cache {
        let megabytes = self.cache_mb.unwrap_or(DEFAULT_CACHE_MB) as u64;
        match &self.cache {
            Some(folder) if !self.no_cache => Cache::new(folder, 1_000_000 * megabytes),
            _ => Cache::default(),
        }
    }

    pub(crate) fn price_task<'a>(&self, progress: &'a Progress<'a>) -> Task<'a> {
        Task {
            target: Target::named(&self.target),
            holidays: self.holiday.clone(),
            refit_days: self.refit_days,
            seed: self.seed,
            ..Task::new(progress)
        }
    }

    pub(crate) fn strategy_settings(&self) -> StrategySettings {
        StrategySettings {
            band: self.band,
            risk: RiskPreference {
                weight: self.risk_weight,
                basis: self.risk_basis,
            },
            window_days: self.window_days,
        }
    }

    fn step_seconds(&self) -> Option<i64> {
        self.step.map(|minutes| i64::from(minutes) * 60)
    }
}

fn battery_spec(table: &BatterySettings) -> Option<BatterySpec> {
    Some(BatterySpec {
        grid_charging: table.battery()?.grid_charging,
    })
}

/// A file with no reading options of its own.
fn plain_file(path: &Path) -> FileSettings {
    FileSettings {
        path: path.into(),
        ..FileSettings::default()
    }
}

fn optional_zone(setting: &str, name: &Option<String>) -> Result<Option<TimeZone>> {
    name.as_deref()
        .map(|name| zone_named(setting, name))
        .transpose()
}
