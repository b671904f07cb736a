//! Reads one weather or vendor column day by day, converts it to its standard unit, and removes
//! what screening refuses.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use jiff::civil::Date;

use super::physical::HIGHEST_SPEED;
use super::variable::{Kind, Variable};
use crate::base::calendar::Period;
use crate::base::numeric::fill_gaps;
use crate::data::screening::{FeedDay, FeedFault, FeedRecord, Objection, Quantity};
use crate::data::series::{Series, SiteView};

/// Longer holes in the weather are not interpolated.
const LONGEST_BRIDGE_HOURS: usize = 3;
/// A speed of unknown unit may be in km/h.
const HIGHEST_SPEED_KMH: f64 = 270.0;

/// One column's accepted values, and the objections to the rest.
#[derive(Default)]
pub struct Feed {
    /// For a vendor, shares of capacity. A weather column has each day in full or not at all.
    pub values: Series,
    pub objections: BTreeMap<Date, Objection>,
    /// For a vendor, how far each ordinary day lay outside the range of the others.
    pub distances: Vec<f64>,
    record: FeedRecord,
}

impl Feed {
    /// Reads and screens the view's delivery day. `column` gives the raw values.
    pub fn read(
        &mut self,
        variable: &Variable,
        site: SiteView,
        column: impl Fn(Period) -> Option<f64>,
    ) {
        let lateness = variable.lateness / site.view.calendar().step_seconds();
        let sent = |period: Period| column(period + lateness);
        let mut day = FeedDay::new(site.view.periods(), |period| {
            let capacity = if variable.kind == Kind::Vendor {
                site.installed(period)?
            } else {
                1.0
            };
            Some(sent(period)? * variable.factor.unwrap_or(1.0) / capacity)
                .filter(|value| value.is_finite())
        });
        if day.is_empty() {
            return;
        }

        let objection = match variable.kind {
            Kind::Vendor => self.screen_vendor(variable, site, &mut day, sent),
            _ => self.screen_weather(variable, site, &mut day, sent),
        };
        self.objections
            .extend(objection.map(|objection| (site.view.day(), objection)));
        for (period, value) in day.periods().zip(day.values) {
            self.values.set(period, value);
        }
    }

    /// Holes are not interpolated here, because the other sources take over in them.
    fn screen_vendor(
        &mut self,
        variable: &Variable,
        site: SiteView,
        day: &mut FeedDay,
        sent: impl Fn(Period) -> Option<f64>,
    ) -> Option<Objection> {
        if let Some(fault) = day
            .wrong_unit()
            .or_else(|| take_out_impossible(variable, site, day))
        {
            return Some(refuse_whole(day, fault));
        }
        self.record
            .screen(site, Quantity::Output(site.technology()), day, sent)
    }

    /// Refuses the whole day, or else interpolates its holes.
    fn screen_weather(
        &mut self,
        variable: &Variable,
        site: SiteView,
        day: &mut FeedDay,
        sent: impl Fn(Period) -> Option<f64>,
    ) -> Option<Objection> {
        if let Some(fault) = take_out_impossible(variable, site, day) {
            return Some(refuse_whole(day, fault));
        }
        let longest_bridge = LONGEST_BRIDGE_HOURS * site.view.calendar().per_hour();
        let mut holes = day.values.split(|value| !value.is_nan());
        if holes.any(|hole| hole.len() > longest_bridge) {
            return Some(refuse_whole(day, FeedFault::LongHole));
        }

        let quantity = quantity(variable);
        let mut shares = FeedDay::new(day.periods(), |period| {
            Some(day.get(period)?.abs() / quantity.full_scale())
        });
        match self.record.screen(site, quantity, &mut shares, sent) {
            Some(objection) if objection.is_refused => Some(refuse_whole(day, objection.fault)),
            doubt => {
                match variable.kind {
                    Kind::Direction(_) => bridge_directions(&mut day.values),
                    _ => fill_gaps(&mut day.values),
                }
                doubt
            }
        }
    }
}

fn quantity(variable: &Variable) -> Quantity {
    match variable.kind {
        Kind::Horizontal | Kind::Tilted => Quantity::Irradiance,
        Kind::Speed(_) => Quantity::WindSpeed {
            is_unit_known: variable.factor.is_some(),
        },
        Kind::Eastward(_) | Kind::Northward(_) => Quantity::WindComponent,
        Kind::Cloud => Quantity::Cloud,
        _ => Quantity::Other,
    }
}

fn refuse_whole(day: &mut FeedDay, fault: FeedFault) -> Objection {
    day.blank(day.periods());
    day.refusal(fault)
}

/// Turns impossible values into holes, and returns a fault if there are too many to interpolate.
fn take_out_impossible(
    variable: &Variable,
    site: SiteView,
    day: &mut FeedDay,
) -> Option<FeedFault> {
    let possible = possible_values(variable);
    let mut count = 0;
    for value in day
        .values
        .iter_mut()
        .filter(|value| !value.is_nan() && !possible.contains(value))
    {
        *value = f64::NAN;
        count += 1;
    }
    (count > LONGEST_BRIDGE_HOURS * site.view.calendar().per_hour())
        .then_some(FeedFault::Impossible)
}

/// Fills holes by turning the short way round, so that 350° and 10° have north between them.
fn bridge_directions(degrees: &mut [f64]) {
    let [mut east, mut north] = [f64::sin, f64::cos].map(|part| {
        degrees
            .iter()
            .map(|angle| part(angle.to_radians()))
            .collect::<Vec<_>>()
    });
    fill_gaps(&mut east);
    fill_gaps(&mut north);
    for (index, angle) in degrees
        .iter_mut()
        .enumerate()
        .filter(|(_, angle)| angle.is_nan())
    {
        *angle = east[index].atan2(north[index]).to_degrees();
    }
}

/// The values that a column can have, in its standard unit.
fn possible_values(variable: &Variable) -> RangeInclusive<f64> {
    match variable.kind {
        Kind::Speed(_) if variable.factor.is_some() => 0.0..=HIGHEST_SPEED,
        Kind::Speed(_) => 0.0..=HIGHEST_SPEED_KMH,
        Kind::Eastward(_) | Kind::Northward(_) => -HIGHEST_SPEED..=HIGHEST_SPEED,
        Kind::Direction(_) => -360.0..=360.0,
        Kind::Horizontal | Kind::Tilted => -20.0..=1600.0,
        // Nine oktas stand for fog.
        Kind::Cloud => -1.0..=113.0,
        Kind::Vendor => -0.25..=2.0,
        // Only the usual marks for a missing value, -999 and below, can be told here.
        Kind::Radiation | Kind::Snow { .. } | Kind::Icing | Kind::Plain => -998.0..=1e30,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_all_near;

    #[test]
    fn a_hole_in_the_direction_is_bridged_across_north() {
        let mut degrees = [350.0, f64::NAN, 10.0];
        bridge_directions(&mut degrees);
        assert_all_near(&degrees, &[350.0, 0.0, 10.0], 1e-9);
    }
}
