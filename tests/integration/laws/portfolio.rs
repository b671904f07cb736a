//! Random small portfolios, and their synthetic files. A new feature gets a field here, so that
//! every law meets it.

use std::f64::consts::TAU;
use std::fmt::Write;

use jiff::Timestamp;
use jiff::civil::{Date, date};
use rand::seq::{IndexedRandom, SliceRandom};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Random;

use crate::common::{File, folder};

pub const HOUR: i64 = 3600;
pub const DAY: i64 = 24 * HOUR;
/// Enough for the price model, which needs four weeks.
const HISTORY_DAYS: i64 = 38;

#[derive(Debug, Clone)]
pub struct Portfolio {
    pub seed: u64,
    pub zone: Option<&'static str>,
    pub day: Date,
    pub step_minutes: i64,
    pub product_minutes: Option<i64>,
    pub has_dual_prices: bool,
    pub has_greek_charge: bool,
    pub forbids_imbalance: bool,
    pub price_impact: f64,
    pub risk_weight: f64,
    pub sites: Vec<Site>,
    pub battery: Option<Battery>,
    /// Every megawatt is multiplied by this.
    pub scale: f64,
    /// Shuffles sites, files and rows.
    pub shuffle_seed: Option<u64>,
    /// Changes every value that is unknown at gate closure, and adds an outage that is reported
    /// after it.
    pub has_other_future: bool,
    /// How many days the forecast covers at gate closure.
    pub forecast_days: i64,
}

#[derive(Debug, Clone)]
pub struct Site {
    pub name: &'static str,
    pub is_solar: bool,
    pub capacity: f64,
    pub curtailable: f64,
    pub subsidy: f64,
    /// Whether its meter shows its stops at negative prices, with a `curtailed` flag.
    pub flags_stops: bool,
    pub outages: Vec<Outage>,
    pub grid_limit: Option<f64>,
    pub battery: Option<Battery>,
}

/// Times are Unix seconds.
#[derive(Debug, Clone)]
pub struct Outage {
    pub start: i64,
    pub end: Option<i64>,
    pub available_share: f64,
}

#[derive(Debug, Clone, Copy)]
pub struct Battery {
    pub power: f64,
    pub charges_from_grid: bool,
    /// Only for the battery behind the whole portfolio.
    pub grid_limit: Option<f64>,
    /// The MW that are sold as reserve in each direction, in the delivery day's second half.
    pub reserve: f64,
    /// Its charge as a run starts, as a share of its energy.
    pub start_share: Option<f64>,
}

impl Battery {
    pub fn energy(&self) -> f64 {
        2.0 * self.power
    }
}

impl Portfolio {
    /// A random portfolio. Consecutive seeds take the zones and the days in turn, so that a few
    /// cases meet them all.
    pub fn draw(seed: u64) -> Self {
        let random = &mut Random::seed_from_u64(seed);
        let zones = [None, Some("BE"), Some("DE-LU"), Some("GB"), Some("GR")];
        // The clocks change on two of these, and the coupled auction has quarter hours on the last
        // two.
        let days = [
            date(2025, 5, 7),
            date(2025, 3, 30),
            date(2025, 10, 26),
            date(2025, 11, 5),
        ];
        let zone = zones[seed as usize % zones.len()];
        let has_dual_prices = random.random_bool(0.5);
        let mut portfolio = Self {
            seed,
            zone,
            day: days[seed as usize % days.len()],
            step_minutes: pick(random, &[15, 60, 60]),
            product_minutes: pick(random, &[None, None, Some(30), Some(60)]),
            has_dual_prices,
            has_greek_charge: zone == Some("GR"),
            forbids_imbalance: random.random_bool(0.15),
            price_impact: if has_dual_prices {
                0.0
            } else {
                pick(random, &[0.0, 0.0, 0.5])
            },
            risk_weight: pick(random, &[0.0, 0.0, 0.3]),
            sites: Vec::new(),
            battery: None,
            scale: 1.0,
            shuffle_seed: None,
            has_other_future: false,
            forecast_days: 1,
        };
        let site_count = random.random_range(1..=3);
        portfolio.sites = ["north", "east", "west"][..site_count]
            .iter()
            .map(|name| portfolio.draw_site(name, random))
            .collect();
        let capacity: f64 = portfolio.sites.iter().map(|site| site.capacity).sum();
        portfolio.battery = random.random_bool(0.5).then(|| Battery {
            power: pick(random, &[0.25, 0.75]) * capacity,
            charges_from_grid: random.random_bool(0.5),
            grid_limit: random.random_bool(0.5).then_some(0.5 * capacity),
            reserve: 0.0,
            start_share: None,
        });
        portfolio.draw_connections(random);
        portfolio
    }

