//! Settles the unit of each of a site's weather columns, or refuses a column that cannot be read.

use super::inference::{FirstWeeks, Inference, Unreadable};
use super::legacy;
use super::stored::StoredSite;
use super::variable::{Kind, Variable};
use crate::base::calendar::{Calendar, Period};
use crate::base::error::{Error, Place, Result};
use crate::base::findings::Finding;
use crate::base::sun::Position;
use crate::data::series::Site;

/// With readings for half of this many days, the learners can do without a column's unit.
const LEARNED_DAYS: usize = 21;

/// A site's columns, in the order of the panel's drivers.
#[derive(Default)]
pub struct SiteColumns {
    pub variables: Vec<Variable>,
    /// Notes on the units that were inferred.
    pub notes: Vec<Finding>,
}

/// What is needed to settle the units of one site's columns.
pub struct ColumnReader<'a> {
    pub site: &'a Site,
    pub calendar: &'a Calendar,
    pub position: Option<Position>,
    pub stored: Option<&'a StoredSite>,
    /// The end of the run's last delivery day.
    pub end: Period,
    /// The end of the readings that are known at the run's last gate closure.
    pub measured_until: Period,
}

impl ColumnReader<'_> {
    pub fn read(&self, variables: Vec<Variable>) -> Result<SiteColumns> {
        let fitted = self.stored.filter(|stored| stored.fit.is_some());
        if fitted.is_some_and(|stored| stored.factors.is_empty()) {
            return Ok(as_once_read(variables));
        }

        let mut columns = SiteColumns::default();
        for (index, mut variable) in variables.into_iter().enumerate() {
            let values = self.site.drivers[index].whole().before(self.end);
            let first_weeks = FirstWeeks::new(&variable, values, self.calendar, self.position);
            first_weeks
                .refuse_cumulative()
                .map_err(|unreadable| self.refusal(&variable, unreadable))?;
            if variable.is_beaufort {
                let unreadable = Unreadable {
                    problem: "Beaufort is too coarse a scale",
                    remedy: "give the wind in m/s",
                };
                return Err(self.refusal(&variable, unreadable));
            }

            variable.factor = match fitted.and_then(|stored| stored.factors.get(index)) {
                // Stored learners must be given a column in the unit that they were fitted on.
                Some(Some(_)) if variable.is_unit_stated => variable.factor,
                Some(&factor) => factor,
                None => self.factor(
                    &variable,
                    first_weeks.unit(self.site, self.measured_until),
                    &mut columns.notes,
                )?,
            };
            columns.variables.push(variable);
        }
        Ok(columns)
    }

    /// The factor that converts a column to its standard unit, given what its values show. It is
    /// missing for a wind speed that is used without a known unit.
    fn factor(
        &self,
        variable: &Variable,
        inference: Inference,
        notes: &mut Vec<Finding>,
    ) -> Result<Option<f64>> {
        let readings = self
            .site
            .actual
            .whole()
            .before(self.measured_until)
            .present()
            .count();
        let can_learn = readings >= LEARNED_DAYS * self.calendar.slots() / 2;
        match inference {
            Inference::Confirmed => Ok(variable.factor),
            Inference::Found(unit, factor) => {
                notes.push(Finding::note(format!(
                    "{} states no unit, and its values are in {unit}",
                    variable.column
                )));
                Ok(Some(factor))
            }
            Inference::Doubtful if can_learn => Ok(variable.factor),
            Inference::Contradicted if can_learn && variable.is_wind() => Ok(None),
            _ if variable.is_unit_stated => Err(self.refusal(
                variable,
                Unreadable {
                    problem: "no sky gives these values in the stated unit",
                    remedy: "correct the unit",
                },
            )),
            _ => {
                let remedy = match variable.kind {
                    Kind::Cloud => {
                        "name it in the header or with --weather, as in cloud_cover_pct, _fraction or _okta"
                    }
                    Kind::Speed(_) => {
                        "name it in the header or with --weather, as in wind_speed_100m_kmh or _ms"
                    }
                    _ => {
                        "name it in the header or with --weather, as in ghi_wm2, ghi_kjm2 or ghi_kwhm2"
                    }
                };
                let problem = "it states no unit, and its values leave that in doubt";
                Err(self.refusal(variable, Unreadable { problem, remedy }))
            }
        }
    }

    fn refusal(&self, variable: &Variable, Unreadable { problem, remedy }: Unreadable) -> Error {
        Place::file(variable.file.as_ref().unwrap_or(&self.site.name))
            .column(&variable.column)
            .error(problem, remedy)
    }
}

/// Reads the columns for a stored model that keeps no factors, as they were read when it was
/// fitted.
fn as_once_read(variables: Vec<Variable>) -> SiteColumns {
    let mut columns = SiteColumns::default();
    for variable in variables {
        let (kind, factor) = legacy::reading(&variable);
        if variable.is_unit_stated && factor != variable.factor {
            columns.notes.push(Finding::note(format!(
                "the stored model was fitted without heeding the unit of {}, which is read as it was then. Run \
                 `jacobid fit` again to have it heeded, and before you change it",
                variable.column
            )));
        }
        columns.variables.push(Variable {
            kind,
            factor,
            ..variable
        });
    }
    columns
}
