//! Values that could be read but look wrong.

use crate::calendar::{Calendar, Period};
use crate::choices::Technology;
use crate::numeric::mean;
use crate::series::{Panel, Site, column};
use crate::text::counted;

const STUCK_HOURS: usize = 6;
/// Prices that often stand for "unknown", unlike -999, which Belgian imbalance prices do reach.
const PLACEHOLDERS: [f64; 5] = [-9999.0, -99999.0, 9999.0, 99999.0, 999999.0];
/// A shift must cut the squared error by this share to be worth a warning.
const SHIFT_GAIN: f64 = 0.05;

pub fn suspects(data: &Panel) -> Vec<String> {
    let checks: [fn(&Site, &Calendar) -> Option<String>; 6] =
        [stuck, running_total, at_night, over_capacity, shifted, scaled];
    let of_site = |site: &Site| {
        let name = if data.sites.len() > 1 { format!("{}: ", site.name) } else { String::new() };
        checks
            .iter()
            .filter_map(|check| check(site, &data.calendar))
            .map(|text| format!("{name}{text}"))
            .collect::<Vec<_>>()
    };
    let of_prices = column::prices().filter_map(|name| placeholders(data, name));
    data.sites.iter().flat_map(of_site).chain(of_prices).collect()
}

fn peak(site: &Site) -> f64 {
    site.actual.whole().present().map(|(_, value)| value).fold(0.0, f64::max)
}

fn found(periods: &[Period], calendar: &Calendar) -> Option<String> {
    Some(format!("{}, first at {}", counted(periods.len(), "period"), calendar.label(*periods.first()?)))
}

/// Standing still at zero or at full output is normal.
fn stuck(site: &Site, calendar: &Calendar) -> Option<String> {
    let values: Vec<(Period, f64)> = site.actual.whole().present().collect();
    let part_load = 0.02 * peak(site)..0.95 * peak(site);
    let runs = values.chunk_by(|a, b| a.1 == b.1 && a.0 + 1 == b.0);
    let long = runs.filter(|run| run.len() >= STUCK_HOURS * calendar.per_hour() && part_load.contains(&run[0].1));
    let periods: Vec<Period> = long.flatten().map(|&(period, _)| period).collect();
    Some(format!("the meter looks stuck: one value for {STUCK_HOURS} hours or more in {}", found(&periods, calendar)?))
}

/// Output falls about as often as it rises. A counter falls only when it is reset.
fn running_total(site: &Site, _: &Calendar) -> Option<String> {
    let values: Vec<f64> = site.actual.whole().present().map(|(_, value)| value).collect();
    let rises = values.windows(2).filter(|pair| pair[1] > pair[0]).count();
    let falls = values.windows(2).filter(|pair| pair[1] < pair[0]).count();
    (rises >= 100 && rises > 5 * falls)
        .then(|| "the measurements hardly ever fall, like a running total; give each period's own output".into())
}

fn placeholders(data: &Panel, name: &str) -> Option<String> {
    let odd = data.column(name).present().filter(|(_, price)| PLACEHOLDERS.contains(price));
    let periods: Vec<Period> = odd.map(|(period, _)| period).collect();
    Some(format!(
        "{name} is -9999 or the like in {}; leave the cell empty if it is unknown",
        found(&periods, &data.calendar)?
    ))
}

/// Night is the six hours opposite the daily peak of the forecast, or else of the measurements.
fn at_night(site: &Site, calendar: &Calendar) -> Option<String> {
    let guide = if site.forecast.whole().span().is_some() { &site.forecast } else { &site.actual };
    let angle = |period| std::f64::consts::TAU * calendar.sun_slot(period) as f64 / calendar.slots() as f64;
    let along =
        |wave: fn(f64) -> f64| guide.whole().present().map(|(period, value)| value * wave(angle(period))).sum::<f64>();
    let noon = (site.technology == Technology::Solar).then(|| along(f64::sin).atan2(along(f64::cos)))?;
    let floor = 0.02 * peak(site);
    let lit =
        site.actual.whole().present().filter(|&(period, value)| value > floor && (angle(period) - noon).cos() < -0.7);
    Some(format!("solar output at night in {}", found(&lit.map(|(period, _)| period).collect::<Vec<_>>(), calendar)?))
}

fn over_capacity(site: &Site, calendar: &Calendar) -> Option<String> {
    let over = |&(period, value): &(Period, f64)| {
        site.capacity.get(period).is_some_and(|capacity| value > 1.02 * capacity + 1e-3)
    };
    let mut periods: Vec<Period> = site
        .actual
        .whole()
        .present()
        .chain(site.forecast.whole().present())
        .filter(over)
        .map(|(period, _)| period)
        .collect();
    periods.sort_unstable();
    periods.dedup();
    Some(format!("values over capacity in {}; forecasts and bids stop at capacity", found(&periods, calendar)?))
}

/// The mark of a wrong zone, or of end labels read as starts.
fn shifted(site: &Site, calendar: &Calendar) -> Option<String> {
    let error = |shift: i64| {
        let pairs = site
            .actual
            .whole()
            .present()
            .filter_map(|(period, value)| Some(value - site.forecast.get(period - shift)?));
        let (count, sum, squares) =
            pairs.fold((0.0, 0.0, 0.0), |(n, sum, squares), e| (n + 1.0, sum + e, squares + e * e));
        (count >= 3.0 * calendar.slots() as f64).then(|| squares / count - (sum / count).powi(2))
    };
    let hour = calendar.per_hour() as i64;
    let shifts = [1, hour, 2 * hour, 3 * hour].into_iter().flat_map(|shift| [shift, -shift]);
    let (shift, least) = shifts.filter_map(|shift| Some((shift, error(shift)?))).min_by(|a, b| a.1.total_cmp(&b.1))?;
    let (minutes, way) = (shift.abs() * calendar.step_minutes() as i64, if shift > 0 { "later" } else { "earlier" });
    (least < (1.0 - SHIFT_GAIN) * error(0)?).then(|| {
        format!("the forecast fits better shifted {minutes} minutes {way}; check each file's zone, and whether it labels starts or ends")
    })
}

fn scaled(site: &Site, calendar: &Calendar) -> Option<String> {
    let pairs =
        || site.actual.whole().present().filter_map(|(period, value)| Some((site.forecast.get(period)?, value)));
    let ratio = mean(pairs().map(|(_, actual)| actual)) / mean(pairs().map(|(forecast, _)| forecast));
    (pairs().count() >= 7 * calendar.slots() && ratio.is_finite() && !(0.6..1.7).contains(&ratio)).then(|| {
        format!("the measurements are {ratio:.2} times the forecast; check whether one is energy per period, not power")
    })
}