    /// Gives some sites a grid limit, and where there is no shared battery, one of their own.
    fn draw_connections(&mut self, random: &mut Random) {
        for site in &mut self.sites {
            site.grid_limit = random.random_bool(0.3).then_some(0.5 * site.capacity);
            if self.battery.is_none() && random.random_bool(0.6) {
                site.battery = Some(Battery {
                    power: 0.25 * site.capacity,
                    charges_from_grid: random.random_bool(0.6),
                    grid_limit: None,
                    reserve: pick(random, &[0.0, 0.0625]) * site.capacity,
                    start_share: None,
                });
            }
        }
    }

    pub fn batteries(&self) -> impl Iterator<Item = &Battery> {
        let at_sites = self.sites.iter().filter_map(|site| site.battery.as_ref());
        self.battery.iter().chain(at_sites)
    }

    /// The same portfolio with each battery changed, or taken away.
    pub fn with_batteries(&self, change: impl Fn(Battery) -> Option<Battery>) -> Self {
        let mut changed = self.clone();
        changed.battery = self.battery.and_then(&change);
        for site in &mut changed.sites {
            site.battery = site.battery.and_then(&change);
        }
        changed
    }

    /// The Unix seconds in which the batteries' reserves are sold.
    pub fn reserved_seconds(&self) -> std::ops::Range<i64> {
        self.day_start() + 12 * HOUR..self.day_start() + 20 * HOUR
    }

    fn draw_site(&self, name: &'static str, random: &mut Random) -> Site {
        let mut outages = Vec::new();
        if random.random_bool(0.3) {
            let start = self.day_start() - 9 * DAY;
            outages.push(Outage {
                start,
                end: Some(start + 2 * DAY),
                available_share: 0.0,
            });
        }
        if random.random_bool(0.6) {
            let start = self.day_start() + random.random_range(-8..60) * HOUR / 4;
            let end = random
                .random_bool(0.75)
                .then(|| start + random.random_range(1..48) * HOUR / 4);
            outages.push(Outage {
                start,
                end,
                available_share: pick(random, &[0.0, 0.0, 0.25]),
            });
            // A trip that overlaps it, or follows it.
            if random.random_bool(0.3) {
                outages.push(Outage {
                    start: start + 2 * HOUR,
                    end: Some(start + 5 * HOUR),
                    available_share: 0.0,
                });
            }
        }
        Site {
            name,
            is_solar: random.random_bool(0.4),
            capacity: pick(random, &[8.0, 40.0, 100.0]),
            curtailable: pick(random, &[0.0, 0.5, 1.0]),
            subsidy: pick(random, &[0.0, 12.5, -20.0]),
            flags_stops: random.random_bool(0.5),
            outages,
            grid_limit: None,
            battery: None,
        }
    }

    /// The Unix second at which the delivery day starts.
    pub fn day_start(&self) -> i64 {
        self.day
            .in_tz("Europe/Brussels")
            .unwrap()
            .timestamp()
            .as_second()
    }

    /// A folder with the scenario `s.toml` and its files.
    pub fn write(&self) -> File {
        let mut tables = vec![
            ("prices.csv".to_owned(), self.price_rows()),
            ("outages.csv".to_owned(), self.outage_rows()),
        ];
        tables.extend(
            self.sites
                .iter()
                .map(|site| (format!("{}.csv", site.name), self.site_rows(site))),
        );
        if self.batteries().any(|battery| battery.reserve > 0.0) {
            tables.push(("reserves.csv".to_owned(), self.reserve_rows()));
        }
        let mut site_tables: Vec<String> = self
            .sites
            .iter()
            .map(|site| self.site_table(site))
            .collect();
        if let Some(seed) = self.shuffle_seed {
            let random = &mut Random::seed_from_u64(seed);
            tables.shuffle(random);
            tables
                .iter_mut()
                .for_each(|(_, rows)| rows[1..].shuffle(random));
            site_tables.reverse();
        }

        let names: Vec<&String> = tables.iter().map(|(name, _)| name).collect();
        let scenario = format!(
            "data = {names:?}\n{}{}",
            self.settings(),
            site_tables.concat()
        );
        let files = tables
            .into_iter()
            .map(|(name, rows)| (name, rows.join("\n")));
        folder(files.chain([("s.toml".into(), scenario)]))
    }

