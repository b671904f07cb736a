//! Puts the user's forecast of the day-ahead price into the panel.

use super::given::{GivenTracks, only_forecast, timing_alert};
use super::role::{Kind, role};
use crate::base::error::{Place, Result};
use crate::base::findings::Finding;
use crate::base::text::listed;
use crate::data::input::cells::header::Header;
use crate::data::input::tracks::track::Track;
use crate::data::series::{GivenForecast, Panel, Series, column::PLACEHOLDERS};

/// Words that mark a column as the point forecast, where a file has several.
const POINT_WORDS: &str = "forecast predicted prediction expected mean point";
/// No auction clears at a price of this size, so such a value is a mark for a missing one.
const IMPOSSIBLE_PRICE: f64 = 99_999.0;

impl GivenTracks {
    /// Makes holes of the numbers that stand for "unknown", before any is averaged with a real price.
    pub fn blank_placeholders(&mut self) {
        for reading in self.prices.iter_mut().flat_map(|track| &mut track.readings) {
            if PLACEHOLDERS.contains(&reading.value) || reading.value.abs() >= IMPOSSIBLE_PRICE {
                reading.value = f64::NAN;
            }
        }
    }

    /// `currency` is that of the run's prices.
    pub fn add_prices(
        &self,
        currency: Option<&str>,
        panel: &mut Panel,
        findings: &mut Vec<Finding>,
    ) -> Result<()> {
        if self.prices.is_empty() {
            return Ok(());
        }
        self.check_currency(currency)?;
        findings.extend(timing_alert(&self.prices, "this price forecast was"));
        let calendar = &panel.calendar;
        let has_distribution = self
            .prices
            .iter()
            .filter(|track| is_numbered(track))
            .count()
            > 1;
        let distribution = if has_distribution {
            only_forecast(&self.prices, &self.chosen_names)?
        } else {
            None
        };
        panel.given_prices = Some(match distribution {
            Some(forecast) => {
                for column in &forecast.columns {
                    check_is_no_power(column.track)?;
                }
                findings.extend(forecast.note_on_step(calendar));
                forecast.on(calendar)
            }
            None => {
                let column = self.point_column()?;
                check_is_no_power(column)?;
                check_is_central(column)?;
                if self.prices.len() > 1 {
                    let note = format!(
                        "{}: its column {} is the price forecast",
                        column.file, column.column
                    );
                    findings.push(Finding::note(note));
                }
                let point: Series = column.series(calendar, false);
                GivenForecast {
                    point,
                    ..GivenForecast::default()
                }
            }
        });
        Ok(())
    }

    /// The only column, or else the only one whose header calls it a forecast.
    fn point_column(&self) -> Result<&Track> {
        let is_called_forecast = |track: &&Track| Header::new(&track.column).has(POINT_WORDS);
        let prices = self.prices.iter().filter(|track| !is_power(track));
        let called: Vec<&Track> = prices.filter(is_called_forecast).collect();
        match (&self.prices[..], &called[..]) {
            ([only], _) => Ok(only),
            (_, [only]) => Ok(only),
            _ => {
                let headers = listed(self.prices.iter().map(|track| &track.column), 6);
                let problem = format!("it is unclear which of {headers} is the price forecast");
                let remedy = "call one column `forecast`, or give quantiles as in q10, q50 and q90";
                Err(Place::file(&self.prices[0].file).error(problem, remedy))
            }
        }
    }

    fn check_currency(&self, currency: Option<&str>) -> Result<()> {
        for track in &self.prices {
            if let Some((stated, currency)) = track.currency.as_deref().zip(currency)
                && stated != currency
            {
                let problem = format!("it is in {stated}, but the run's currency is {currency}");
                let location = Place::file(&track.file).column(&track.header);
                return Err(location.error(problem, "use one currency; nothing is converted"));
            }
        }
        Ok(())
    }
}

/// Whether a column's header names a quantile or a member.
fn is_numbered(track: &Track) -> bool {
    role(&track.column).is_some()
}

/// A lone P90 would pass for the price that is expected.
fn check_is_central(track: &Track) -> Result<()> {
    if role(&track.column).is_some_and(|role| role.kind == Kind::Quantiles && role.number != 0.5) {
        let problem = "one quantile other than the median is no price forecast";
        let remedy = "give q50, or a level on each side of it, as in q10 and q90";
        return Err(Place::file(&track.file)
            .column(&track.header)
            .error(problem, remedy));
    }
    Ok(())
}

/// Whether a column's header has a unit of power or energy, and nothing that makes it a price.
fn is_power(track: &Track) -> bool {
    let header = Header::new(&track.column);
    let is_price =
        header.is_price_unit() || header.currency().is_some() || header.has("price preis per");
    header.power_scale().is_some() && !is_price
}

fn check_is_no_power(track: &Track) -> Result<()> {
    if is_power(track) {
        let remedy = "give a forecast of the price, with a unit such as EUR/MWh or with none";
        let location = Place::file(&track.file).column(&track.header);
        return Err(location.error("this is a power or an energy, and no price", remedy));
    }
    Ok(())
}