    fn settings(&self) -> String {
        let mut text =
            "paths = 400\nscenarios = 200\nmodel = 'calibrated'\nthreads = 1\n".to_owned();
        let mut set =
            |key: &str, value: &dyn std::fmt::Debug| writeln!(text, "{key} = {value:?}").unwrap();
        match self.zone {
            Some(zone) => set("bidding-zone", &zone),
            None => set("timezone", &"Europe/Brussels"),
        }
        set("lot-size", &self.lot());
        set("price-impact", &(self.price_impact / self.scale));
        set("risk-weight", &self.risk_weight);
        set("greek-charge", &self.has_greek_charge);
        // The Greek tolerances shrink with the month's output to the power of 0.28.
        set("greek.tolerance-slope", &(0.009 / self.scale.powf(0.28)));
        set(
            "greek.net-tolerance-slope",
            &(0.0109 / self.scale.powf(0.28)),
        );
        set("greek.net-rate", &10);
        if let Some(minutes) = self.product_minutes {
            set("product-minutes", &minutes);
        }
        if self.forbids_imbalance {
            set("deliberate-imbalance", &"forbidden");
        }
        text + &self
            .battery
            .map_or(String::new(), |battery| self.battery_keys(battery))
    }

    fn battery_keys(&self, battery: Battery) -> String {
        let mut text = String::new();
        let mut set = |key: &str, value: &dyn std::fmt::Debug| {
            writeln!(text, "battery.{key} = {value:?}").unwrap()
        };
        set("mw", &(battery.power * self.scale));
        set("mwh", &(battery.energy() * self.scale));
        set("wear", &2);
        set("grid-charging", &battery.charges_from_grid);
        set("price-model", &"arx");
        if let Some(limit) = battery.grid_limit {
            set("grid-limit", &(limit * self.scale));
        }
        if let Some(share) = battery.start_share {
            set("start-mwh", &(share * battery.energy() * self.scale));
        }
        text
    }

    pub fn lot(&self) -> f64 {
        0.1 * self.scale
    }

    fn site_table(&self, site: &Site) -> String {
        let Site {
            name,
            curtailable,
            subsidy,
            ..
        } = site;
        let capacity = site.capacity * self.scale;
        let mut table = format!(
            "[[site]]\nname = '{name}'\ncapacity = {capacity}\ncurtailable = {curtailable}\nsubsidy = {subsidy}\n"
        );
        if let Some(limit) = site.grid_limit {
            writeln!(table, "grid-limit = {}", limit * self.scale).unwrap();
        }
        table
            + &site
                .battery
                .map_or(String::new(), |battery| self.battery_keys(battery))
    }

    /// The starts of all periods, from the history's first day through the day after delivery.
    pub fn periods(&self) -> impl Iterator<Item = i64> {
        let first =
            self.day.in_tz("Europe/Brussels").unwrap() - jiff::Span::new().days(HISTORY_DAYS);
        (first.timestamp().as_second()..self.day_start() + 2 * DAY)
            .step_by(60 * self.step_minutes as usize)
    }

    /// The value, halved if `has_other_future` is set and the value is unknown at gate closure. Its
    /// column is unknown from `unknown_from_days` days after the start of delivery.
    fn unless_unknown(&self, value: f64, second: i64, unknown_from_days: i64) -> f64 {
        if !self.has_other_future {
            return value;
        }
        let first_unknown_day = self.day + jiff::Span::new().days(unknown_from_days);
        let unknown_from = first_unknown_day.in_tz("Europe/Brussels").unwrap();
        if second >= unknown_from.timestamp().as_second() {
            0.5 * value
        } else {
            value
        }
    }

    fn price_rows(&self) -> Vec<String> {
        let imbalance_columns = if self.has_dual_prices {
            "up_price,down_price"
        } else {
            "imbalance_price"
        };
        let mut rows = vec![format!("time,day_ahead_price,{imbalance_columns}")];
        for second in self.periods() {
            let price = self.day_ahead_price(second);
            let spread = 25.0 * self.noise("spread", second, 2 * HOUR) + 4.0;
            let imbalance =
                |premium: f64| format!("{:.2}", self.unless_unknown(price + premium, second, -1));
            let imbalance_cells = match self.has_dual_prices {
                true => format!(
                    "{},{}",
                    imbalance(spread.max(0.0)),
                    imbalance(spread.min(0.0))
                ),
                false => imbalance(spread),
            };
            rows.push(format!(
                "{},{:.2},{imbalance_cells}",
                time(second),
                self.unless_unknown(price, second, 0)
            ));
        }
        rows
    }

    /// It is the same all through an hour, falls with sun and wind, and is now and then negative.
    pub fn day_ahead_price(&self, second: i64) -> f64 {
        let hour = second - second % HOUR;
        let supply = self.weather(true, hour) + self.weather(false, hour);
        (100.0 * (75.0 - 80.0 * supply + 20.0 * self.noise("price", hour, 3 * HOUR))).round()
            / 100.0
    }

    fn site_rows(&self, site: &Site) -> Vec<String> {
        let mut rows = vec!["time,site,forecast_mw,actual_mw,curtailed".to_owned()];
        for second in self.periods() {
            let expected = self.weather(site.is_solar, second)
                * (1.0 + 0.15 * self.noise(site.name, second, 7 * HOUR));
            let error = 0.25 * self.noise("error", second, 4 * HOUR)
                + 0.25 * self.noise(site.name, second, 3 * HOUR);
            let possible = (expected * (1.0 + error)).min(site.available_share(second));
            let is_stopped = site.flags_stops
                && site.curtailable > 0.0
                && self.day_ahead_price(second) < -site.subsidy;
            let output = if is_stopped {
                possible * (1.0 - site.curtailable)
            } else {
                possible
            };

            // Rounding comes before scaling, so that scaled files hold exact multiples.
            let in_mw = |share: f64| (1000.0 * share * site.capacity).round() / 1000.0 * self.scale;
            let forecast = self.unless_unknown(in_mw(expected), second, self.forecast_days);
            let actual = self.unless_unknown(in_mw(output), second, -1);
            rows.push(format!(
                "{},{},{forecast},{actual},{}",
                time(second),
                site.name,
                u8::from(is_stopped)
            ));
        }
        rows
    }

    fn reserve_rows(&self) -> Vec<String> {
        let mut rows = vec!["time,site,reserved_up_mw,reserved_down_mw".to_owned()];
        for site in &self.sites {
            let Some(battery) = site.battery else {
                continue;
            };
            let power = battery.reserve * self.scale;
            for second in self
                .reserved_seconds()
                .step_by(60 * self.step_minutes as usize)
            {
                rows.push(format!("{},{},{power},{power}", time(second), site.name));
            }
        }
        rows
    }

    fn outage_rows(&self) -> Vec<String> {
        let mut rows = vec!["time,end,site,available_mw,issued".to_owned()];
        for site in &self.sites {
            for outage in &site.outages {
                let available = outage.available_share * site.capacity * self.scale;
                let row = |end: Option<i64>, days_before: i64| {
                    let end = end.map_or(String::new(), time);
                    let issued = time(self.day_start() - days_before * DAY);
                    format!(
                        "{},{end},{},{available},{issued}",
                        time(outage.start),
                        site.name
                    )
                };
                rows.push(row(outage.end, 14));
                // An earlier issue, which the row above revises.
                if self.seed.is_multiple_of(3) {
                    rows.push(row(Some(outage.start + 30 * HOUR), 16));
                }
            }
        }
        if self.has_other_future {
            let start = self.day_start() + 301 * 60;
            rows.push(format!(
                "{},,{},0,{}",
                time(start),
                self.sites[0].name,
                time(self.day_start() - 11 * HOUR)
            ));
        }
        rows
    }

    /// The share of capacity that the region's weather allows.
    pub fn weather(&self, is_solar: bool, second: i64) -> f64 {
        if !is_solar {
            return 0.45 + 0.35 * self.noise("wind", second, 11 * HOUR);
        }
        let sun = -(TAU * (second % DAY) as f64 / DAY as f64).cos();
        sun.max(0.0) * (0.6 + 0.25 * self.noise("cloud", second, 13 * HOUR))
    }

    /// A broken line through random values from -1 to 1, which lie `spacing` seconds apart.
    pub fn noise(&self, stream: &str, second: i64, spacing: i64) -> f64 {
        let stream = stream
            .bytes()
            .fold(self.seed + spacing as u64, |key, byte| {
                key.wrapping_mul(257) + u64::from(byte)
            });
        let knot = |index: i64| {
            Random::seed_from_u64(stream.wrapping_mul(1_000_003) ^ index as u64)
                .random_range(-1.0..1.0)
        };
        let weight = (second % spacing) as f64 / spacing as f64;
        knot(second / spacing) * (1.0 - weight) + knot(second / spacing + 1) * weight
    }
}

impl Site {
    pub fn available_share(&self, second: i64) -> f64 {
        let current = self
            .outages
            .iter()
            .filter(|outage| (outage.start..outage.end.unwrap_or(i64::MAX)).contains(&second));
        current
            .map(|outage| outage.available_share)
            .fold(1.0, f64::min)
    }
}

fn pick<T: Copy>(random: &mut Random, choices: &[T]) -> T {
    *choices.choose(random).unwrap()
}

pub fn time(second: i64) -> String {
    Timestamp::from_second(second).unwrap().to_string()
}
